"""From a flat body to a clearing request, and from there to the clearing house's answer."""

from inspect import Parameter, Signature, getdoc
from typing import Annotated, ClassVar

import structlog
from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel, Field, create_model

from gateway.admin.clearing.fields import LARGEST_NUMBER, Label, bounded
from gateway.admin.clearing.patches import PATCHES
from gateway.admin.clearing.request_keys import Terms, keys_of, nested
from gateway.admin.http.admin_gateway import Admin, AdminGateway, Reader
from gateway.admin.http.confirmation import Confirm, require_plausible
from gateway.admin.http.fields import AS_PATCH, IS_PATCH, ActionBody, Reason
from gateway.admin.http.notices import local_time
from gateway.exchange.exchange import Exchange
from gateway.exchange.plausibility import COMPARISONS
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
    keys = keys_of(kind, without=[*numbers, *(own_keys or Form).arranged])
    patch, needed = PATCHES.get(kind), []
    if patch is not None:
        description = f"{description} {AS_PATCH}"
        for key in filter(patch.is_term, keys):
            hint, field = keys[key]
            needed += [key] if field.is_required() else []
            keys[key] = hint | None, Field(None, description=field.description)
    base = _ParticipantForm if issubclass(kind, Filing | CaseAnswer) else Form
    form = create_model(tag, __doc__=description, __base__=base, **keys)
    if own_keys is not None:
        form = create_model(tag, __doc__=description, __base__=(own_keys, form))

    async def endpoint(
        body: Form, admin: AdminGateway, confirm: bool = False, **number: int
    ) -> Submitted:
        given = terms_of(admin, body) | number

        def request(exchange: Exchange) -> ClearingRequest:
            terms = dict(given)
            if patch is not None:
                named = {key: given[key] for key in body.model_fields_set}
                terms |= patch.applied(exchange.venue.house, named)
            if missing := [key for key in needed if terms[key] is None]:
                raise HTTPException(422, f"body.{missing[0]}: is required; add it")
            body.arrange(terms)
            return from_fields(kind, nested(kind, terms))

        return await submit_request(admin, request, body, by_number=bool(number), confirm=confirm)

    inputs = {**dict.fromkeys(numbers, Number), "body": form, "admin": Admin}
    parameters = [
        Parameter(key, Parameter.KEYWORD_ONLY, annotation=hint) for key, hint in inputs.items()
    ]
    if kind in COMPARISONS:
        parameters.append(
            Parameter("confirm", Parameter.KEYWORD_ONLY, annotation=Confirm, default=False)
        )
    vars(endpoint)["__signature__"] = Signature(parameters)
    router.post(
        path,
        name=api_name(tag),
        description=description,
        tags=[heading],
        response_model=Submitted,
        openapi_extra=None if patch is None else IS_PATCH,
    )(endpoint)


def terms_of(admin: AdminGateway, body: BaseModel) -> Terms:
    return {key: bounded(admin, key, value) for key, value in body}


async def submit_request(
    admin: AdminGateway,
    request_of: Reader[ClearingRequest],
    body: Form,
    *,
    by_number: bool = False,
    confirm: bool = False,
) -> Submitted:
    """Answers once all that follows from the request has been committed."""
    reference = getattr(body, "reference", None) or ""

    def submit(exchange: Exchange) -> tuple[ClearingRequest, Submitted]:
        request = request_of(exchange)
        require_plausible(exchange.venue, request, confirm=confirm)
        command = SubmitClearingRequest(request, body.operator, reference, body.reason)
        events = exchange.processor.submit_if_free(command)
        outcome = events[-1]
        if isinstance(outcome, ClearingRejected):
            exchange.processor.submit(RecordReject(outcome.text))
            is_missing = by_number and outcome.reason is RejectReason.UNKNOWN_NUMBER
            raise HTTPException(404 if is_missing else 409, outcome.text)
        assert isinstance(outcome, ClearingAccepted)
        case = _case_in(events, outcome.case or getattr(request, "case", None))
        awaited = [] if case is None else case.awaited
        return request, Submitted(
            time=local_time(exchange.venue, exchange.processor.dated_ns),
            operator=body.operator,
            paper=request.title(),
            case=outcome.case if case is None else case.number,
            outcome=None if case is None else case.outcome,
            awaits=[party for party in awaited if party != OPERATOR],
            awaits_approval=OPERATOR in awaited,
            trade_id=outcome.trade_id if case is None else case.trade_id,
        )

    request, submitted = await admin.change(submit)
    title, terms = request.title(), to_fields(request)
    log.info("paper_lodged", paper=title, terms=terms, operator=body.operator, reason=body.reason)
    return submitted


def _case_in(events: list[Event], number: int | None) -> Case | None:
    cases = [event.case for event in events if isinstance(event, CaseChanged)]
    return next((case for case in reversed(cases) if case.number == number), None)
