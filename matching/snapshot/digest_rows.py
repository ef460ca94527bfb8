"""The books, positions, trades and ledger, in a fixed order. Time and refusals do not show."""

from collections.abc import Iterator

from matching.base.codec import to_plain
from matching.snapshot.rows import Row, order_row
from matching.state import Venue


def digest_rows(venue: Venue) -> Iterator[Row]:
    for symbol in sorted(venue.books):
        for order in venue.books[symbol].orders():
            yield order_row(order, symbol)
    yield from position_rows(venue)
    yield from venue.revisions.items()
    yield from _clearing_rows(venue)
    yield (venue.sink.last_order_id, venue.sink.last_trade_id)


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
    house, state = venue.house, venue.house.state
    yield (house.ledger.export(), state.last_case, state.last_payment, state.last_delivery)
    for clearing_day in (house.previous_day, house.today):
        if clearing_day is not None and (clearing_day.cleared_trades or clearing_day.declared):
            yield (to_plain(clearing_day.cleared_trades), to_plain(clearing_day.declared))
    for requests in (state.pending, state.payments, state.deliveries, state.defaults):
        yield (to_plain(requests),)
    yield (to_plain(state.collateral_accounts), to_plain(state.funds))
