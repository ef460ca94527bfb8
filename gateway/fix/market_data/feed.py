"""The subscriptions to one contract. Each update is worked out once for all who share its view."""

from itertools import islice
from typing import Final, final

from gateway.fix.market_data.book_entries import BID, OFFER, View, render
from gateway.fix.market_data.increments import Increments
from gateway.fix.market_data.subscriber import Subscriber, Subscription, Update
from matching.model.events import OrderAmended, OrderEvent
from matching.model.orders import Side, Trade
from matching.query import Venue

SNAPSHOT: Final = "W"
INCREMENTAL_REFRESH: Final = "X"
# Further views of one book get each turn's net changes, so that no number of them slows an order.
VIEWS_BY_THE_ORDER: Final = 16


@final
class Stream:
    """One view's increments, and those who have had the snapshot that they follow."""

    def __init__(self, venue: Venue, view: View) -> None:
        self.increments: Final = Increments(venue, view)
        self.subscriptions: Final[dict[Subscription, Subscriber]] = {}
        self.is_followed = False  # Whether it has seen every command since it last compared all.

    def distribute(self) -> None:
        for body in self.increments.take():
            update = Update(INCREMENTAL_REFRESH, body)
            for subscription, subscriber in self.subscriptions.items():
                subscriber.owe(subscription, update)


@final
class Feed:
    def __init__(self, venue: Venue, symbol: str) -> None:
        self._venue: Final = venue
        self._symbol: Final = symbol
        self._subscriptions = 0
        self._refreshed: Final[dict[Subscription, Subscriber]] = {}  # These get snapshots alone.
        self._streams: Final[dict[View, Stream]] = {}
        self._snapshots: Final[dict[View, tuple[tuple[int, int], Update]]] = {}  # Of this turn.
        self._changes = 0  # Counts what may change its entries without an order moving.
        self._published = self._revision()
        self._touched: dict[str, set[int]] = {}  # By side, the prices of this command's orders.

    def is_idle(self) -> bool:
        return self._subscriptions == 0

    def add(self, subscription: Subscription, subscriber: Subscriber) -> None:
        self._subscriptions += 1
        if not subscription.is_once and not subscription.is_incremental:
            self._refreshed[subscription] = subscriber

    def remove(self, subscription: Subscription) -> None:
        self._subscriptions -= 1
        self._refreshed.pop(subscription, None)
        stream = self._streams.get(subscription.view)
        if stream is not None:
            stream.subscriptions.pop(subscription, None)
            if not stream.subscriptions:
                del self._streams[subscription.view]

    def join(self, subscription: Subscription, subscriber: Subscriber) -> None:
        """Its increments start here: what came before is for those who joined earlier."""
        stream = self._streams.get(subscription.view)
        if stream is None:
            stream = self._streams[subscription.view] = Stream(self._venue, subscription.view)
        else:
            stream.distribute()
        stream.subscriptions[subscription] = subscriber

    def snapshot(self, view: View) -> Update:
        revision, kept = self._revision(), self._snapshots.get(view)
        if kept is None or kept[0] != revision:
            kept = self._snapshots[view] = (revision, Update(SNAPSHOT, render(self._venue, view)))
        return kept[1]

    def note_change(self) -> None:
        self._changes += 1

    def note_trade(self, trade: Trade, action: str) -> None:
        self._changes += 1
        if not trade.is_leg():  # A leg counts in its month's volume, and in none of its prices.
            for stream in self._streams.values():
                stream.increments.add_trade(trade, action)

    def note_order(self, event: OrderEvent) -> None:
        if self._streams:
            order = event.order
            prices = self._touched.setdefault(BID if order.side is Side.BUY else OFFER, set())
            if order.price is not None:
                prices.add(order.price)
            if isinstance(event, OrderAmended) and event.previous_price is not None:
                prices.add(event.previous_price)

    def follow(self) -> None:
        """Add the levels that the latest command has changed."""
        if self._touched:
            touched = {kind: sorted(prices) for kind, prices in self._touched.items()}
            self._touched = {}
            for stream in islice(self._streams.values(), VIEWS_BY_THE_ORDER):
                stream.increments.add_levels(touched if stream.is_followed else {})
                stream.is_followed = True

    def publish(self) -> None:
        """Owe each subscriber what has changed."""
        revision = self._revision()
        if revision != self._published:
            self._published = revision
            for subscription, subscriber in self._refreshed.items():
                subscriber.owed[subscription] = None
            for stream in self._streams.values():
                stream.distribute()

    def finish_turn(self) -> None:
        self._snapshots.clear()

    def _revision(self) -> tuple[int, int]:
        book = self._venue.books.get(self._symbol)
        return -1 if book is None else book.revision(), self._changes
