"""MarketDataRequest: snapshots of a book and its figures, once or whenever they change."""

from gateway.fix.book_entries import ENTRY_TYPES, View, render
from gateway.fix.decoding import with_month
from gateway.fix.service import Answer, Service
from gateway.fix.session import FixSession
from gateway.fix.wire import Message, plain_text, read_count
from matching.events import ChangeRefused, Event, OrderRefused, Traded
from matching.venue import Venue

SNAPSHOT = "W"
REQUEST_REJECT = "Y"
ONCE, SUBSCRIBE, UNSUBSCRIBE = "0", "1", "2"

# A session's share of a turn. What is over it waits, and then shows the book as it has become.
BYTES_A_TURN = 128 * 1024
FRAMING_BYTES = 100

Revision = tuple[int, int, int] | None


class RequestRefusedError(Exception):
    def __init__(self, code: str | None, text: str) -> None:
        super().__init__(text)
        self.code = code  # MDReqRejReason (281).


class Watch:
    """One book of one request."""

    def __init__(self, request_id: str, view: View, *, is_once: bool) -> None:
        self.request_id = request_id
        self.view = view
        self.is_once = is_once
        self.last_sent: int | None = None  # A hash, since the text may be very long.


class Audience:
    """What one session has asked for, and is still owed."""

    def __init__(self) -> None:
        self.subscriptions: dict[str, list[Watch]] = {}
        self.books = 0  # Over all its subscriptions.
        self.owed: dict[Watch, None] = {}  # Longest waiting first.
        self.owed_once = 0
        self.spent_bytes = 0


class Feed:
    """The subscriptions to one symbol."""

    def __init__(self, revision: Revision) -> None:
        self.revision = revision
        self.watches: dict[Watch, Audience] = {}


class MarketData(Service):
    def __init__(self, venue: Venue, most_subscriptions: int) -> None:
        self._venue = venue
        self._most_subscriptions = most_subscriptions
        self._feeds: dict[str, Feed] = {}
        self._audiences: dict[FixSession, Audience] = {}
        self._rendered: dict[View, tuple[Revision, str]] = {}  # In this turn.
        self._trades: dict[str, int] = {}  # By symbol: the latest trade's id.
        self._epoch = 0  # Counts what may change any book's entries without an order moving.

    def answers(self) -> dict[str, Answer]:
        return {"V": self.request}

    def request(self, session: FixSession, message: Message) -> None:
        request_id, kind = message.fields[262], message.fields[263]
        audience = self._audiences.setdefault(session, Audience())
        try:
            if kind == UNSUBSCRIBE:
                self._unsubscribe(audience, request_id)
                return
            views = self._read_views(audience, message)
        except RequestRefusedError as error:
            code = "" if error.code is None else f"281={error.code}\x01"
            text = plain_text(str(error))
            session.publish(REQUEST_REJECT, f"262={request_id}\x01{code}58={text}\x01")
            return
        watches = [Watch(request_id, view, is_once=kind != SUBSCRIBE) for view in views]
        if kind == SUBSCRIBE:
            self._subscribe(audience, request_id, watches)
        else:
            audience.owed_once += len(watches)
        audience.owed.update(dict.fromkeys(watches))
        self._serve(session, audience)

    def disconnected(self, session: FixSession) -> None:
        audience = self._audiences.pop(session, None)
        if audience is not None:
            for request_id in list(audience.subscriptions):
                self._unsubscribe(audience, request_id)

    def note(self, event: Event) -> None:
        """Any event but an order's own."""
        if isinstance(event, Traded):  # A spread's leg leaves its month's book as it was.
            self._trades[event.trade.contract.symbol] = event.trade.trade_id
        elif not isinstance(event, (OrderRefused, ChangeRefused)):
            self._epoch += 1
            self._trades.clear()

    def finish_turn(self) -> None:
        """Send the books that have changed. Once a turn, so a busy book costs no more."""
        for symbol, feed in self._feeds.items():
            revision = self._revision(symbol)
            if revision != feed.revision:
                feed.revision = revision
                for watch, audience in feed.watches.items():
                    audience.owed[watch] = None
        for session, audience in self._audiences.items():
            self._serve(session, audience)
            audience.spent_bytes = max(audience.spent_bytes - BYTES_A_TURN, 0)
        self._rendered.clear()

    def _serve(self, session: FixSession, audience: Audience) -> None:
        while audience.owed and audience.spent_bytes < BYTES_A_TURN:
            watch = next(iter(audience.owed))
            del audience.owed[watch]
            if watch.is_once:
                audience.owed_once -= 1
            body = self._body(watch.view)
            audience.spent_bytes += FRAMING_BYTES + len(watch.request_id) + len(body)
            if hash(body) != watch.last_sent:
                watch.last_sent = hash(body)
                session.publish(SNAPSHOT, f"262={watch.request_id}\x01{body}")

    def _revision(self, symbol: str) -> Revision:
        market = self._venue.markets.get(symbol)
        if market is None:
            return None
        return market.book.revision(), self._trades.get(symbol, 0), self._epoch

    def _body(self, view: View) -> str:
        revision, rendered = self._revision(view.symbol), self._rendered.get(view)
        if rendered is None or rendered[0] != revision:
            rendered = self._rendered[view] = (revision, render(self._venue, view))
        return rendered[1]

    def _subscribe(self, audience: Audience, request_id: str, watches: list[Watch]) -> None:
        audience.subscriptions[request_id] = watches
        audience.books += len(watches)
        for watch in watches:
            symbol = watch.view.symbol
            feed = self._feeds.setdefault(symbol, Feed(self._revision(symbol)))
            feed.watches[watch] = audience

    def _unsubscribe(self, audience: Audience, request_id: str) -> None:
        watches = audience.subscriptions.pop(request_id, None)
        if watches is None:
            raise RequestRefusedError(None, f"no subscription has the MDReqID {request_id}")
        audience.books -= len(watches)
        for watch in watches:
            audience.owed.pop(watch, None)
            feed = self._feeds[watch.view.symbol]
            del feed.watches[watch]
            if not feed.watches:
                del self._feeds[watch.view.symbol]

    def _read_views(self, audience: Audience, message: Message) -> list[View]:
        fields, most = message.fields, self._most_subscriptions
        if fields[262] in audience.subscriptions:
            raise RequestRefusedError("1", f"MDReqID {fields[262]} is in use")
        if fields[263] == SUBSCRIBE and fields.get(265, "0") != "0":
            raise RequestRefusedError("6", "only full refresh is supported: use MDUpdateType 0")
        if fields.get(266) == "N":
            raise RequestRefusedError("7", "books are published by price level, not by order")
        entry_types = frozenset(message.values(269))
        if not entry_types or not entry_types <= ENTRY_TYPES:
            known = ", ".join(sorted(ENTRY_TYPES))
            raise RequestRefusedError("8", f"MDEntryType must be among {known}")
        depth = self._read_depth(fields[264])
        views = [View(symbol, depth, entry_types) for symbol in self._read_symbols(message)]
        if fields[263] == SUBSCRIBE and audience.books + len(views) > most:
            raise RequestRefusedError("2", f"over the limit of {most} books (subscriptions)")
        if fields[263] != SUBSCRIBE and audience.owed_once >= most:
            raise RequestRefusedError(
                "2", f"over the limit of {most} snapshots waiting to be sent (subscriptions)"
            )
        return views

    def _read_depth(self, text: str) -> int | None:
        published: int | None = self._venue.charter.rulebook.depth_levels
        if not text.strip("0"):
            return published
        depth = read_count(text)
        if depth == 0:
            raise RequestRefusedError("5", f"MarketDepth {text} is not 0 or more")
        if published is not None and depth > published:
            raise RequestRefusedError("5", f"MarketDepth {text} is over the {published} published")
        return depth

    def _read_symbols(self, message: Message) -> list[str]:
        symbols: list[str] = []
        for tag, value in message.pairs():
            if tag == 55:
                symbols.append(value)
            elif tag == 200 and symbols:
                symbols[-1] = with_month(symbols[-1], value)
        if not symbols:
            raise RequestRefusedError("0", "the request names no Symbol (55)")
        for symbol in symbols:
            if symbol not in self._venue.markets:
                raise RequestRefusedError("0", f"symbol {symbol} is not listed")
        return list(dict.fromkeys(symbols))
