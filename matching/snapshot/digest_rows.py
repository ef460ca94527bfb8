"""The books, positions, trades and ledger, in a fixed order. Time and refusals do not show."""

from collections.abc import Iterator

from matching.base.codec import to_plain
from matching.snapshot.rows import Row, order_row
from matching.state import Venue


def market_rows(venue: Venue) -> Iterator[Row]:
    for symbol in sorted(venue.markets):
        for order in venue.markets[symbol].book.orders():
            yield order_row(order, symbol)
    yield from position_rows(venue)
    yield from venue.revisions.items()
    yield from _clearing_rows(venue)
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


def _clearing_rows(venue: Venue) -> Iterator[Row]:
    house, register = venue.house, venue.house.register
    yield (house.ledger.export(), register.last_case, register.last_payment, register.last_delivery)
    for docket in (house.eve, house.today):
        if docket is not None and (docket.deals or docket.declared):
            yield (to_plain(docket.deals), to_plain(docket.declared))
    for papers in (register.pending, register.payments, register.deliveries, register.defaults):
        yield (to_plain(papers),)
    yield (to_plain(register.vaults), to_plain(register.funds))
