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
from matching.clearing.delivery.final_values import (
    warn_of_missing_indexes,
    warn_of_missing_openings,
)
from matching.clearing.due_work import is_clearing_next, run_clearing_due
from matching.clearing.repricing import fix_prices, note_closing_quotes
from matching.model.clearing.records import LastDay
from matching.model.events import PhaseCause, SettlementFixed, TradingDayStarted
from matching.model.orders import Order, TimeInForce
from matching.rulebook.local_time import DAY_S, SECOND_NS
from matching.rulebook.schedule import Phase, SessionTimes, closed_until
from matching.state import Venue
from matching.trading.listing import choose_central_month, list_months
from matching.trading.protection import (
    align_spreads,
    end_ladder_day,
    protect,
    set_breakers,
    try_static_breaker,
)

# A close can expire a million orders. Steps of this many keep each command, and its record, small.
EXPIRIES_A_STEP: Final = 1000
NOTICES_KEPT_NS: Final = 5 * DAY_S * SECOND_NS


def run_due(venue: Venue) -> None:
    """Do one step of what is due, for one product. While more remains, `next_due_ns` stays put."""
    now = venue.sink.time_ns
    assert now == venue.next_due_ns
    product = due_product(venue, now)
    if is_clearing_next(venue, now):
        run_clearing_due(venue)
    elif product is None and not venue.is_settled:
        fix_settlement(venue)
    elif product is None:
        start_trading_day(venue)
    elif product.leaving:
        _remove_leaving_orders(venue, product)
    elif product.session_has_ended(now):
        _close_session(venue, product)
    elif product.next_phase_ns() <= now:
        follow_timetable(venue, product)
    else:
        product.static_test_due = False
        for book in product.months:
            if book.is_central:
                try_static_breaker(venue, product, book)
    venue.find_next_due()


def due_product(venue: Venue, now: int) -> ProductState | None:
    """Whose step comes next, or None for the clearing house's or the trading day's own."""
    if is_clearing_next(venue, now):
        return None
    due = [product for product in venue.product_states.values() if product.due_ns(now) <= now]
    for product in due:
        if product.leaving or product.session_has_ended(now):
            return product
    if venue.day_due_ns() <= now:
        return None
    for product in due:
        if product.next_phase_ns() <= now:
            return product
    return due[0]


def follow_timetable(venue: Venue, product: ProductState) -> None:
    """Give a product the months, prices and phases that it should have at this instant."""
    now = venue.sink.time_ns
    product.period = venue.schedule.period_at(product.code, now)
    list_months(venue, product)
    if not product.leaving:
        choose_central_month(venue, product)
        protect(venue, product)
    if product.leaving:  # They must be gone before any auction.
        product.end_period(now)
        return
    phase = product.period.phase
    for book in product.months:
        follow(book, phase, venue.is_held(product, book))
    align_spreads(venue, product)
    product.static_test_due = product.static_breaker is not None and phase is Phase.CONTINUOUS


def fix_settlement(venue: Venue) -> None:
    fix_prices(venue)
    venue.statistics.close_day(venue.totals.every())
    venue.is_settled = True
    venue.sink.emit(SettlementFixed(venue.trading_day.date))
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
        venue.tidying.discard(venue.trades)
    venue.trades = []
    venue.notices = [notice for notice in venue.notices if notice.time_ns > now - NOTICES_KEPT_NS]
    for blotter in venue.blotters.values():
        blotter.forget_finished_orders()
        blotter.by_contract.forget_empty_contracts()
    for product in venue.product_states.values():
        product.end_period(now)
        product.central_month = ""
        product.expansions_down = product.expansions_up = 0
        for book in product.books():
            book.start_trading_day()
            product.remove(_overdue(book, venue.trading_day.date), None)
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
    product.end_period(venue.sink.time_ns)
    for book in product.books():
        book.halt_ends_ns = 0
        book.set_phase(Phase.HALTED if quarantined else Phase.CLOSED, PhaseCause.QUARANTINE)
    venue.find_next_due()


def _close_session(venue: Venue, product: ProductState) -> None:
    session = product.period.session
    assert session is not None
    # A product that is always open passes from one day's session straight into the next.
    runs_on = venue.schedule.period_at(product.code, session.ends_ns).phase is Phase.CONTINUOUS
    halted = [book.contract.symbol for book in product.months if book.phase is Phase.HALTED]
    for book in product.books():
        if not (runs_on and book.phase is Phase.CONTINUOUS):
            close(book)
    if session.ends_trading_day() and session.ends_ns > venue.trading_day.starts_ns:
        note_closing_quotes(venue, product, halted)
    occupied = [book for book in product.books() if not book.is_empty()]
    if occupied:
        # The trading day that this session belonged to, even if a quarantine has delayed its close.
        day = venue.schedule.trading_day_at(session.ends_ns - 1)
        next_day = venue.schedule.trading_day_at(day.ends_ns).date
        for book in occupied:
            if book.contract.last_trading_day == day.date and not (book.legs or session.night):
                _note_last_quotes(venue, book)
            ended = [order for order in book.orders() if _expires(order, book, session, next_day)]
            product.remove(ended, None)
    product.period = closed_until(venue.sink.time_ns)
    _remove_leaving_orders(venue, product)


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
    return [order for order in book.orders() if order.good_till and order.good_till < today]


def _remove_leaving_orders(venue: Venue, product: ProductState) -> None:
    for _ in range(min(EXPIRIES_A_STEP, len(product.leaving))):
        order, cause = product.leaving.popleft()
        if order.leaves_lots:
            book = venue.books[order.contract.symbol]
            if cause is None:
                book.expire(order)
            else:
                book.cancel(order, cause)
