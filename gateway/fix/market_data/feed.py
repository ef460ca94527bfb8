"""One contract's market data. Each picture and update is worked out once for all who share it."""

from collections.abc import Iterator
from typing import Final, final

from gateway.fix.market_data.book_entries import (
    BID,
    OFFER,
    OPEN,
    Picture,
    View,
    figures,
    with_implied,
)
from gateway.fix.market_data.increments import Increments
from gateway.fix.market_data.indicative_prices import LOOKS_A_TURN, IndicativePrices
from gateway.fix.market_data.snapshots import snapshot_parts
from gateway.fix.market_data.trade_log import TradeLog
from gateway.fix.market_data.updates import ENTRIES_A_MESSAGE, Updates
from gateway.fix.wire.versions import Version
from matching.base.work import ENTRY
from matching.query import (
    AuctionPlan,
    BookSide,
    ContractBook,
    FrozenSide,
    Uncrossing,
    Venue,
    indicative_plan,
)

# Further views of one book, and deeper ones, get net changes, so that they slow no order.
VIEWS_BY_THE_ORDER: Final = 16
LEVELS_BY_THE_ORDER: Final = 256
TRADES_BY_THE_ORDER: Final = 100
MOST_KEPT: Final = 64  # Of pictures, and of updates, that another subscriber may want.

Revision = tuple[int, int]
NO_LEVELS: Final[FrozenSide] = []


@final
class Feed:
    def __init__(self, venue: Venue, symbol: str, indicatives: IndicativePrices) -> None:
        self.symbol: Final = symbol
        self.trades: Final = TradeLog(symbol, venue.work)
        self._venue: Final = venue
        self._tick: Final = venue.books[symbol].contract.tick
        self._indicatives: Final = indicatives
        self._auction: Uncrossing | None = None
        self._auction_revision: Revision | None = None
        self._plan: AuctionPlan | None = None  # An unfinished one, for that revision.
        self._changes = 0  # Counts what may change its entries without an order moving.
        self._followed: Final[dict[Picture, Increments]] = {}  # By where each starts.
        # These hold for the one revision.
        self._kept_revision = self.revision()
        self._pictures: Final[dict[View, Picture]] = {}
        self._updates: Final[dict[object, Updates]] = {}

    def revision(self) -> Revision:
        book = self._book()
        return -1 if book is None else book.revision(), self._changes + self.trades.count

    def note_change(self) -> None:
        self._changes += 1

    def is_busy(self) -> bool:
        """Whether a sweep, an auction or a removal has left the book half changed."""
        book = self._book()
        return book is not None and book.is_busy

    # The indicative price

    def lacks_indicative(self) -> bool:
        book = self._book()
        return (
            book is not None
            and self._indicatives.must_wait(book)
            and self._auction_revision != self.revision()
        )

    def _seek_indicative(self, book: ContractBook, revision: Revision) -> None:
        """If it takes more than a turn can spare, pictures have none until it is found."""
        self.drop_plan()
        plan = indicative_plan(book)
        self._auction, self._auction_revision = None, revision
        if plan is not None and self._indicatives.begin(book, plan):
            self._auction = plan.uncrossing
        else:
            self._plan = plan

    def advance_plan(self) -> bool:
        """Go on seeking that price, unless the book has changed. Says whether it did."""
        plan = self._plan
        if plan is None:
            return False
        if self._auction_revision != self.revision():
            self.drop_plan()
            return False
        if plan.advance(LOOKS_A_TURN):
            self.note_change()
            self._auction, self._auction_revision, self._plan = (
                plan.uncrossing,
                self.revision(),
                None,
            )
        return True

    def drop_plan(self) -> None:
        if self._plan is not None:
            self._plan.stop()
            self._plan = None

    def has_plan(self) -> bool:
        return self._plan is not None

    # Pictures

    def is_deep(self, view: View) -> bool:
        book = self._book()
        return book is not None and (
            _depth(book.bids, BID, view) > LEVELS_BY_THE_ORDER
            or _depth(book.asks, OFFER, view) > LEVELS_BY_THE_ORDER
        )

    def prepare(self, view: View) -> Iterator[None]:
        """Do in steps what would make the picture of a deep view take long."""
        book = self._book()
        if book is not None:
            yield from book.bids.priced.prepare_freeze(_depth(book.bids, BID, view))
            yield from book.asks.priced.prepare_freeze(_depth(book.asks, OFFER, view))

    def picture(self, view: View) -> Picture | None:
        """None if it cannot be had yet."""
        revision = self.revision()
        if self.is_busy() or (OPEN in view.entry_types and self.lacks_indicative()):
            return None
        if revision != self._kept_revision or len(self._pictures) > MOST_KEPT:
            self._pictures.clear()
            self._updates.clear()
            self._kept_revision = revision
        picture = self._pictures.get(view)
        if picture is None:
            picture = self._pictures[view] = self._take_picture(view, revision)
        return picture

    def forget_shared(self) -> None:
        """Current pictures stay, so that whoever subscribes next is in step with the others."""
        if self._kept_revision != self.revision():
            self._pictures.clear()
        self._updates.clear()

    def _take_picture(self, view: View, revision: Revision) -> Picture:
        book, trade_count = self._book(), self.trades.count
        self._venue.work.add(len(view.entry_types) * ENTRY)
        if book is None:  # Its month has expired.
            return Picture(revision, NO_LEVELS, NO_LEVELS, {}, trade_count, None)
        if OPEN in view.entry_types and self._auction_revision != revision:
            self._seek_indicative(book, revision)
        return Picture(
            revision,
            _freeze(book.bids, BID, view),
            _freeze(book.asks, OFFER, view),
            figures(self._venue, book, view.entry_types, self._auction),
            trade_count,
            self._volume_lots(book),
        )

    # Updates, to the picture that has just been taken

    def kept(self, key: object) -> Updates | None:
        """Those just made for another subscriber, under the key of `snapshot` or `increments`."""
        updates = self._updates.get(key)
        is_current = updates is not None and self._kept_revision == self.revision()
        return updates if is_current else None

    def snapshot(self, view: View, version: Version, picture: Picture) -> Updates:
        kept = self._updates.get((view, version))
        if kept is not None:
            return kept
        asked = with_implied(view, version.implied_entry_types)
        parts = snapshot_parts(picture, asked, self._tick, self._venue.work)
        return self._keep((view, version), Updates(picture, parts))

    def increments(
        self, view: View, shown: Picture, trade_count: int, last_trade: str, picture: Picture
    ) -> Updates:
        """For a subscriber that has had the trades up to that count since it was `shown`."""
        key = (shown, trade_count)
        kept = self._updates.get(key)
        if kept is not None:
            return kept
        increments = self._followed.pop(shown, None)
        if increments is not None:
            increments.followers.clear()
        if increments is None or trade_count != shown.trade_count:
            increments = self._increments_from(view, shown)
            increments.skip_trades(trade_count, last_trade)
        return self._keep(key, Updates(picture, increments.finish(picture)))

    def _keep(self, key: object, updates: Updates) -> Updates:
        if len(self._updates) >= MOST_KEPT:
            del self._updates[next(iter(self._updates))]
        self._updates[key] = updates
        return updates

    # Following a view order by order

    def start_following(self, view: View, shown: Picture, follower: object) -> None:
        followed = self._followed
        if shown not in followed and len(followed) < VIEWS_BY_THE_ORDER and not self.is_deep(view):
            followed[shown] = self._increments_from(view, shown)
        if shown in followed:
            followed[shown].followers.add(follower)

    def stop_following(self, shown: Picture, follower: object) -> None:
        increments = self._followed.get(shown)
        if increments is not None:
            increments.followers.discard(follower)
            if not increments.followers:
                del self._followed[shown]

    def follow(self) -> None:
        """Add what the latest command has changed. What is passed over is in the net change."""
        book = self._book()
        if book is None or book.is_busy:
            return
        for increments in self._followed.values():
            view, trade_count = increments.view, self.trades.count
            if (
                len(increments.entries) < ENTRIES_A_MESSAGE
                and trade_count - increments.trade_count <= TRADES_BY_THE_ORDER
                and not self.is_deep(view)
            ):
                if trade_count != increments.trade_count:
                    increments.add_trades(trade_count, self._volume_lots(book))
                bids, asks = _freeze(book.bids, BID, view), _freeze(book.asks, OFFER, view)
                for _ in increments.add_levels(bids, asks):
                    pass

    def _increments_from(self, view: View, shown: Picture) -> Increments:
        return Increments(view, shown, self._tick, self.trades, self._venue.work)

    def _volume_lots(self, book: ContractBook) -> int | None:
        is_spread = book.legs is not None
        return None if is_spread else self._venue.statistics.today(self.symbol).volume_lots

    def _book(self) -> ContractBook | None:
        return self._venue.books.get(self.symbol)


def _depth(side: BookSide, kind: str, view: View) -> int:
    if kind not in view.entry_types:
        return 0
    return side.depth() if view.depth is None else min(side.depth(), view.depth)


def _freeze(side: BookSide, kind: str, view: View) -> FrozenSide:
    depth = _depth(side, kind, view)
    return side.priced.freeze(depth) if depth else NO_LEVELS
