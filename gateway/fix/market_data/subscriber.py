"""What one session has asked of market data, and how it is brought up to date."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, final

from gateway.fix.market_data.book_entries import TRADE, Picture, View
from gateway.fix.market_data.feed import Feed, Revision
from gateway.fix.market_data.snapshots import SnapshotBody
from gateway.fix.market_data.updates import ENTRIES_A_MESSAGE, SNAPSHOT, Update
from gateway.fix.session.business_reject import RequestKey
from gateway.fix.session.fan_out import FanOut, Recipient
from gateway.fix.session.session import FixSession
from matching.base.work import BYTES_A_UNIT, ENTRY, LOOK, Work

TRADES_BETWEEN_REVIEWS: Final = 10_000


@final
class Subscription:
    """One book of one request."""

    def __init__(
        self,
        key: RequestKey,
        routing: str,
        view: View,
        book: BookSubscriptions,
        *,
        is_once: bool,
        is_incremental: bool,
    ) -> None:
        self.key: Final = key
        self.routing: Final = routing
        self.heading: Final = f"{routing}262={key[1]}\x01"
        self.view: Final = view
        self.book: Final = book
        self.is_once: Final = is_once
        self.is_incremental: Final = is_incremental
        self.gets_trades: Final = is_incremental and TRADE in view.entry_types
        self.shown: Picture | None = None
        self.trade_count = 0  # Its place in the log of trades, which may be past the picture's.
        self.last_trade = ""  # The last of those past the picture.
        self.last_snapshot: int | None = None  # A hash, since the text may be very long.


@final
class BookSubscriptions:
    """All those to one contract. Each is either owed something, or idle until the book changes."""

    def __init__(self, feed: Feed, fan_out: FanOut) -> None:
        self.feed: Final = feed
        self.all: Final[dict[Subscription, Subscriber]] = {}
        self._fan_out: Final = fan_out
        self._idle: dict[Subscriber, dict[Subscription, None]] = {}
        self._woken_at: Revision = feed.revision()
        self._woken_at_trades = 0
        self._reviewed_at_trades = 0
        self._has_blocked = False  # Some are idle only because their picture could not be had.

    def remove(self, subscription: Subscription) -> None:
        subscriber = self.all.pop(subscription)
        idle = self._idle.get(subscriber)
        if idle is not None:
            idle.pop(subscription, None)
            if not idle:
                del self._idle[subscriber]
        if subscription.shown is not None:
            self.feed.stop_following(subscription.shown, subscription)

    def rest(self, subscriber: Subscriber, subscription: Subscription, *, is_blocked: bool) -> None:
        idle = self._idle.get(subscriber)
        if idle is None:
            idle = self._idle[subscriber] = {}
        idle[subscription] = None
        self._has_blocked = self._has_blocked or is_blocked

    def wake(self) -> None:
        """Owe the idle ones what has changed. While the book is busy, that is trades alone."""
        feed = self.feed
        revision, trade_count = feed.revision(), feed.trades.count
        if feed.is_busy():
            is_due = trade_count - self._woken_at_trades > ENTRIES_A_MESSAGE
        else:
            is_due = revision != self._woken_at or (
                self._has_blocked and not feed.lacks_indicative()
            )
        if is_due:
            self._woken_at, self._woken_at_trades, self._has_blocked = revision, trade_count, False
            for subscriber, idle in self._idle.items():
                subscriber.owed.update(idle)
                self._fan_out.owe(subscriber)
            self._idle = {}

    def review_trades(self, most_waiting: int, work: Work) -> list[Subscription]:
        """Now and then, forget those that all have had. It returns who is too far behind."""
        log = self.feed.trades
        if log.count - self._reviewed_at_trades < TRADES_BETWEEN_REVIEWS:
            return []
        self._reviewed_at_trades, earliest = log.count, log.count
        work.add(len(self.all) * LOOK)
        overrun: list[Subscription] = []
        for subscription in self.all:
            if subscription.gets_trades and subscription.shown is not None:
                earliest = min(earliest, subscription.trade_count)
                if log.count - subscription.trade_count > most_waiting:
                    overrun.append(subscription)
        log.forget_before(earliest)
        return overrun


@final
class Subscriber(Recipient):
    """Its subscriptions are served one at a time, each up to the book as it then is."""

    def __init__(self, session: FixSession, work: Work) -> None:
        super().__init__(session)
        self.subscriptions: Final[dict[RequestKey, list[Subscription]]] = {}
        self.once: Final[dict[Subscription, None]] = {}  # Single snapshots that are not yet sent.
        self.owed: Final[dict[Subscription, None]] = {}  # Longest waiting first.
        self._work: Final = work
        self._served: Subscription | None = None
        self._steps: Iterator[None] | None = None

    def forget(self, subscription: Subscription) -> None:
        self._work.add(ENTRY)
        self.owed.pop(subscription, None)
        self.once.pop(subscription, None)
        subscription.book.remove(subscription)
        if subscription is self._served:
            self._served = self._steps = None

    def is_owed(self) -> bool:
        return self._steps is not None or bool(self.owed)

    def advance(self) -> None:
        steps = self._steps
        if steps is None:
            subscription = next(iter(self.owed))
            del self.owed[subscription]
            self._work.add(ENTRY)
            if self._send_kept(subscription):
                return
            steps = self._serve(subscription)
            self._served, self._steps = subscription, steps
        if next(steps, True):
            self._served = self._steps = None

    def _send_kept(self, subscription: Subscription) -> bool:
        """The usual case: one short message, which has just been made for another subscriber."""
        feed, shown = subscription.book.feed, subscription.shown
        if shown is not None and subscription.is_incremental:
            updates = feed.kept((shown, subscription.trade_count))
        else:
            updates = feed.kept((subscription.view, self.session.version))
        update = None if updates is None else updates.only()
        if updates is None or update is None:
            return False
        if update.kind != SNAPSHOT or _is_different(subscription, hash((0, update.body))):
            self._send(subscription, update)
        self._finish(subscription, updates.picture, is_current=True)
        return True

    def _serve(self, subscription: Subscription) -> Iterator[None]:
        feed, view, shown = subscription.book.feed, subscription.view, subscription.shown
        behind = feed.trades.count - subscription.trade_count
        if subscription.gets_trades and shown is not None and behind > ENTRIES_A_MESSAGE:
            self._send_trades(subscription)
            return
        if feed.is_deep(view) and not feed.is_busy():
            yield from feed.prepare(view)
        picture = feed.picture(view)
        if picture is None:
            subscription.book.rest(self, subscription, is_blocked=True)
            return
        if shown is None or not subscription.is_incremental:
            subscription.shown, subscription.trade_count = picture, picture.trade_count
            yield from self._send_snapshot(subscription, picture)
        else:
            place, last_trade = subscription.trade_count, subscription.last_trade
            updates = feed.increments(view, shown, place, last_trade, picture)
            for update in updates.read():
                if update is not None:
                    self._send(subscription, update)
                yield
        self._finish(subscription, picture, is_current=picture.revision == feed.revision())

    def _finish(self, subscription: Subscription, picture: Picture, *, is_current: bool) -> None:
        subscription.shown = picture
        subscription.trade_count, subscription.last_trade = picture.trade_count, ""
        if subscription.is_once:
            self.forget(subscription)
        elif not is_current:
            self.owed[subscription] = None
        else:
            subscription.book.rest(self, subscription, is_blocked=False)
            if subscription.is_incremental:
                subscription.book.feed.start_following(subscription.view, picture, subscription)

    def _send_trades(self, subscription: Subscription) -> None:
        batch = subscription.book.feed.trades.batch_from(subscription.trade_count)
        self._send(subscription, batch.update)
        subscription.trade_count = batch.end
        subscription.last_trade = batch.last_trade or subscription.last_trade
        self.owed[subscription] = None

    def _send(self, subscription: Subscription, update: Update) -> None:
        body = update.translated(self.session.version, self._work)
        if body:  # A version may be unable to express any of its entries.
            self.publish(update.kind, subscription.heading + body)

    def _send_snapshot(self, subscription: Subscription, picture: Picture) -> Iterator[None]:
        """Unless it looks just like the one before."""
        version = self.session.version
        parts: list[Update] = []
        digest = 0
        for part in subscription.book.feed.snapshot(subscription.view, version, picture).read():
            if parts:
                yield
            if part is not None:
                parts.append(part)
                digest = hash((digest, part.body))
        if not _is_different(subscription, digest):
            return
        if len(parts) == 1:
            self._send(subscription, parts[0])
            return
        body = SnapshotBody()
        for part in parts:
            self._work.add(len(part.body) // BYTES_A_UNIT)
            body.add(part.translated(version, self._work))
            yield
        self.publish_pieces(SNAPSHOT, body.pieces(subscription.heading))


def _is_different(subscription: Subscription, digest: int) -> bool:
    """Whether a snapshot differs from the one before, which it then becomes."""
    earlier, subscription.last_snapshot = subscription.last_snapshot, digest
    return digest != earlier
