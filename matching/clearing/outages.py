"""Putting off the deadlines that an outage has kept anyone from meeting (JSCC Art. 85)."""

from datetime import date
from itertools import pairwise
from typing import Final

from matching.accounts.clearing_house import GRACE_NS, HOUSE, STAGGER_NS, ClearingHouse
from matching.clearing import payments
from matching.clearing.delivery import deliveries
from matching.clearing.filings.hours import last_day_for, rule_for, set_deadline
from matching.clearing.trades import trades_of
from matching.model.clearing.directives import Deadline
from matching.model.clearing.records import ClearingDay, Grace
from matching.model.operator_actions import Announce
from matching.model.orders import PositionEffect
from matching.rulebook.clearing_terms import HOUR_S, TradeKind
from matching.rulebook.local_time import DAY_S, SECOND_NS
from matching.state import Venue

SHORT_GRACE_NS: Final = 300 * SECOND_NS
NEAR_NS: Final = 60 * SECOND_NS  # A short outage that ends longer before a deadline leaves it.
KEPT_NS: Final = 30 * DAY_S * SECOND_NS  # Nothing that was put off is open for longer.
REASON: Final = "an outage"


def has_deadline_near(venue: Venue, from_ns: int, to_ns: int) -> bool:
    house = venue.house
    times = [house.deadline_ns(day, each) for day in _open_days(house) for each in Deadline]
    return any(from_ns <= at_ns <= to_ns + NEAR_NS for at_ns in [venue.clearing_due_ns(), *times])


def put_off_deadlines(venue: Venue) -> None:
    """An outage has been recorded, and the schedule has yet to be caught up."""
    house, state = venue.house, venue.house.state
    grace = _add_grace(venue)
    for case in state.pending.values():
        if case.deadline is None and case.lapses_ns is not None:
            house.set_lapse(case, grace.put_off(case.lapses_ns))
    for default in state.defaults.values():
        if (
            default.port_by_ns is not None
            and grace.put_off(default.port_by_ns) > default.port_by_ns
        ):
            default.port_by_ns = grace.due_ns
            _announce(venue, f"deadline for moving {default.participant}'s customers", grace.due_ns)
    _put_off_settlement(venue, grace)
    put_off_filings(venue)
    house.emit_rows()
    venue.find_next_due()


def put_off_filings(venue: Venue) -> None:
    """Also at each close, for a day that began inside the outage."""
    house = venue.house
    for day in _open_days(house) if house.state.graces else ():
        _put_off_day(venue, day, house.state.graces[-1])


def _add_grace(venue: Venue) -> Grace:
    state, outage, since_ns = venue.house.state, venue.outage, venue.sink.time_ns
    graces = [grace for grace in state.graces if grace.due_ns > since_ns - KEPT_NS]
    until_ns = outage.ends_ns + (GRACE_NS if outage.is_long else SHORT_GRACE_NS)
    due_ns = venue.house.in_banking_hours(until_ns) if outage.is_long else until_ns
    if graces and since_ns < graces[-1].until_ns:
        last = graces.pop()
        since_ns, until_ns = last.since_ns, max(until_ns, last.until_ns)
        due_ns = max(due_ns, last.due_ns)
    state.graces = (*graces, Grace(since_ns, until_ns, due_ns))
    return state.graces[-1]


def _put_off_settlement(venue: Venue, grace: Grace) -> None:
    house, now, has_moved = venue.house, venue.sink.time_ns, False
    for payment in house.state.payments.values():
        due_ns = house.payment_after(grace, payment.due_ns, payment.amount)
        if now <= payment.due_ns < due_ns and not payment.is_held:
            payments.move_payment(venue, payment, due_ns)
            has_moved = True
    for delivery in house.state.deliveries.values():
        if house.due.of_delivery(delivery.number) != deliveries.due_ns(house, delivery):
            deliveries.publish(venue, delivery)
            has_moved = True
    if has_moved:
        text = (
            f"Payments and deliveries are put off to {venue.schedule.local_time.text(grace.due_ns)}"
            " at the earliest, and receivers are paid after the payers"
        )
        venue.publish(Announce("Settlement moved", text), HOUSE, REASON, venue.outage.ends_ns)


def _put_off_day(venue: Venue, day: ClearingDay, grace: Grace) -> None:
    """Its deadlines and its run keep their order. No day can wait beyond the next one's close."""
    house, schedule = venue.house, venue.schedule
    ends_ns = schedule.trading_day_at(house.instant_ns(day.day, 12 * HOUR_S)).ends_ns
    last_ns, run_ns = schedule.trading_day_at(ends_ns).closes_ns, house.run_ns(day.day)
    # Filings go on into the evening, when the banks have shut.
    to_ns = grace.until_ns if grace.until_ns <= run_ns + 2 * GRACE_NS else grace.due_ns
    old = {deadline: house.deadline_ns(day, deadline) for deadline in Deadline}
    new: dict[int, int] = {}
    for at_ns in sorted({*old.values(), run_ns}):
        after = [moved + min(at_ns - was, STAGGER_NS) for was, moved in new.items()]
        new[at_ns] = min(max(to_ns if grace.covers(at_ns) else at_ns, *after, at_ns), last_ns)
    if max(run_ns, venue.outage.ends_ns) < new[run_ns] and _has_much_to_lose(venue, day):
        day.put_off_ns = run_ns = new[run_ns]
        _announce(venue, f"daily run of {day.day}", run_ns)
    _fit_before(new, sorted(set(old.values())), venue.outage.ends_ns, run_ns)
    for deadline, at_ns in old.items():
        moved_ns = new[at_ns]
        if max(at_ns, venue.outage.ends_ns) < moved_ns:
            set_deadline(venue, day, deadline, moved_ns)
            _announce(venue, f"{deadline} deadline of {day.day}", moved_ns)


def _fit_before(new: dict[int, int], times: list[int], from_ns: int, run_ns: int) -> None:
    """Where the run does not wait, they stay apart: a last give-up must still be taken up."""
    gap_ns = min(max(run_ns - from_ns, 0) // len(times), STAGGER_NS)
    latest_ns = new[times[-1]] = min(new[times[-1]], run_ns)
    for at_ns, later_ns in reversed(list(pairwise(times))):
        latest_ns = new[at_ns] = min(new[at_ns], latest_ns - min(later_ns - at_ns, gap_ns))


def _has_much_to_lose(venue: Venue, day: ClearingDay) -> bool:
    """Whether its run ends a right that no filing on a later day can replace."""
    house, state = venue.house, venue.house.state
    symbols = {symbol for total in venue.totals.every() for symbol in total.positions}
    return (
        any(case.day <= day.day for case in state.pending.values())
        or bool(state.arrangements and (day.cleared_trades or trades_of(venue, day)))
        or any(not default.is_closed_out for default in state.defaults.values())
        or any(
            _ends_on(venue, symbol, day.day) for symbol in sorted({*symbols, *house.ledger.marks})
        )
    )


def _ends_on(venue: Venue, symbol: str, day: date) -> bool:
    """The month itself, or the period of its loss limits."""
    house, contract = venue.house, venue.house.find(symbol)
    if contract is None:
        return False
    rule = rule_for(contract, TradeKind.STOP_LOSS) if house.state.loss_limits else None
    return house.expiry(contract, day) is not None or (
        rule is not None and last_day_for(venue, contract, rule, PositionEffect.CLOSE) == day
    )


def _open_days(house: ClearingHouse) -> list[ClearingDay]:
    return [day for day in house.clearing_days() if house.clearing_day(day.day) is not None]


def _announce(venue: Venue, what: str, time_ns: int) -> None:
    text = f"The {what} is now {venue.schedule.local_time.text(time_ns)}"
    venue.publish(Announce("Deadline moved", text), HOUSE, REASON, venue.outage.ends_ns)
