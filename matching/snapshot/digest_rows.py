"""The books, positions, trades and ledger, in a fixed order. Time and refusals do not show."""

from collections.abc import Iterable, Iterator
from typing import Final

from matching.accounts.positions import Portfolio
from matching.base.codec import to_plain
from matching.snapshot.rows import Row, order_row
from matching.state import Venue

# How many fields of an order's row count.
WITHOUT_ECHO: Final = 17
WITH_ECHO: Final = 19


def digest_rows(venue: Venue) -> Iterator[Row]:
    for symbol in sorted(venue.books):
        for order in venue.books[symbol].orders():
            # An order that has no echo keeps the digest that it had before there were any.
            yield order_row(order, symbol)[: WITH_ECHO if order.echo else WITHOUT_ECHO]
    yield from position_rows(venue.portfolios.values())
    yield from venue.revisions.items()
    yield from _clearing_rows(venue)
    yield (venue.sink.last_order_id, venue.sink.last_trade_id)


def position_rows(portfolios: Iterable[Portfolio]) -> list[Row]:
    """Account, symbol, long and short, for every position that is not flat."""
    return sorted(
        (portfolio.id, symbol, position.long.held_lots, position.short.held_lots)
        for portfolio in portfolios
        for symbol, position in portfolio.positions.items()
        if position.long.held_lots or position.short.held_lots
    )


def _clearing_rows(venue: Venue) -> Iterator[Row]:
    house, state = venue.house, venue.house.state
    yield (house.ledger.export(), state.last_case, state.last_payment, state.last_delivery)
    for day in (house.previous_day, house.today):
        if day is not None and (day.cleared_trades or day.declared):
            yield (to_plain(day.cleared_trades), to_plain(day.declared))
    for table in (state.pending, state.payments, state.deliveries, state.defaults):
        yield (to_plain(table),)
    yield (to_plain(state.collateral_accounts), to_plain(state.funds))
