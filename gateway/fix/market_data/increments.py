"""The entries that take a view of a book from what it was to what it is."""

from typing import Final, final

from gateway.fix.market_data.book_entries import (
    BID,
    LAST_TRADE,
    OFFER,
    TRADE,
    Figure,
    View,
    figures,
)
from gateway.fix.market_data.published_levels import CHANGE, DELETE, NEW, PublishedSide
from matching.model.orders import Trade
from matching.query import Venue

# So that a message stays within what engines accept, and within a session's share of a turn.
ENTRIES_A_MESSAGE: Final = 500


@final
class Increments:
    def __init__(self, venue: Venue, view: View) -> None:
        """They start from the view as it is now."""
        self._venue: Final = venue
        self._view: Final = view
        self._wants_trades: Final = TRADE in view.entry_types
        sides = [kind for kind in (BID, OFFER) if kind in view.entry_types]
        self._sides: Final = [PublishedSide(kind, view) for kind in sides]
        self._figures: dict[Figure, str] = {}
        self._entries: list[str] = []
        self._ends_with_trade = False
        self.take()

    def add_trade(self, trade: Trade, action: str) -> None:
        if not self._wants_trades:
            return
        fields = f"270={trade.contract.tick.text(trade.price)}\x01271={trade.lots}\x01"
        self._entries.append(
            f"279={action}\x01269={TRADE}\x01278={trade.trade_id}\x01"
            f"55={self._view.symbol}\x01{fields}"
        )
        self._ends_with_trade = True
        if action == NEW:
            self._figures[LAST_TRADE] = fields

    def add_levels(self, touched: dict[str, list[int]]) -> None:
        """Those that have gone come first, so that a subscriber's book never crosses on the way."""
        book = self._venue.books.get(self._view.symbol)
        if self._ends_with_trade and book is not None and book.legs is None:
            # For the version that has no entry for volume.
            today = self._venue.statistics.today(self._view.symbol)
            self._entries[-1] += f"387={today.volume_lots}\x01"
        self._ends_with_trade = False
        fresh: list[str] = []
        for side in self._sides:
            side.compare(book, touched.get(side.kind), self._entries, fresh)
        self._entries += fresh

    def take(self) -> list[str]:
        """The bodies of the messages that bring a subscriber up to now."""
        self.add_levels({})
        self._add_figures()
        entries, self._entries = self._entries, []
        starts = range(0, len(entries), ENTRIES_A_MESSAGE)
        parts = [entries[start : start + ENTRIES_A_MESSAGE] for start in starts]
        return [f"268={len(part)}\x01{''.join(part)}" for part in parts]

    def _add_figures(self) -> None:
        book = self._venue.books.get(self._view.symbol)
        shown = self._figures
        now = {} if book is None else figures(self._venue, book, self._view.entry_types)
        for figure in shown:
            if figure not in now:
                self._add_figure(DELETE, figure, "")
        for figure, fields in now.items():
            if shown.get(figure) != fields:
                # A new entry for the last trade would be counted as one more trade.
                is_new = figure not in shown and figure != LAST_TRADE
                self._add_figure(NEW if is_new else CHANGE, figure, fields)
        self._figures = now

    def _add_figure(self, action: str, figure: Figure, fields: str) -> None:
        self._entries.append(
            f"279={action}\x01269={figure[0]}\x0155={self._view.symbol}\x01{fields}{figure[1]}"
        )
