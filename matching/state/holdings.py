"""The books, positions and revised trades, in a fixed order. Time and refusals do not show."""

from collections.abc import Iterator

from matching.state.rows import Row, order_row
from matching.venue import Venue


def market_rows(venue: Venue) -> Iterator[Row]:
    for symbol in sorted(venue.markets):
        for order in venue.markets[symbol].book.orders():
            yield order_row(order, symbol)
    yield from position_rows(venue)
    yield from venue.revisions.items()
    yield (venue.tape.last_order_id, venue.tape.last_trade_id)


def position_rows(venue: Venue) -> list[Row]:
    """Account, symbol, long and short, for every position that is not flat."""
    rows: list[Row] = []
    for account in sorted(venue.portfolios):
        positions = venue.portfolios[account].positions
        for symbol in sorted(positions):
            long, short = positions[symbol].long.held_lots, positions[symbol].short.held_lots
            if long or short:
                rows.append((account, symbol, long, short))
    return rows
