"""What time does to the market: sessions open and close, halts run out, and the day rolls.

Of all that is due at one instant, the clearing house goes first, and then sessions close; then
settlement prices are fixed and the day rolls; then phases change; and the static breaker looks
last, once every auction is done.
"""

from datetime import date
from typing import Final

from matching.book.contract_book import Market
from matching.book.phases import close, follow
from matching.book.product_state import Board
from matching.clearing.due_work import is_clearing_next, run_clearing_due
from matching.model.clearing.records import LastDay
from matching.model.events import PhaseCause, SettlementFixed, TradingDayStarted
from matching.model.orders import Condition, Order
from matching.rulebook.local_time import DAY_S, SECOND_NS
from matching.rulebook.schedule import Phase, Session, closed_until
from matching.state import Venue
from matching.trading.listing import choose_central_month, list_months
from matching.trading.protection import (
    align_spreads,
    arm,
    climb_ladder,
    protect,
    try_static_breaker,
)

# A close can expire a million orders. Steps of this many keep each command, and its record, small.
EXPIRIES_A_STEP: Final = 1000
NOTICES_KEPT_NS: Final = 5 * DAY_S * SECOND_NS


def run_due(venue: Venue) -> None:
    """Do one step of what is due, for one product. While more remains, `next_due_ns` stays put."""
    now = venue.tape.time_ns
    board = due_board(venue, now)
    if is_clearing_next(venue, now):
        run_clearing_due(venue)
    elif board is None and not venue.is_settled:
        fix_settlement(venue)
    elif board is None:
        start_trading_day(venue)
    elif board.leaving:
        _remove_leaving_orders(venue, board)
    elif board.session_has_ended(now):
        _close_session(venue, board)
    elif board.next_phase_ns() <= now:
        follow_timetable(venue, board)
    else:
        board.static_test_due = False
        for market in board.markets:
            if market.is_central:
                try_static_breaker(venue, board, market)
    venue.find_next_due()


def due_board(venue: Venue, now: int) -> Board | None:
    """Whose step comes next, or None for the clearing house's or the trading day's own."""
    if is_clearing_next(venue, now):
        return None
    due = [board for board in venue.boards.values() if board.due_ns(now) <= now]
    for board in due:
        if board.leaving or board.session_has_ended(now):
            return board
    if venue.day_due_ns() <= now:
        return None
    for board in due:
        if board.next_phase_ns() <= now:
            return board
    return due[0]


def follow_timetable(venue: Venue, board: Board) -> None:
    """Give a product the months, prices and phases that it should have at this instant."""
    now = venue.tape.time_ns
    board.period = venue.schedule.period_at(board.code, now)
    list_months(venue, board)
    if not board.leaving:
        choose_central_month(venue, board)
        protect(venue, board)
    if board.leaving:  # They must be gone before any auction.
        board.end_period(now)
        return
    for market in board.markets:
        follow(market, board.period.phase, bool(venue.halts) and venue.is_held(board, market))
    align_spreads(venue, board)
    board.static_test_due = (
        board.static_breaker is not None and board.period.phase is Phase.CONTINUOUS
    )


def fix_settlement(venue: Venue) -> None:
    day = venue.trading_day.date
    limits = {
        symbol: (market.limits.low, market.limits.high)
        for symbol, market in venue.markets.items()
        if market.limits is not None and market.legs is None
    }
    venue.settlement.fix(venue.statistics, limits)
    venue.statistics.close_day(venue.portfolios)
    venue.is_settled = True
    venue.tape.note(SettlementFixed(day))


def start_trading_day(venue: Venue) -> None:
    now = venue.tape.time_ns
    for board in venue.boards.values():
        climb_ladder(venue, board)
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
    for board in venue.boards.values():
        board.end_period(now)
        board.central_month = ""
        board.expansions_down = board.expansions_up = 0
        for market in board.every_market():
            market.start_trading_day()
            board.remove(_overdue(market, venue.trading_day.date), None)
        arm(venue, board)
    venue.tape.note(TradingDayStarted(venue.trading_day.date))
    venue.statistics.start_day(venue.trading_day)
    venue.settlement.start_day(venue.trading_day)
    for alert in venue.compliance.start_day(venue.trading_day):
        venue.tape.note(alert)
    venue.remove_forbidden_orders()


def set_quarantine(venue: Venue, board: Board, quarantined: bool) -> None:
    """Stop, or start again, all scheduled work for a product. Meanwhile it takes only cancels."""
    board.quarantined = quarantined
    board.end_period(venue.tape.time_ns)
    for market in board.every_market():
        market.halt_ends_ns = 0
        market.set_phase(Phase.HALTED if quarantined else Phase.CLOSED, PhaseCause.QUARANTINE)
    venue.find_next_due()


def _close_session(venue: Venue, board: Board) -> None:
    session = board.period.session
    assert session is not None
    # A market that is always open passes from one day's session straight into the next.
    runs_on = venue.schedule.period_at(board.code, session.ends_ns).phase is Phase.CONTINUOUS
    for market in board.every_market():
        if not (runs_on and market.phase is Phase.CONTINUOUS):
            close(market)
    occupied = [market for market in board.every_market() if not market.book.is_empty()]
    if occupied:
        # The trading day that this session belonged to, even if a quarantine has delayed its close.
        day = venue.schedule.trading_day_at(session.ends_ns - 1)
        next_day = venue.schedule.trading_day_at(day.ends_ns).date
        for market in occupied:
            if market.contract.last_trading_day == day.date and not (market.legs or session.night):
                _note_last_quotes(venue, market)
            orders = market.book.orders()
            board.remove([at for at in orders if _expires(at, market, session, next_day)], None)
    board.period = closed_until(venue.tape.time_ns)
    _remove_leaving_orders(venue, board)


def _note_last_quotes(venue: Venue, market: Market) -> None:
    """A final value may have to be taken from them."""
    bid, offer, symbol = market.book.bids.best, market.book.asks.best, market.contract.symbol
    if venue.house.specification(symbol).is_cash:
        quotes = LastDay(None if bid is None else bid.price, None if offer is None else offer.price)
        venue.house.register.last_days[symbol] = quotes


def _expires(order: Order, market: Market, session: Session, next_day: date) -> bool:
    if order.condition is not Condition.GTD and order.condition is not Condition.GTC:
        return True
    if not session.ends_trading_day():
        return session.ends_holidays
    dates = (order.good_till, market.contract.last_trading_day)
    return any(last is not None and last < next_day for last in dates)


def _overdue(market: Market, today: date) -> list[Order]:
    """GTD orders whose last session never came, because its day was closed at short notice."""
    return [at for at in market.book.orders() if at.good_till is not None and at.good_till < today]


def _remove_leaving_orders(venue: Venue, board: Board) -> None:
    for _ in range(min(EXPIRIES_A_STEP, len(board.leaving))):
        order, cause = board.leaving.popleft()
        if order.leaves_lots:
            market = venue.markets[order.contract.symbol]
            if cause is None:
                market.expire(order)
            else:
                market.cancel(order, cause)
