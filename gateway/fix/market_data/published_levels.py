"""One side of a book as subscribers last saw it, and the entries that bring them up to date."""

from typing import Final, final

from gateway.fix.market_data.book_entries import BID, View
from matching.query import BookSide, ContractBook, Level

# MDUpdateAction (279).
NEW: Final = "0"
CHANGE: Final = "1"
DELETE: Final = "2"


@final
class PublishedLevel:
    """A level as it was shown."""

    def __init__(self, name: str) -> None:
        self.name: Final = name  # The fields that identify it.
        self.lots = 0
        self.order_count = 0


@final
class PublishedSide:
    def __init__(self, kind: str, view: View) -> None:
        self.kind: Final = kind
        self._is_bid: Final = kind == BID
        self._name: Final = f"269={kind}\x0155={view.symbol}\x01"
        self._depth: Final = view.depth
        self._levels: Final[dict[int, PublishedLevel]] = {}
        self._revision = -1

    def compare(
        self,
        book: ContractBook | None,
        touched: list[int] | None,
        gone: list[str],
        fresh: list[str],
    ) -> None:
        """Add entries for the levels that have `gone`, and those that are new or have changed.

        If `touched` is given, no other price has changed since the last call.
        """
        if book is None:
            self._revision = -1
            for price in list(self._levels):
                self._hide(price, gone)
            return
        side = book.bids if self._is_bid else book.asks
        if side.revision == self._revision:
            return
        self._revision = side.revision
        if touched is not None and not self._may_shift(side, touched):
            for price in touched[::-1] if self._is_bid else touched:
                level = side.level_at(price)
                if level is not None:
                    self._show(book, level, fresh)
                elif price in self._levels:
                    self._hide(price, gone)
            return
        levels = {level.price: level for level in side.top(self._depth)}
        stale = [price for price in self._levels if price not in levels]
        for price in sorted(stale, reverse=self._is_bid):
            self._hide(price, gone)
        for level in levels.values():
            self._show(book, level, fresh)

    def _may_shift(self, side: BookSide, touched: list[int]) -> bool:
        """Whether levels may have crossed the edge of the depth."""
        if self._depth is None or (len(self._levels) < self._depth and side.depth() <= self._depth):
            return False
        return any((price in self._levels) == (side.level_at(price) is None) for price in touched)

    def _hide(self, price: int, entries: list[str]) -> None:
        entries.append(f"279={DELETE}\x01{self._levels.pop(price).name}")

    def _show(self, book: ContractBook, level: Level, entries: list[str]) -> None:
        action, shown = CHANGE, self._levels.get(level.price)
        if shown is None:
            price = book.contract.tick.text(level.price)
            action, shown = NEW, PublishedLevel(f"{self._name}270={price}\x01")
            self._levels[level.price] = shown
        elif shown.lots == level.lots and shown.order_count == level.order_count:
            return
        shown.lots, shown.order_count = level.lots, level.order_count
        entries.append(
            f"279={action}\x01{shown.name}271={shown.lots}\x01346={shown.order_count}\x01"
        )
