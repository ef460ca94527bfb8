"""Routes for the exchange as a whole: its status, digest, clock and announcements."""

from collections.abc import Sized
from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException
from pydantic import AwareDatetime, BaseModel, BeforeValidator, Field, StringConstraints

from gateway.admin.http.admin_gateway import ROWS_ON_THE_LOOP, Admin
from gateway.admin.http.authority import CALLER, Authority, Justification
from gateway.admin.http.notices import NoticeView, local_time, notice_view
from gateway.config.tables import Rights
from gateway.exchange.exchange import Exchange
from gateway.journal.digests import state_digest
from gateway.system.clock import MovableClock, to_ns
from matching.model.commands import AdvanceClock, RecordGatewayAction
from matching.model.gateway_actions import MoveClock
from matching.model.operator_actions import Announce
from matching.query import ClearingHouse

router = APIRouter(tags=["exchange"])


class StatusView(BaseModel):
    time: str
    trading_day: date
    role: Literal["primary", "standby"]
    rulebook: str
    partition: str | None
    clock: Literal["wall", "movable"]


class Caller(BaseModel):
    name: str
    rights: Rights


class Digest(BaseModel):
    digest: str


def _require_text(value: object) -> object:
    if not isinstance(value, str) or "-" not in value[1:]:
        raise ValueError("must be a time with its offset, such as 2026-09-01T15:45:00+09:00")
    return value


class ClockMove(Authority):
    to: Annotated[AwareDatetime, BeforeValidator(_require_text)]
    reason: Justification = Field("no reason given", description="Why, for the audit trail.")


class Announcement(Authority):
    headline: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
    text: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=4000)]
    reason: Justification = Field("an announcement", description="Why. It is not sent over FIX.")


@router.get("/status")
async def status(admin: Admin) -> StatusView:
    """The exchange's time and trading day."""
    return await admin.ask(_status)


@router.get("/whoami")
async def whoami() -> Caller:
    """The operator whose token this is."""
    caller = CALLER.get()
    return Caller(name=caller.name, rights=caller.rights)


@router.get("/digest")
async def digest(admin: Admin) -> Digest:
    """A fingerprint of the books, positions and ledger, which `zaraba replay` also prints."""

    def size(exchange: Exchange) -> int:
        venue = exchange.venue
        orders = sum(blotter.working_orders for blotter in venue.blotters.values())
        positions = sum(len(portfolio.positions) for portfolio in venue.portfolios.values())
        return orders + positions + len(venue.revisions) + _clearing_rows(venue.house)

    found = await admin.read(lambda exchange: state_digest(exchange.venue).encode(), size)
    return Digest(digest=found.decode())


@router.post("/clock")
async def move_clock(move: ClockMove, admin: Admin) -> StatusView:
    """Move the clock forward. The answer comes once everything due on the way has run."""

    def start(exchange: Exchange) -> None:
        clock, to = exchange.processor.clock, move.to.isoformat()
        if not isinstance(clock, MovableClock):
            raise HTTPException(409, "the exchange is on the wall clock; add [clock] to move it")
        if to_ns(move.to) < exchange.processor.now_ns:
            raise HTTPException(
                409, f"the clock only moves forward: {to} is before {_now(exchange)}"
            )
        if to_ns(move.to) > exchange.venue.schedule.last_ns:
            last_day = exchange.venue.reference_data.rulebook.calendar.last_day
            raise HTTPException(422, f"{to} is past the calendar's last day, {last_day}")
        exchange.processor.submit(
            RecordGatewayAction(MoveClock(to_ns(move.to)), move.operator, move.reason)
        )
        clock.move_to(to_ns(move.to))

    def arrive(exchange: Exchange) -> StatusView:
        exchange.processor.submit(AdvanceClock())
        return _status(exchange)

    await admin.ask(start)
    while await admin.ask(lambda exchange: exchange.processor.engine.is_running):
        pass  # Each question waits for a turn, and so for a step of the daily run.
    return await admin.ask(arrive)  # No errand runs until the engine has caught up.


@router.post("/announce")
async def announce(body: Announcement, admin: Admin) -> NoticeView:
    """Send a notice, as FIX News, to every session that is logged on."""
    notice = await admin.take(Announce(body.headline, body.text), body.operator, body.reason)
    return notice_view(admin.exchange.venue, notice)


def _clearing_rows(house: ClearingHouse) -> int:
    """A paper takes as long to write out as several rows of the ledger."""
    ledger, state = house.ledger, house.state
    requests: list[Sized] = [state.pending, state.deliveries, state.collateral_accounts]
    requests += [state.payments, *(payment.shares for payment in state.payments.values())]
    requests += [fund.required for fund in state.funds.values()]
    requests += [at for each in state.defaults.values() for at in (each.draws, each.withheld)]
    requests += [
        at
        for day in (house.previous_day, house.today)
        if day
        for at in (day.cleared_trades, day.declared)
    ]
    rows = len(ledger.balances) + len(ledger.margins) + 5 * sum(map(len, requests))
    if rows + len(ledger.holdings) > ROWS_ON_THE_LOOP:  # Counting on would itself take time.
        return rows + len(ledger.holdings)
    holdings = [at for held in ledger.holdings.values() for at in held.values()]
    return rows + sum(1 + len(holding.customers or ()) for holding in holdings)


def _status(exchange: Exchange) -> StatusView:
    reference_data = exchange.venue.reference_data
    return StatusView(
        time=_now(exchange),
        trading_day=exchange.venue.trading_day.date,
        role="primary" if exchange.is_primary else "standby",
        rulebook=reference_data.rulebook.name,
        partition=None if reference_data.partition is None else reference_data.partition.name,
        clock="movable" if isinstance(exchange.processor.clock, MovableClock) else "wall",
    )


def _now(exchange: Exchange) -> str:
    return local_time(exchange.venue, exchange.processor.now_ns)
