"""What one session has asked of market data, and what it is still owed."""

from collections import deque
from typing import Final, final

from gateway.fix.market_data.book_entries import View
from gateway.fix.session.business_reject import RequestKey
from gateway.fix.session.session import FixSession

# A session's share of a turn. What is over it waits.
BYTES_A_TURN: Final = 128 * 1024
FRAMING_BYTES: Final = 100
MOST_WAITING_BYTES: Final = 64 * 1024 * 1024


@final
class Update:
    """A message without its MDReqID, translated once for each version that is sent it."""

    def __init__(self, kind: str, body: str) -> None:
        self.kind: Final = kind
        self.body: Final = body
        self._translations: Final[dict[str, str]] = {}

    def translated_for(self, session: FixSession) -> str:
        translated = self._translations.get(session.version.name)
        if translated is None:
            translated = session.version.translate(self.kind, self.body)
            self._translations[session.version.name] = translated
        return translated


@final
class Subscription:
    """One book of one request."""

    def __init__(
        self, key: RequestKey, routing: str, view: View, *, is_once: bool, is_incremental: bool
    ) -> None:
        self.key: Final = key
        self.routing: Final = routing
        self.heading: Final = f"{routing}262={key[1]}\x01"
        self.view: Final = view
        self.is_once: Final = is_once
        self.is_incremental: Final = is_incremental
        self.last_snapshot: int | None = None  # A hash, since the text may be very long.
        self.waiting: Final[deque[Update]] = deque()  # Increments, earliest first.

    def size_of(self, update: Update) -> int:
        return FRAMING_BYTES + len(self.heading) + len(update.body)


@final
class Subscriber:
    def __init__(self, session: FixSession) -> None:
        self.session: Final = session
        self.subscriptions: Final[dict[RequestKey, list[Subscription]]] = {}
        self.books = 0  # Over all its subscriptions.
        self.owed: Final[dict[Subscription, None]] = {}  # Longest waiting first.
        self.owed_once = 0
        self.waiting_bytes = 0
        self.overrun: Final[dict[RequestKey, None]] = {}  # Those that have too much waiting.
        self._spent_bytes = 0

    def owe(self, subscription: Subscription, update: Update) -> None:
        subscription.waiting.append(update)
        self.owed[subscription] = None
        self.waiting_bytes += subscription.size_of(update)
        if self.waiting_bytes > MOST_WAITING_BYTES:
            self.overrun[subscription.key] = None

    def forget(self, subscription: Subscription) -> None:
        self.owed.pop(subscription, None)
        self.overrun.pop(subscription.key, None)
        self.waiting_bytes -= sum([subscription.size_of(update) for update in subscription.waiting])

    def next_owed(self) -> Subscription | None:
        """None too if the session has had its share of this turn."""
        if not self.owed or self._spent_bytes >= BYTES_A_TURN:
            return None
        subscription = next(iter(self.owed))
        del self.owed[subscription]
        if subscription.is_once:
            self.owed_once -= 1
        return subscription

    def send_snapshot(self, subscription: Subscription, snapshot: Update) -> None:
        """Unless it looks just like the one before."""
        self._spent_bytes += subscription.size_of(snapshot)
        if hash(snapshot.body) != subscription.last_snapshot:
            subscription.last_snapshot = hash(snapshot.body)
            self._publish(subscription, snapshot)

    def send_increment(self, subscription: Subscription) -> None:
        update = subscription.waiting.popleft()
        size = subscription.size_of(update)
        self._spent_bytes += size
        self.waiting_bytes -= size
        if subscription.waiting:
            self.owed[subscription] = None
        self._publish(subscription, update)

    def finish_turn(self) -> None:
        self._spent_bytes = max(self._spent_bytes - BYTES_A_TURN, 0)

    def _publish(self, subscription: Subscription, update: Update) -> None:
        body = update.translated_for(self.session)
        if body:  # A version may be unable to express any of its entries.
            self.session.publish_translated(update.kind, subscription.heading + body)
