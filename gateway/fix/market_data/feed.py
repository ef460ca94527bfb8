"""The subscriptions to one contract. Each update is worked out once for all who share its view."""

from itertools import islice
from typing import Final, final

from gateway.fix.market_data.book_entries import BID, OFFER, View, render
from gateway.fix.market_data.increments import Increments
from gateway.fix.market_data.published_levels import take_touched
from gateway.fix.market_data.subscriber import Audience, Update, Watch
from matching.book.book import BookSide
from matching.model.orders import Trade
from matching.state import Venue

SNAPSHOT: Final = "W"
INCREMENTAL_REFRESH: Final = "X"
# Further views of one book get each turn's net changes, so that no number of them slows an order.
VIEWS_BY_THE_ORDER: Final = 16


@final
class Stream:
    """One view's increments, and those who have had the snapshot that they follow."""

    def __init__(self, venue: Venue, view: View) -> None:
        self.increments: Final = Increments(venue, view)
        self.watches: Final[dict[Watch, Audience]] = {}

    def hand_out(self) -> None:
        for body in self.increments.take():
            update = Update(INCREMENTAL_REFRESH, body)
            for watch, audience in self.watches.items():
                audience.owe(watch, update)


@final
class Feed:
    def __init__(self, venue: Venue, symbol: str) -> None:
        self._venue: Final = venue
        self._symbol: Final = symbol
        self._watches = 0
        self._refreshed: Final[dict[Watch, Audience]] = {}  # Those that get snapshots alone.
        self._streams: Final[dict[View, Stream]] = {}
        self._snapshots: Final[dict[View, tuple[tuple[int, int], Update]]] = {}  # Of this turn.
        self._stirs = 0  # Counts what may change its entries without an order moving.
        self._published = self._revision()
        self._followed = -1

    def is_idle(self) -> bool:
        return self._watches == 0

    def add(self, watch: Watch, audience: Audience) -> None:
        self._watches += 1
        if not watch.is_once and not watch.is_incremental:
            self._refreshed[watch] = audience

    def remove(self, watch: Watch) -> None:
        self._watches -= 1
        self._refreshed.pop(watch, None)
        stream = self._streams.get(watch.view)
        if stream is not None:
            stream.watches.pop(watch, None)
            if not stream.watches:
                del self._streams[watch.view]
                # Any stream that moves up to be followed by the order must first compare it all.
                for side in self._sides().values():
                    side.touched = None

    def join(self, watch: Watch, audience: Audience) -> None:
        """Its increments start here: what came before is for those who joined earlier."""
        stream = self._streams.get(watch.view)
        if stream is None:
            stream = self._streams[watch.view] = Stream(self._venue, watch.view)
        else:
            stream.hand_out()
        stream.watches[watch] = audience

    def snapshot(self, view: View) -> Update:
        revision, kept = self._revision(), self._snapshots.get(view)
        if kept is None or kept[0] != revision:
            kept = self._snapshots[view] = (revision, Update(SNAPSHOT, render(self._venue, view)))
        return kept[1]

    def stir(self) -> None:
        self._stirs += 1

    def note_trade(self, trade: Trade, action: str) -> None:
        self._stirs += 1
        if not trade.is_leg():  # A leg counts in its month's volume, and in none of its prices.
            for stream in self._streams.values():
                stream.increments.add_trade(trade, action)

    def follow(self) -> None:
        """Add the levels that the latest command has changed."""
        revision = self._revision()[0]
        if not self._streams or revision == self._followed:
            return
        self._followed = revision
        changes = {kind: take_touched(side) for kind, side in self._sides().items()}
        for stream in islice(self._streams.values(), VIEWS_BY_THE_ORDER):
            stream.increments.add_levels(changes)

    def publish(self) -> None:
        """Owe each subscriber what has changed."""
        revision = self._revision()
        if revision != self._published:
            self._published = revision
            for watch, audience in self._refreshed.items():
                audience.owed[watch] = None
            for stream in self._streams.values():
                stream.hand_out()

    def finish_turn(self) -> None:
        self._snapshots.clear()

    def _sides(self) -> dict[str, BookSide]:
        market = self._venue.markets.get(self._symbol)
        return {} if market is None else {BID: market.book.bids, OFFER: market.book.asks}

    def _revision(self) -> tuple[int, int]:
        market = self._venue.markets.get(self._symbol)
        return -1 if market is None else market.book.revision(), self._stirs
