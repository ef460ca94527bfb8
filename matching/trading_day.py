"""What time does to the market: sessions end, the day rolls, months list, halts run out."""

from typing import Final

from matching.events import TradingDayStarted
from matching.market.market import Market
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Period, Phase
from matching.rulebook.ticks import Tick
from matching.venue import Board, Venue

# A close can expire a million orders. Steps of this many keep each command, and its record, small.
EXPIRIES_A_STEP: Final = 1000


def run_due(venue: Venue) -> None:
    """Do one step of what is due, for one product. While more remains, `next_due_ns` stays put."""
    now = venue.tape.time_ns
    board = due_board(venue, now)
    if board is None:
        start_trading_day(venue)
    elif board.session_has_ended(now):
        _close_session(venue, board)
    elif board.period.ends_ns <= now:
        follow_timetable(venue, board)
    else:
        for market in board.markets:
            if market.phase is Phase.HALTED and market.halt_ends_ns <= now:
                market.end_halt()
    venue.find_next_due()


def due_board(venue: Venue, now: int) -> Board | None:
    """Whose step comes next, or None for the trading day's own. Sessions close, then the day
    rolls, and then sessions open."""
    due = [board for board in venue.boards.values() if board.is_due(now)]
    for board in due:
        if board.session_has_ended(now):
            return board
    return None if venue.trading_day.ends_ns <= now else due[0]


def start_trading_day(venue: Venue) -> None:
    now = venue.tape.time_ns
    venue.trading_day = venue.schedule.trading_day_at(now)
    venue.trades = []
    for blotter in venue.blotters.values():
        blotter.forget_finished_orders()
    for board in venue.boards.values():
        board.end_period(now)
        for market in board.markets:
            market.start_trading_day()
    venue.tape.note(TradingDayStarted(venue.trading_day.date))


def set_quarantine(venue: Venue, board: Board, quarantined: bool) -> None:
    """Stop, or start again, all scheduled work for a product. Meanwhile it takes only cancels."""
    board.quarantined = quarantined
    board.end_period(venue.tape.time_ns)
    for market in board.markets:
        market.set_quarantine(quarantined)
    venue.find_next_due()


def follow_timetable(venue: Venue, board: Board) -> None:
    """Give a product the months, limits and phase that the rulebook has for this instant."""
    board.period = venue.schedule.period_at(board.product, venue.tape.time_ns)
    _list_months(venue, board)
    for market in board.markets:
        protect(venue, market)
        market.cancel_outside_limits()
        market.follow_timetable(board.period.phase)


def protect(venue: Venue, market: Market) -> None:
    contract = market.contract
    protection = venue.schedule.protection_on(contract.product, venue.trading_day.date)
    market.protect(_base_price(venue, contract), protection)


def _close_session(venue: Venue, board: Board) -> None:
    room = EXPIRIES_A_STEP
    for market in board.markets:
        room -= market.expire_orders(room)
    if room:
        board.period = Period(Phase.CLOSED, venue.tape.time_ns, 0, False)


def _list_months(venue: Venue, board: Board) -> None:
    before = {market.contract.symbol: market for market in board.markets}
    board.markets = []
    for contract in venue.schedule.contracts_at(board.product, venue.tape.time_ns):
        market = before.pop(contract.symbol, None) or Market(contract, venue.tape)
        market.contract = contract
        board.markets.append(market)
        venue.markets[contract.symbol] = market
    for symbol, expired in before.items():
        assert expired.book.is_empty()
        expired.follow_timetable(Phase.CLOSED)
        del venue.markets[symbol]


def _base_price(venue: Venue, contract: Contract) -> int | None:
    """The contract's own price in the charter; failing that, a mini borrows its standard's."""
    own = _charter_price(venue, contract.symbol, contract.product, contract.tick)
    products = {product.code: product for product in venue.charter.rulebook.products}
    standard = products[contract.product].base_from
    if own is not None or standard is None:
        return own
    # The standard's base is on the standard's tick, even where the mini's is finer.
    tick = Tick(products[standard].tick)
    symbol = standard + contract.symbol.removeprefix(contract.product)
    borrowed = _charter_price(venue, symbol, standard, tick)
    return None if borrowed is None else max(contract.tick.nearest(tick.text(borrowed)), 1)


def _charter_price(venue: Venue, symbol: str, product: str, tick: Tick) -> int | None:
    """The charter's price for the month, else for its product, to the nearest tick."""
    prices = venue.charter.base_prices
    price = prices.get(symbol) or prices.get(product)
    return None if price is None else max(tick.nearest(price), 1)
