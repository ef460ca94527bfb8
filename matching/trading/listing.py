"""Keeping a board's markets in step with the months that its rulebook lists."""

from matching.book.contract_book import Market
from matching.book.phases import close
from matching.book.product_state import Board
from matching.rulebook.contracts import Contract, calendar_spread
from matching.state import Venue


def list_months(venue: Venue, board: Board) -> None:
    """If a month that has gone still has orders, they leave first, and this is called again."""
    contracts = venue.schedule.contracts_at(board.code, venue.tape.time_ns)
    pairs = len(contracts) * (len(contracts) - 1) // 2 if board.product.spreads else 0
    if contracts == [market.contract for market in board.markets] and pairs == len(board.spreads):
        return
    spreads = [
        calendar_spread(near, far)
        for place, near in enumerate(contracts if board.product.spreads else [])
        for far in contracts[place + 1 :]
    ]
    listed = {contract.symbol: None for contract in contracts + spreads}
    gone = [market for market in board.every_market() if market.contract.symbol not in listed]
    for market in gone:
        board.remove(list(market.book.orders()), None)
    if board.leaving:
        return
    for market in gone:
        close(market)
        del venue.markets[market.contract.symbol]
    board.markets = [seat(venue, contract) for contract in contracts]
    board.spreads = [seat(venue, contract) for contract in spreads]


def seat(venue: Venue, contract: Contract) -> Market:
    """The contract's market, which is new if it has none. A spread's months must have theirs."""
    market = venue.markets.get(contract.symbol)
    if market is None:
        market = venue.markets[contract.symbol] = Market(contract, venue.tape)
    market.contract = contract
    legs = contract.legs
    if legs is not None:
        market.legs = (venue.markets[legs[0].symbol], venue.markets[legs[1].symbol])
    return market


def choose_central_month(venue: Venue, board: Board) -> None:
    """The operator's if it is listed; else the farthest that was as the trading day began."""
    symbols = [market.contract.symbol for market in board.markets]
    if board.named_central_month in symbols:
        board.central_month = board.named_central_month
    elif symbols and board.central_month not in symbols:
        at_start = venue.schedule.contracts_at(board.code, venue.trading_day.starts_ns)
        carried = [contract.symbol for contract in at_start if contract.symbol in symbols]
        board.central_month = (carried or symbols)[-1]
