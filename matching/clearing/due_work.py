"""What time does to the clearing house: runs begin, cases lapse, and payments fall due."""

from typing import Final

from matching.base.work import ENTRY
from matching.clearing import payments
from matching.clearing.daily_run.stages import ROWS_A_STEP, advance_run, start_run
from matching.clearing.default.defaults import miss_payment
from matching.clearing.delivery import deliveries
from matching.clearing.delivery.final_values import announce_final_values
from matching.clearing.filings.cases import lapse
from matching.clearing.margin.holiday_risk import next_test_ns, review_holiday_risk
from matching.clearing.paging import page_size
from matching.model.clearing.records import Due
from matching.rulebook.local_time import NEVER_NS
from matching.state import Venue

ITEMS_A_STEP: Final = 100
ITEMS_A_PAGE: Final = 10 * ITEMS_A_STEP
ITEM_WORK: Final = 10 * ENTRY


def is_clearing_next(venue: Venue, now: int) -> bool:
    """A day that ends at the instant of its run ends first, which spares a copy of its trades."""
    is_rolling = venue.is_settled and venue.trading_day.ends_ns <= now
    return venue.clearing_due_ns() <= now and not (is_rolling and venue.house.previous_day is None)


def run_clearing_due(venue: Venue) -> None:
    house = venue.house
    if house.review_due_ns <= venue.sink.time_ns:
        _review(venue)
    elif house.is_busy():
        advance_clearing(venue)
    else:
        start_run(venue)


def advance_clearing(venue: Venue) -> None:
    """Do one step of the work that gives way to orders."""
    if venue.house.state.due_items:
        _process_due_items(venue)
    else:
        advance_run(venue)


def follow_new_terms(venue: Venue) -> None:
    """The calendar, the hours or the ways of paying may have changed."""
    house = venue.house
    for payment in house.state.payments.values():
        payments.follow_calendar(venue, payment)
    for delivery in house.state.deliveries.values():
        deliveries.follow_calendar(venue, delivery)
    deliveries.note_all_due(house)
    if house.review_due_ns < NEVER_NS:
        house.remind(venue.sink.time_ns)
    house.remind(next_test_ns(venue))
    house.emit_rows()


def _review(venue: Venue) -> None:
    """A missed payment stops its firm at once. All else that is due may take some steps."""
    house, state, now = venue.house, venue.house.state, venue.sink.time_ns
    for number in house.due.missed(now):
        if not state.payments[number].is_held:  # As it is once its firm has missed another.
            miss_payment(venue, state.payments[number])
    house.review_due_ns = house.due.next_ns(now)
    items = house.due.earliest(now, page_size(venue, ITEMS_A_PAGE))
    house.remind(announce_final_values(venue))
    review_holiday_risk(venue)
    house.remind(next_test_ns(venue))
    state.due_items = items[::-1]
    _process_due_items(venue)


def _process_due_items(venue: Venue) -> None:
    """Each may have been ended, held or moved since it was queued."""
    house, state, now = venue.house, venue.house.state, venue.sink.time_ns
    for _ in range(min(ITEMS_A_STEP, len(state.due_items))):
        _, kind, number = state.due_items.pop()
        venue.work.add(ITEM_WORK)
        if kind is Due.CASE:
            case = state.pending.get(number)
            if case is not None and case.is_overdue(now):
                lapse(venue, case)
        elif kind is Due.DELIVERY:
            delivery = state.deliveries.get(number)
            if delivery is not None and deliveries.due_ns(house, delivery) <= now:
                deliveries.fall_due(venue, delivery)
                venue.work.add(2 * ITEM_WORK)
                if page_size(venue, ITEMS_A_PAGE) and house.rows_added() >= ROWS_A_STEP:
                    break
        elif number in state.payments:
            payment = state.payments[number]
            is_due = payment.due_ns <= now and not payment.is_held
            if is_due and house.is_certain(payment):
                payments.settle(venue, payment)
    if not state.due_items and page_size(venue, ITEMS_A_PAGE):
        state.due_items = house.due.earliest(now, ITEMS_A_PAGE)[::-1]
    house.emit_rows()
