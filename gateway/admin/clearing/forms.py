"""From a flat body to a clearing request, and from there to the clearing house's answer."""

from inspect import Parameter, Signature, getdoc
from typing import Annotated, ClassVar

import structlog
from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel, Field, create_model

from gateway.admin.clearing.fields import LARGEST_NUMBER, Label, bounded
from gateway.admin.clearing.request_keys import Terms, keys_of, nested
from gateway.admin.http.admin_gateway import Admin, AdminGateway
from gateway.admin.http.fields import ActionBody, Reason
from gateway.admin.http.notices import local_time
from gateway.exchange.exchange import Exchange
from matching.base.codec import from_fields, to_fields
from matching.base.rejects import RejectReason
from matching.base.tags import api_name, tag_of
from matching.model.clearing.filings import CaseAnswer, ClearingRequest, Filing
from matching.model.clearing.records import OPERATOR, Case, Outcome
from matching.model.commands import RecordReject, SubmitClearingRequest
from matching.model.events import CaseChanged, ClearingAccepted, ClearingRejected, Event

Number = Annotated[int, Path(ge=1, le=LARGEST_NUMBER, description="Its number.")]

log = structlog.get_logger()


class Form(ActionBody):
    """A body. A subclass adds keys to those derived from the request, or overrides them."""

    arranged: ClassVar[tuple[str, ...]] = ()  # Fields that `arrange` fills, which get no keys.
    either: ClassVar[tuple[str, str] | None] = None  # A key, and the flag that stands in for it.

    reason: Reason = Field(description="Why. It goes into the audit trail.")

    def arrange(self, terms: Terms) -> None:
        """Check the keys together, and fill the `arranged` fields. A key left out is None."""
        if self.either is not None:  # A forgotten key must never come to end something.
            key, flag = self.either
            if terms[flag] == (terms[key] is not None):
                raise HTTPException(422, f"body: give either {key} or {flag}")


class _ParticipantForm(Form):
    reference: Label | None = Field(
        None, description="Its own id for this. A filing's may not be used twice in a day."
    )


class Submitted(BaseModel):
    time: str
    operator: str
    paper: str
    case: int | None = Field(description="The case that it opened or concerns.")
    outcome: Outcome | None = Field(description="That case's.")
    awaits: list[str] = Field(description="The participants that have yet to answer.")
    awaits_approval: bool
    trade_id: int | None = Field(description="The trade that it booked, or that its case concerns.")


def add_route(
    router: APIRouter,
    path: str,
    heading: str,
    kind: type[ClearingRequest],
    own_keys: type[Form] | None,
) -> None:
    numbers = [word.strip("{}") for word in path.split("/") if word.startswith("{")]
    tag, description = tag_of(kind), getdoc(kind)
    form = create_model(
        tag,
        __doc__=description,
        __base__=_ParticipantForm if issubclass(kind, Filing | CaseAnswer) else Form,
        **keys_of(kind, without=[*numbers, *(own_keys or Form).arranged]),
    )
    if own_keys is not None:
        form = create_model(tag, __doc__=description, __base__=(own_keys, form))

    async def endpoint(body: Form, admin: AdminGateway, **number: int) -> Submitted:
        terms = terms_of(admin, body) | number
        body.arrange(terms)
        request = from_fields(kind, nested(kind, terms))
        return await submit_request(admin, request, body, by_number=bool(number))

    inputs = {**dict.fromkeys(numbers, Number), "body": form, "admin": Admin}
    vars(endpoint)["__signature__"] = Signature(
        [Parameter(key, Parameter.KEYWORD_ONLY, annotation=hint) for key, hint in inputs.items()]
    )
    router.post(
        path, name=api_name(tag), description=description, tags=[heading], response_model=Submitted
    )(endpoint)


def terms_of(admin: AdminGateway, body: BaseModel) -> Terms:
    return {key: bounded(admin, key, value) for key, value in body}


async def submit_request(
    admin: AdminGateway, request: ClearingRequest, body: Form, *, by_number: bool = False
) -> Submitted:
    """Answers once all that follows from the request has been committed."""
    reference = getattr(body, "reference", None) or ""
    command = SubmitClearingRequest(request, body.operator, reference, body.reason)

    def submit(exchange: Exchange) -> Submitted:
        events = exchange.processor.submit(command)
        outcome = events[-1]
        if isinstance(outcome, ClearingRejected):
            exchange.processor.submit(RecordReject(outcome.text))
            is_missing = by_number and outcome.reason is RejectReason.UNKNOWN_NUMBER
            raise HTTPException(404 if is_missing else 409, outcome.text)
        assert isinstance(outcome, ClearingAccepted)
        case = _case_in(events, outcome.case or getattr(request, "case", None))
        awaited = [] if case is None else case.awaited
        return Submitted(
            time=local_time(exchange.venue, exchange.processor.now_ns),
            operator=body.operator,
            paper=request.title(),
            case=outcome.case if case is None else case.number,
            outcome=None if case is None else case.outcome,
            awaits=[party for party in awaited if party != OPERATOR],
            awaits_approval=OPERATOR in awaited,
            trade_id=outcome.trade_id if case is None else case.trade_id,
        )

    submitted = await admin.ask(submit)
    title, terms = request.title(), to_fields(request)
    log.info("paper_lodged", paper=title, terms=terms, operator=body.operator, reason=body.reason)
    await admin.catch_up()
    return submitted


def _case_in(events: list[Event], number: int | None) -> Case | None:
    cases = [event.case for event in events if isinstance(event, CaseChanged)]
    return next((case for case in reversed(cases) if case.number == number), None)
