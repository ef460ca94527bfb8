"""What time does to the market: sessions end, the day rolls, months list, halts run out."""

from typing import Final

from matching.events import TradingDayStarted
from matching.market.market import Market
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Phase
from matching.rulebook.ticks import Tick
from matching.venue import Board, Venue

# A close can expire a million orders. Steps of this many keep each command, and its record, small.
EXPIRIES_A_STEP: Final = 1000


def run_due(venue: Venue) -> None:
    """Do one step of what is due. While more remains, `next_due_ns` stays where it is."""
    now = venue.tape.time_ns
    moving = [board for board in venue.boards.values() if board.period.ends_ns <= now]
    if not _expire_day_orders(moving, now):
        return
    if venue.trading_day.ends_ns <= now:
        start_trading_day(venue)
        moving = list(venue.boards.values())
    for board in moving:
        follow_timetable(venue, board)
    for board in venue.boards.values():
        for market in board.markets:
            if market.phase is Phase.HALTED and market.halt_ends_ns <= now:
                market.end_halt()
    venue.timetable_ns = now
    venue.find_next_due()


def start_trading_day(venue: Venue) -> None:
    venue.trading_day = venue.schedule.trading_day_at(venue.tape.time_ns)
    venue.trades = []
    for blotter in venue.blotters.values():
        blotter.forget_finished_orders()
    for market in venue.markets.values():
        market.start_trading_day()
    venue.tape.note(TradingDayStarted(venue.trading_day.date))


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


def _expire_day_orders(boards: list[Board], now: int) -> bool:
    """Expire the orders of the sessions that are ending, and say whether all are gone."""
    room = EXPIRIES_A_STEP
    for board in boards:
        if 0 < board.period.session_ends_ns <= now:
            for market in board.markets:
                room -= market.expire_orders(room)
    return room > 0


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
