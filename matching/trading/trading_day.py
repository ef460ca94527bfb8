"""What time does to the market: sessions open and close, halts run out, and the day rolls.

Of all that is due at one instant, the clearing house goes first, and then sessions close; then
settlement prices are fixed and the day rolls; then phases change; and the static breaker looks
last, once every auction is done.
"""

from datetime import date
from typing import Final

from matching.book.contract_book import ContractBook
from matching.book.phases import close, follow
from matching.book.product_state import ProductState
from matching.clearing.due_work import is_clearing_next, run_clearing_due
from matching.model.clearing.records import LastDay
from matching.model.events import PhaseCause, SettlementFixed, TradingDayStarted
from matching.model.orders import Order, TimeInForce
from matching.rulebook.local_time import DAY_S, SECOND_NS
from matching.rulebook.schedule import Phase, SessionTimes, closed_until
from matching.state import Venue
from matching.trading.listing import choose_central_month, list_months
from matching.trading.protection import (
    align_spreads,
    protect,
    set_breakers,
    step_ladder,
    try_static_breaker,
)

# A close can expire a million orders. Steps of this many keep each command, and its record, small.
EXPIRIES_A_STEP: Final = 1000
NOTICES_KEPT_NS: Final = 5 * DAY_S * SECOND_NS


def run_due(venue: Venue) -> None:
    """Do one step of what is due, for one product. While more remains, `next_due_ns` stays put."""
    now = venue.sink.time_ns
    product_state = due_product(venue, now)
    if is_clearing_next(venue, now):
        run_clearing_due(venue)
    elif product_state is None and not venue.is_settled:
        fix_settlement(venue)
    elif product_state is None:
        start_trading_day(venue)
    elif product_state.leaving:
        _remove_leaving_orders(venue, product_state)
    elif product_state.session_has_ended(now):
        _close_session(venue, product_state)
    elif product_state.next_phase_ns() <= now:
        follow_timetable(venue, product_state)
    else:
        product_state.static_test_due = False
        for book in product_state.months:
            if book.is_central:
                try_static_breaker(venue, product_state, book)
    venue.find_next_due()


def due_product(venue: Venue, now: int) -> ProductState | None:
    """Whose step comes next, or None for the clearing house's or the trading day's own."""
    if is_clearing_next(venue, now):
        return None
    due = [
        product_state
        for product_state in venue.product_states.values()
        if product_state.due_ns(now) <= now
    ]
    for product_state in due:
        if product_state.leaving or product_state.session_has_ended(now):
            return product_state
    if venue.day_due_ns() <= now:
        return None
    for product_state in due:
        if product_state.next_phase_ns() <= now:
            return product_state
    return due[0]


def follow_timetable(venue: Venue, product_state: ProductState) -> None:
    """Give a product the months, prices and phases that it should have at this instant."""
    now = venue.sink.time_ns
    product_state.period = venue.schedule.period_at(product_state.code, now)
    list_months(venue, product_state)
    if not product_state.leaving:
        choose_central_month(venue, product_state)
        protect(venue, product_state)
    if product_state.leaving:  # They must be gone before any auction.
        product_state.end_period(now)
        return
    for book in product_state.months:
        follow(
            book,
            product_state.period.phase,
            bool(venue.halts) and venue.is_held(product_state, book),
        )
    align_spreads(venue, product_state)
    product_state.static_test_due = (
        product_state.static_breaker is not None and product_state.period.phase is Phase.CONTINUOUS
    )


def fix_settlement(venue: Venue) -> None:
    day = venue.trading_day.date
    limits = {
        symbol: (book.limits.low, book.limits.high)
        for symbol, book in venue.books.items()
        if book.limits is not None and book.legs is None
    }
    venue.settlement.fix(venue.statistics, limits)
    venue.statistics.close_day(venue.portfolios)
    venue.is_settled = True
    venue.sink.emit(SettlementFixed(day))


def start_trading_day(venue: Venue) -> None:
    now = venue.sink.time_ns
    for product_state in venue.product_states.values():
        step_ladder(venue, product_state)
    ended, venue.trading_day = venue.trading_day.date, venue.schedule.trading_day_at(now)
    venue.is_settled = False
    if venue.house.today.day == ended < venue.trading_day.date:
        venue.turn_clearing_day(venue.trading_day.date, venue.trades)
    else:  # The ended day's run has begun, or a new calendar has put an empty day back.
        venue.house.today.day = venue.trading_day.date
    venue.trades = []
    venue.notices = [at for at in venue.notices if at.time_ns > now - NOTICES_KEPT_NS]
    for blotter in venue.blotters.values():
        blotter.forget_finished_orders()
    for product_state in venue.product_states.values():
        product_state.end_period(now)
        product_state.central_month = ""
        product_state.expansions_down = product_state.expansions_up = 0
        for book in product_state.books():
            book.start_trading_day()
            product_state.remove(_overdue(book, venue.trading_day.date), None)
        set_breakers(venue, product_state)
    venue.sink.emit(TradingDayStarted(venue.trading_day.date))
    venue.statistics.start_day(venue.trading_day)
    venue.settlement.start_day(venue.trading_day)
    for alert in venue.compliance.start_day(venue.trading_day):
        venue.sink.emit(alert)
    venue.remove_forbidden_orders()


def set_quarantine(venue: Venue, product_state: ProductState, quarantined: bool) -> None:
    """Stop, or start again, all scheduled work for a product. Meanwhile it takes only cancels."""
    product_state.quarantined = quarantined
    product_state.end_period(venue.sink.time_ns)
    for book in product_state.books():
        book.halt_ends_ns = 0
        book.set_phase(Phase.HALTED if quarantined else Phase.CLOSED, PhaseCause.QUARANTINE)
    venue.find_next_due()


def _close_session(venue: Venue, product_state: ProductState) -> None:
    session = product_state.period.session
    assert session is not None
    # A market that is always open passes from one day's session straight into the next.
    runs_on = (
        venue.schedule.period_at(product_state.code, session.ends_ns).phase is Phase.CONTINUOUS
    )
    for book in product_state.books():
        if not (runs_on and book.phase is Phase.CONTINUOUS):
            close(book)
    occupied = [book for book in product_state.books() if not book.is_empty()]
    if occupied:
        # The trading day that this session belonged to, even if a quarantine has delayed its close.
        day = venue.schedule.trading_day_at(session.ends_ns - 1)
        next_day = venue.schedule.trading_day_at(day.ends_ns).date
        for book in occupied:
            if book.contract.last_trading_day == day.date and not (book.legs or session.night):
                _note_last_quotes(venue, book)
            orders = book.orders()
            product_state.remove(
                [at for at in orders if _expires(at, book, session, next_day)], None
            )
    product_state.period = closed_until(venue.sink.time_ns)
    _remove_leaving_orders(venue, product_state)


def _note_last_quotes(venue: Venue, book: ContractBook) -> None:
    """A final value may have to be taken from them."""
    bid, offer, symbol = book.bids.best, book.asks.best, book.contract.symbol
    if venue.house.specification(symbol).is_cash:
        quotes = LastDay(None if bid is None else bid.price, None if offer is None else offer.price)
        venue.house.state.last_days[symbol] = quotes


def _expires(order: Order, book: ContractBook, session: SessionTimes, next_day: date) -> bool:
    if order.time_in_force is not TimeInForce.GTD and order.time_in_force is not TimeInForce.GTC:
        return True
    if not session.ends_trading_day():
        return session.ends_holidays
    dates = (order.good_till, book.contract.last_trading_day)
    return any(last is not None and last < next_day for last in dates)


def _overdue(book: ContractBook, today: date) -> list[Order]:
    """GTD orders whose last session never came, because its day was closed at short notice."""
    return [at for at in book.orders() if at.good_till is not None and at.good_till < today]


def _remove_leaving_orders(venue: Venue, product_state: ProductState) -> None:
    for _ in range(min(EXPIRIES_A_STEP, len(product_state.leaving))):
        order, cause = product_state.leaving.popleft()
        if order.leaves_lots:
            book = venue.books[order.contract.symbol]
            if cause is None:
                book.expire(order)
            else:
                book.cancel(order, cause)
