"""When each kind of off-book trade may be filed, and which trading day it then belongs to."""

from datetime import date, timedelta

from matching.accounts.specification import Specification
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_product, open_clearing_day
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import Deadline, MoveDeadline, SuspendFilings
from matching.model.clearing.records import ClearingDay
from matching.model.commands import SubmitClearingRequest
from matching.model.operator_actions import Announce
from matching.model.orders import PositionEffect
from matching.rulebook.business_days import ONE_DAY
from matching.rulebook.clearing_terms import OffBookRule, TradeKind, Window
from matching.rulebook.local_time import DAY_S, clock_text
from matching.state import Venue

RULES = {
    TradeKind.EFP: rule_codes.EFP,
    TradeKind.STOP_LOSS: rule_codes.STOP_LOSS,
    TradeKind.OFF_AUCTION: rule_codes.OFF_AUCTION,
    TradeKind.SPECIAL: rule_codes.SPECIAL_TRADE,
    TradeKind.ODD_LOT: rule_codes.ODD_LOT,
    TradeKind.TRADE_OUT: rule_codes.TRADE_OUT,
    TradeKind.CASH_OFFSET: rule_codes.CASH_OFFSET,
    TradeKind.LIQUIDATION: rule_codes.LIQUIDATION,
    TradeKind.TRANSFER: rule_codes.TRANSFER,
}


def rule_for(contract: Specification, kind: TradeKind) -> OffBookRule | None:
    if kind is TradeKind.LIQUIDATION:
        return OffBookRule(kind)
    return next((rule for rule in contract.rules.off_book if rule.kind is kind), None)


def current_clearing_day(venue: Venue, day: date | None) -> ClearingDay:
    """The day being traded, unless the operator has kept the previous cutoff open into it."""
    house, earliest = venue.house, venue.house.earliest()
    if day is None and venue.sink.time_ns > house.deadline_ns(earliest, Deadline.CUTOFF):
        day = venue.trading_day.date
    clearing_day = open_clearing_day(venue, day)
    if clearing_day.day > venue.trading_day.date:
        time = venue.schedule.local_time.text(venue.trading_day.ends_ns)
        raise Reject(f"filing for {clearing_day.day} does not open until {time}", RejectReason.LATE)
    return clearing_day


def has_closed(venue: Venue, clearing_day: ClearingDay) -> bool:
    today = venue.trading_day.date
    return clearing_day.day < today or (clearing_day.day == today and venue.is_settled)


def check_windows(venue: Venue, rule: OffBookRule) -> None:
    if rule.windows and not any(_is_within(venue, window) for window in rule.windows):
        hours = [f"{clock_text(span.start_s)} to {clock_text(span.end_s)}" for span in rule.windows]
        text = f"{rule.kind} trades are taken from {' and '.join(hours)}, on business days"
        raise Reject(text, RejectReason.LATE)


def last_day_for(
    venue: Venue, contract: Specification, rule: OffBookRule, effect: PositionEffect
) -> date:
    until = rule.opening_until if effect is PositionEffect.OPEN else rule.closing_until
    if until is None or contract.contract.month is None:
        return contract.last_day
    return min(venue.schedule.count(contract.listed, until), contract.last_day)


def cash_offset_deadline_ns(
    venue: Venue, contract: Specification, rule: OffBookRule, cash_day: date
) -> int:
    house = venue.house
    day = cash_day + timedelta(days=house.rules.cash_offset_days)
    day = min(venue.schedule.business_days.on_or_after(day), contract.last_day)
    if rule.windows:
        return house.put_off(house.instant_ns(day, rule.windows[-1].end_s))
    cutoff_ns = house.deadline_ns(house.clearing_day(day) or ClearingDay(day), Deadline.CUTOFF)
    return house.put_off(cutoff_ns)


def check_not_suspended(venue: Venue, kind: TradeKind, contract: Specification) -> None:
    code = contract.product.code
    suspended = [entry.product for entry in venue.house.state.suspensions if entry.kind is kind]
    if contract.product.suspended or None in suspended or code in suspended:
        raise Reject(f"{kind} filings in {code} are suspended", RejectReason.UNAUTHORISED)


def suspend_filings(venue: Venue, request: SuspendFilings, _: SubmitClearingRequest) -> None:
    """Resuming all products lifts the suspensions of single ones too."""
    if request.kind not in RULES:
        raise Reject(f"choose a kind from {', '.join(RULES)}")
    if request.product is not None:
        check_product(venue, request.product)
    state = venue.house.state
    kept = [
        other
        for other in state.suspensions
        if other.kind is not request.kind or request.product not in (None, other.product)
    ]
    if not request.suspended and len(kept) == len(state.suspensions):
        where = request.product or "any product"
        raise Reject(f"{request.kind} filings have no suspension of their own in {where}")
    state.suspensions = [*kept, request] if request.suspended else kept


def move_deadline(venue: Venue, request: MoveDeadline, command: SubmitClearingRequest) -> None:
    house, clearing_day = venue.house, open_clearing_day(venue, request.day)
    run_ns, text = house.run_ns(clearing_day.day), venue.schedule.local_time.text
    if not venue.sink.time_ns <= request.to_ns < run_ns:
        cause = f"a deadline must be ahead, and before the daily run, {text(run_ns)}"
        raise Reject(cause, RejectReason.LATE)
    set_deadline(venue, clearing_day, request.deadline, request.to_ns)
    notice = f"The {request.deadline} deadline of {clearing_day.day} is now {text(request.to_ns)}"
    venue.publish(Announce("Deadline moved", notice), command.author, command.reason)


def set_deadline(venue: Venue, clearing_day: ClearingDay, deadline: Deadline, to_ns: int) -> None:
    clearing_day.moved_ns[deadline] = to_ns
    for case in venue.house.state.pending.values():
        if (case.day, case.deadline) == (clearing_day.day, deadline):
            venue.house.set_lapse(case, to_ns)


def _is_within(venue: Venue, window: Window) -> bool:
    house, days, now = venue.house, venue.schedule.business_days, venue.sink.time_ns
    today = house.current_date()
    end_s = window.end_s + (DAY_S if window.end_s < window.start_s else 0)
    return any(
        house.instant_ns(day, window.start_s) <= now <= house.instant_ns(day, end_s)
        for day in (today - ONE_DAY, today)
        if days.includes(day) or days.has_holiday_trading(day)
    )
