"""Routes for the exchange as a whole: its status, digest, clock and announcements."""

from collections.abc import Sized
from datetime import date
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field, StringConstraints

from gateway.admin.http.access import CALLER, FIRM, PUBLIC
from gateway.admin.http.admin_gateway import Admin, Steps
from gateway.admin.http.fields import ActionBody, Reason, Time
from gateway.admin.http.notices import NoticeView, local_time
from gateway.admin.http.sizes import positions_in, rows_in
from gateway.config.tables import Rights
from gateway.exchange.exchange import Exchange
from gateway.journal.digests import state_digest
from gateway.pipeline.waiters import Waiter
from gateway.system.clock import MovableClock, to_ns
from matching.base.rejects import Reject
from matching.model.commands import AdvanceClock
from matching.model.doubt import DoubtCause
from matching.model.events import PhaseCause
from matching.model.gateway_actions import EndDoubt, MoveClock
from matching.model.operator_actions import Announce
from matching.query import IN_DOUBT, ClearingHouse
from matching.rulebook.local_time import SECOND_NS

router = APIRouter(tags=["exchange"])


class DoubtView(BaseModel):
    cause: DoubtCause
    since: str
    text: str = Field(description="Why, and what to do. Empty for a participant's token.")


class StatusView(BaseModel):
    time: str
    trading_day: date
    role: Literal["primary", "standby"]
    rulebook: str
    partition: str | None
    clock: Literal["wall", "movable"]
    short_of: list[str] = Field(description="`disk` or `memory`, while new orders are refused.")
    doubts: list[DoubtView] = Field(description="While there is one, everything is halted.")
    reopens: str | None = Field(description="When the pre-open after an outage ends, if one runs.")


class DoubtEnded(StatusView):
    cancelled_orders: int = Field(description="The working orders that this cancels.")


class Caller(BaseModel):
    name: str
    rights: Rights
    participant: str | None = Field(None, description="Only with a participant's token.")


class Digest(BaseModel):
    digest: str


class ClockMove(ActionBody):
    to: Time
    reason: Reason = Field("no reason given", description="Why, for the audit trail.")


class DoubtEnding(ActionBody):
    pre_open_seconds: Annotated[int, Field(ge=1, le=3600, strict=True)] | None = Field(
        None, description="How long orders collect. By default, `exchange.pre_open_seconds`."
    )
    keep_orders: bool = Field(
        False,
        strict=True,
        description="After a restore, do not cancel the orders that are working. "
        "Only if nothing was lost, as when the data folder was moved.",
    )


class Announcement(ActionBody):
    headline: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
    text: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=4000)]
    reason: Reason = Field("an announcement", description="Why. It is not sent over FIX.")


@router.get("/status", openapi_extra=PUBLIC)
async def status(admin: Admin) -> StatusView:
    """The exchange's time and trading day, and why it is halted if it is in doubt."""
    return await admin.ask(partial(_status, is_for_operator=FIRM.get() is None))


@router.post("/end-doubt")
async def end_doubt(body: DoubtEnding, admin: Admin) -> DoubtEnded:
    """Vouch for the clock, the history and the terms. Trading resumes through a pre-open."""

    def end(exchange: Exchange) -> Steps[DoubtEnded]:
        processor, seconds = exchange.processor, body.pre_open_seconds
        if not exchange.venue.doubts:
            raise HTTPException(409, "the exchange is not in doubt")
        try:
            processor.interruptions.check_clock_can_be_accepted()
        except Reject as reject:
            raise HTTPException(409, reject.text) from None
        processor.submit(body.record_of(EndDoubt(body.keep_orders)))
        usual_ns = processor.interruptions.pre_open_ns
        pre_open_ns = usual_ns if seconds is None else seconds * SECOND_NS
        cancelled = processor.end_doubts(pre_open_ns, body.keep_orders)
        yield
        return DoubtEnded(**dict(_status(exchange)), cancelled_orders=cancelled)

    return await admin.in_turns(end)


@router.get("/whoami", response_model_exclude_none=True, openapi_extra=PUBLIC)
async def whoami() -> Caller:
    """The operator or participant whose token this is."""
    caller = CALLER.get()
    return Caller(name=caller.name, rights=caller.rights, participant=FIRM.get())


@router.get("/digest")
async def digest(admin: Admin) -> Digest:
    """A fingerprint of the books, positions and ledger, which `zaraba replay` also prints."""

    def size(exchange: Exchange) -> int:
        venue = exchange.venue
        orders = sum(blotter.working_orders for blotter in venue.blotters.values())
        positions = positions_in(venue.portfolios.values())
        return orders + positions + len(venue.revisions) + _clearing_rows(venue.house)

    return Digest(digest=await admin.read(lambda exchange: state_digest(exchange.venue), size))


@router.post("/clock")
async def move_clock(move: ClockMove, admin: Admin) -> StatusView:
    """Move the clock forward. The answer comes once everything due on the way has run."""

    def start(exchange: Exchange) -> None:
        clock = exchange.processor.clock
        if not isinstance(clock, MovableClock):
            raise HTTPException(409, "the exchange is on the wall clock; add [clock] to move it")
        if exchange.venue.doubts:
            raise HTTPException(409, IN_DOUBT)
        to, target_ns = move.to.isoformat(), to_ns(move.to)
        if target_ns < exchange.processor.clock_ns:
            now = local_time(exchange.venue, exchange.processor.clock_ns)
            text = f"the clock only moves forward: {to} is before {now}"
            raise HTTPException(409, text)
        if target_ns > exchange.venue.schedule.last_ns:
            last_day = exchange.venue.reference_data.rulebook.calendar.last_day
            raise HTTPException(422, f"{to} is past the calendar's last day, {last_day}")
        exchange.processor.submit(move.record_of(MoveClock(target_ns)))
        clock.move_to(target_ns)

    def arrive(exchange: Exchange) -> Steps[StatusView]:
        processor, jobs = exchange.processor, exchange.venue.jobs
        with Waiter(processor.held_back) as waiter:
            while (
                processor.is_holding
                or waiter.waits_for(jobs.oldest())
                or processor.engine.has_clearing_work
            ):
                yield
        processor.submit(AdvanceClock())
        return _status(exchange)

    await admin.ask(start)
    return await admin.in_turns(arrive, only_watches=True)


@router.post("/announce")
async def announce(body: Announcement, admin: Admin) -> NoticeView:
    """Send a notice, as FIX News, to every session that is logged on."""
    return await admin.take(Announce(body.headline, body.text), body.reason)


def _clearing_rows(house: ClearingHouse) -> int:
    """A clearing record takes as long to write out as several rows of the ledger."""
    ledger, state = house.ledger, house.state
    records: list[Sized] = [state.pending, state.deliveries, state.collateral_accounts]
    records += [state.payments]
    records += [fund.required for fund in state.funds.values()]
    for default in state.defaults.values():
        records += [default.draws, default.withheld]
    for day in filter(None, (house.previous_day, house.today)):
        records += [day.cleared_trades, day.declared]
    rows = len(ledger.balances) + len(ledger.margins) + 5 * sum(map(len, records))
    rows += 5 * rows_in(1 + len(payment.shares) for payment in state.payments.values())
    holdings = (holding for held in ledger.holdings.values() for holding in held.values())
    return rows + len(ledger.holdings) + rows_in(1 + len(each.customers or ()) for each in holdings)


def _status(exchange: Exchange, *, is_for_operator: bool = True) -> StatusView:
    venue, now_ns = exchange.venue, exchange.processor.dated_ns
    partition, reopens_ns = venue.reference_data.partition, venue.outage.reopens_ns
    is_reopening = any(book.phase_cause is PhaseCause.OUTAGE for book in venue.books.values())
    return StatusView(
        time=local_time(venue, now_ns),
        trading_day=venue.trading_day.date,
        role="primary" if exchange.is_primary else "standby",
        rulebook=venue.reference_data.rulebook.name,
        partition=None if partition is None else partition.name,
        clock="movable" if isinstance(exchange.processor.clock, MovableClock) else "wall",
        short_of=[name for name, room in exchange.rooms.items() if room.is_short],
        doubts=[
            DoubtView(
                cause=doubt.cause,
                since=local_time(venue, doubt.since_ns),
                text=doubt.text if is_for_operator else "",
            )
            for doubt in venue.doubts
        ],
        reopens=local_time(venue, reopens_ns) if is_reopening else None,
    )
