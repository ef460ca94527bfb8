"""What time does to the market: sessions open and close, halts run out, and the day rolls.

Of all that is due at one instant, the clearing house goes first, and then sessions close; then
settlement prices are fixed and the day rolls; then phases change; and the static breaker looks
last, once every auction is done.
"""

from typing import Final

from matching.base.work import ENTRY
from matching.book.jobs import Job
from matching.book.phases import follow
from matching.book.product_state import ProductState
from matching.clearing.daily_run.pages import copy_trades
from matching.clearing.delivery.final_values import (
    warn_of_missing_indexes,
    warn_of_missing_openings,
)
from matching.clearing.due_work import is_clearing_next, run_clearing_due
from matching.clearing.outages import put_off_filings
from matching.clearing.repricing import fix_prices
from matching.model.events import PhaseCause, SettlementFixed, TradingDayStarted
from matching.rulebook.local_time import DAY_S, SECOND_NS
from matching.rulebook.schedule import Phase
from matching.state import Venue
from matching.trading.listing import choose_central_month, list_months
from matching.trading.protection import (
    align_spreads,
    end_ladder_day,
    protect,
    set_breakers,
    try_static_breaker,
)
from matching.trading.session_close import OverdueExpiry, close_session
from matching.trading.steps import advance_job, interrupt_jobs, remove_leaving_orders, resume_jobs

NOTICES_KEPT_NS: Final = 5 * DAY_S * SECOND_NS


def run_due(venue: Venue) -> None:
    """Do one step of what is due, for one product. While more remains, `next_due_ns` stays put."""
    now = venue.sink.time_ns
    assert now == venue.next_due_ns
    product = due_product(venue, now)
    if product is None and (job := job_before_due(venue)) is not None:
        advance_job(venue, job)
    elif is_clearing_next(venue, now):
        run_clearing_due(venue)
    elif product is None and not venue.is_settled:
        fix_settlement(venue)
    elif product is None:
        start_trading_day(venue)
    elif product.leaving:
        remove_leaving_orders(venue, product)
    elif product.session_has_ended(now):
        close_session(venue, product)
        remove_leaving_orders(venue, product)
    elif product.next_phase_ns() <= now:
        follow_timetable(venue, product)
    else:
        product.static_test_due = False
        for book in product.months:
            if book.is_central and not book.is_busy:
                try_static_breaker(venue, product, book)
    venue.find_next_due()


def due_product(venue: Venue, now: int) -> ProductState | None:
    """Whose step comes next, or None for the clearing house's or the trading day's own."""
    if is_clearing_next(venue, now):
        return None
    products = venue.product_states.values()
    due = [product for product in products if venue.product_due_ns(product, now) <= now]
    for product in due:
        if product.leaving or product.session_has_ended(now):
            return product
    if venue.day_due_ns() <= now:
        return None
    for product in due:
        if product.next_phase_ns() <= now:
            return product
    return due[0]


def job_before_due(venue: Venue) -> Job | None:
    """Clearing, settlement and the roll come after every sweep and auction that is under way."""
    job = venue.jobs.oldest_trading()
    return None if job is None else venue.jobs.next_towards(job)


def trades_through_roll(venue: Venue) -> bool:
    """Whether the day's end is also its close, and every contract goes on in the same phase."""
    day = venue.trading_day
    return day.closes_ns == day.ends_ns and all(
        venue.schedule.period_at(code, day.ends_ns).phase is product.period.phase
        and all(book.contract.last_trading_day != day.date for book in product.months)
        for code, product in venue.product_states.items()
    )


def follow_timetable(venue: Venue, product: ProductState) -> None:
    """Give a product the months, prices and phases that it should have at this instant."""
    now = venue.sink.time_ns
    venue.work.add(len(product.books()) * 5 * ENTRY)
    product.period = venue.schedule.period_at(product.code, now)
    list_months(venue, product)
    if not (product.leaving or product.awaits_books):
        choose_central_month(venue, product)
        protect(venue, product)
    if product.leaving or product.awaits_books:  # They must be gone before any auction.
        product.end_period(now)
        return
    phase = product.period.phase
    for book in product.months:
        follow(venue.jobs, product, book, phase, venue.is_held(product, book))
    align_spreads(venue, product)
    product.static_test_due = product.static_breaker is not None and phase is Phase.CONTINUOUS


def fix_settlement(venue: Venue) -> None:
    fix_prices(venue)
    venue.statistics.close_day(venue.totals.every())
    venue.is_settled = True
    venue.sink.emit(SettlementFixed(venue.trading_day.date))
    put_off_filings(venue)
    warn_of_missing_indexes(venue)
    warn_of_missing_openings(venue, venue.trading_day.date, [])


def start_trading_day(venue: Venue) -> None:
    now = venue.sink.time_ns
    for product in venue.product_states.values():
        end_ladder_day(venue, product)
    ended, venue.trading_day = venue.trading_day.date, venue.schedule.trading_day_at(now)
    venue.is_settled = False
    if venue.house.today.day == ended < venue.trading_day.date:
        venue.turn_clearing_day(venue.trading_day.date, venue.trades)
    else:  # The ended day's run has begun, or a new calendar has put an empty day back.
        venue.house.today.day = venue.trading_day.date
        copy_trades(venue, len(venue.trades))
        venue.tidying.discard(venue.trades)
    venue.trades = []
    venue.notices = [notice for notice in venue.notices if notice.time_ns > now - NOTICES_KEPT_NS]
    _roll_blotters(venue)
    for product in venue.product_states.values():
        product.end_period(now)
        product.central_month = ""
        product.expansions_down = product.expansions_up = 0
        for book in product.books():
            book.start_trading_day()
            if book.is_busy or not book.is_empty():
                venue.jobs.start(product, OverdueExpiry(book, venue.trading_day.date))
        set_breakers(venue, product)
    venue.sink.emit(TradingDayStarted(venue.trading_day.date))
    venue.statistics.start_day(venue.trading_day)
    venue.settlement.start_day(venue.trading_day)
    for alert in venue.compliance.start_day(venue.trading_day):
        venue.sink.emit(alert)
    venue.remove_forbidden_orders()


def set_quarantine(venue: Venue, product: ProductState, quarantined: bool) -> None:
    """Stop, or start again, all scheduled work for a product. Meanwhile it takes only cancels."""
    product.quarantined = quarantined
    if quarantined:
        interrupt_jobs(venue, product)
    else:
        resume_jobs(venue, product)
    product.end_period(venue.sink.time_ns)
    for book in product.books():
        book.halt_ends_ns = 0
        book.set_phase(Phase.HALTED if quarantined else Phase.CLOSED, PhaseCause.QUARANTINE)
    venue.find_next_due()


def _roll_blotters(venue: Venue) -> None:
    """Orders that are still to leave belong to the day that has ended, and so do their ids."""
    venue.jobs.last_before_roll = venue.jobs.last_number
    venue.unrolled.update(venue.blotters)
    venue.roll_blotters()
    for trader in sorted(venue.unrolled):
        venue.blotters[trader].await_roll()
