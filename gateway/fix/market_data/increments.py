"""The entries that take a view of a book from what it was to what it is."""

from collections.abc import Iterator
from typing import Final, final

from gateway.fix.market_data.book_entries import (
    BID,
    CHANGE,
    DELETE,
    LAST_TRADE,
    NEW,
    OFFER,
    TRADE,
    Figure,
    Picture,
    View,
)
from gateway.fix.market_data.level_changes import LevelChanges
from gateway.fix.market_data.trade_log import TradeLog
from gateway.fix.market_data.updates import ENTRIES_A_MESSAGE, INCREMENTAL_REFRESH, Update
from matching.base.work import ENTRY, LOOK, Work
from matching.query import FrozenSide
from matching.rulebook.ticks import Tick

LOOKS_A_STEP: Final = 1000


@final
class Increments:
    def __init__(self, view: View, start: Picture, tick: Tick, log: TradeLog, work: Work) -> None:
        self.view: Final = view
        self.trade_count = start.trade_count
        self.entries: list[str] = []
        self.followers: Final[set[object]] = set()  # While it is followed order by order.
        self._bids = start.bids
        self._asks = start.asks
        self._figures = start.figures
        self._last_trade = ""
        self._tick: Final = tick
        self._log: Final = log
        self._work: Final = work

    def skip_trades(self, trade_count: int, last_trade: str) -> None:
        """Those that have been sent on their own."""
        self.trade_count, self._last_trade = trade_count, last_trade

    def add_trades(self, trade_count: int, volume_lots: int | None) -> None:
        if trade_count > self.trade_count and TRADE in self.view.entry_types:
            last_trade = self._log.add_entries(self.trade_count, trade_count, self.entries)
            self._last_trade = last_trade or self._last_trade
            if volume_lots is not None:  # For the version that has no entry for volume.
                self.entries[-1] += f"387={volume_lots}\x01"
        self.trade_count = trade_count

    def add_levels(self, bids: FrozenSide, asks: FrozenSide) -> Iterator[None]:
        """Those that have gone come first, so that a subscriber's book never crosses on the way.

        It pauses whenever it has done a little.
        """
        sides: list[tuple[str, LevelChanges]] = []
        if bids is not self._bids:
            sides.append((BID, LevelChanges(self._bids, bids, is_bid=True)))
        if asks is not self._asks:
            sides.append((OFFER, LevelChanges(self._asks, asks, is_bid=False)))
        self._bids, self._asks = bids, asks
        for kind, changes in sides:
            self._work.add(changes.compare(LOOKS_A_STEP) * LOOK)
            while not changes.is_complete:
                yield
                self._work.add(changes.compare(LOOKS_A_STEP) * LOOK)
            for level in changes.gone:
                if self._add(DELETE, kind, f"270={self._tick.text(level.price)}\x01"):
                    yield
        for kind, changes in sides:
            for level, is_new in changes.fresh:
                price = self._tick.text(level.price)
                fields = f"270={price}\x01271={level.lots}\x01346={level.order_count}\x01"
                if self._add(NEW if is_new else CHANGE, kind, fields):
                    yield

    def finish(self, picture: Picture) -> Iterator[Update | None]:
        """The messages that bring a subscriber up to the picture."""
        while picture.trade_count - self.trade_count > ENTRIES_A_MESSAGE and (
            TRADE in self.view.entry_types
        ):
            self.add_trades(self.trade_count + ENTRIES_A_MESSAGE, None)
            yield self._take_message()
        self.add_trades(picture.trade_count, picture.volume_lots)
        for _ in self.add_levels(picture.bids, picture.asks):
            yield self._take_message() if len(self.entries) >= ENTRIES_A_MESSAGE else None
        self._add_figures(picture.figures)
        while self.entries:
            yield self._take_message()

    def _take_message(self) -> Update:
        entries, self.entries = self.entries[:ENTRIES_A_MESSAGE], self.entries[ENTRIES_A_MESSAGE:]
        return Update(INCREMENTAL_REFRESH, entries)

    def _add_figures(self, now: dict[Figure, str]) -> None:
        shown = self._figures
        if self._last_trade:
            shown = shown | {LAST_TRADE: self._last_trade}
        for figure in shown:
            if figure not in now:
                self._add(DELETE, figure[0], figure[1])
        for figure, fields in now.items():
            if shown.get(figure) != fields:
                # A new entry for the last trade would be counted as one more trade.
                is_new = figure not in shown and figure != LAST_TRADE
                self._add(NEW if is_new else CHANGE, figure[0], fields + figure[1])

    def _add(self, action: str, kind: str, fields: str) -> bool:
        """Says whether there are enough for a message."""
        self._work.add(ENTRY)
        self.entries.append(f"279={action}\x01269={kind}\x0155={self.view.symbol}\x01{fields}")
        return len(self.entries) >= ENTRIES_A_MESSAGE
