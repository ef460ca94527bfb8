"""From a flat request body to a paper, and from there to the clearing house's answer."""

from collections.abc import Callable
from dataclasses import MISSING, fields
from inspect import Parameter, Signature, getdoc
from typing import Annotated, Any, TypeVar

import structlog
from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel, Field

from gateway.admin.authority import Authority, Justification
from gateway.admin.clearing.fields import LARGEST_NUMBER, Day, Label, bounded
from gateway.admin.desk import AtDesk, Desk
from gateway.admin.notices import local_time
from gateway.exchange import Exchange
from matching.codec import to_fields
from matching.commands import Lodge, Remark
from matching.events import CaseChanged, Event, PaperAccepted, PaperRefused
from matching.orders import Effect
from matching.paperwork.filings import Booking, Paper
from matching.paperwork.records import OPERATOR, Case, Ground, Outcome
from matching.tags import api_name, tag_of

Terms = dict[str, Any]
Number = Annotated[int, Path(ge=1, le=LARGEST_NUMBER, description="Its number.")]

log = structlog.get_logger()


class Form(Authority):
    """Its keys are its paper's fields, unless `arrange` makes them so."""

    reason: Justification = Field(description="Why. It goes into the audit trail.")

    def arrange(self, terms: Terms) -> None:
        """Turn these keys into the paper's fields. Those that were left out are None."""


class OnBehalf(Form):
    participant: Label = Field(description="On whose behalf.")
    reference: Label | None = Field(
        None, description="Its own id for this. A filing's may not be used twice in a day."
    )


class FilingForm(OnBehalf):
    day: Day | None = Field(None, description="The trading day, if not the one that is open.")


class Booked(BaseModel):
    account: Label = Field(description="The account that takes the lots.")
    effect: Effect = Field(Effect.OPEN, description="Whether they open or close a position.")
    customer: Label | None = Field(None, description="Whose they are, in an omnibus account.")


class Lodged(BaseModel):
    time: str
    operator: str
    paper: str
    case: int | None = Field(description="The case that it opened or concerns.")
    outcome: Outcome | None = Field(description="That case's.")
    awaits: list[str] = Field(description="The participants that have yet to answer.")
    awaits_approval: bool
    trade_id: int | None = Field(description="The trade that it booked, or that its case concerns.")


F = TypeVar("F", bound=Form)


def lodges(router: APIRouter, path: str, kind: type[Paper]) -> Callable[[type[F]], type[F]]:
    """Give a form its route, which its docstring describes. A number in the path is a field."""
    numbers = [word.strip("{}") for word in path.split("/") if word.startswith("{")]
    needed = [field.name for field in fields(kind) if field.default is MISSING]

    def add_route(form: type[F]) -> type[F]:
        async def endpoint(body: Form, desk: Desk, **number: int) -> Lodged:
            terms = terms_of(desk, body)
            body.arrange(terms)
            given = {key: at for key, at in terms.items() if at is not None or key in needed}
            return await lodge(desk, kind(**given, **number), body, by_number=bool(number))

        inputs = {**dict.fromkeys(numbers, Number), "body": form, "desk": AtDesk}
        vars(endpoint)["__signature__"] = Signature(
            [Parameter(key, Parameter.KEYWORD_ONLY, annotation=at) for key, at in inputs.items()]
        )
        name = api_name(tag_of(kind))
        router.post(path, name=name, description=getdoc(form), response_model=Lodged)(endpoint)
        return form

    return add_route


def terms_of(desk: Desk, body: BaseModel) -> Terms:
    beside = ("reason", "reference")
    return {key: bounded(desk, key, value) for key, value in body if key not in beside}


def take_booking(terms: Terms, prefix: str = "") -> Booking | None:
    account, effect, customer = [terms.pop(prefix + key) for key in Booked.model_fields]
    if account is not None:
        return Booking(account, effect, customer or "")
    if customer is not None or effect is not Effect.OPEN:
        raise HTTPException(422, f"body.{prefix}account: is needed with an effect or a customer")
    return None


def either(terms: Terms, key: str, flag: str) -> None:
    """A forgotten key must never come to end something."""
    if terms.pop(flag) == (terms[key] is not None):
        raise HTTPException(422, f"body: give either {key} or {flag}")


async def lodge(desk: Desk, paper: Paper, body: Form, *, by_number: bool = False) -> Lodged:
    """Answers once all that follows from the paper has been committed."""
    command = Lodge(paper, body.operator, getattr(body, "reference", None) or "", body.reason)

    def submit(exchange: Exchange) -> Lodged:
        events = exchange.clerk.submit(command)
        outcome = events[-1]
        if isinstance(outcome, PaperRefused):
            exchange.clerk.submit(Remark(f"that paper was refused: {outcome.text}"))
            is_missing = by_number and outcome.ground is Ground.UNKNOWN_NUMBER
            raise HTTPException(404 if is_missing else 409, outcome.text)
        assert isinstance(outcome, PaperAccepted)
        case = _case_in(events, outcome.case or getattr(paper, "case", None))
        awaited = [] if case is None else case.awaited
        return Lodged(
            time=local_time(exchange.venue, exchange.clerk.now_ns),
            operator=body.operator,
            paper=paper.title(),
            case=outcome.case if case is None else case.number,
            outcome=None if case is None else case.outcome,
            awaits=[party for party in awaited if party != OPERATOR],
            awaits_approval=OPERATOR in awaited,
            trade_id=outcome.trade_id if case is None else case.trade_id,
        )

    lodged = await desk.ask(submit)
    terms = to_fields(paper)
    log.info(
        "paper_lodged", paper=paper.title(), terms=terms, operator=body.operator, reason=body.reason
    )
    await desk.ask(lambda _: None)  # No errand runs until the engine has caught up.
    return lodged


def _case_in(events: list[Event], number: int | None) -> Case | None:
    cases = [event.case for event in events if isinstance(event, CaseChanged)]
    return next((case for case in reversed(cases) if case.number == number), None)
