"""MarketDataRequest: snapshots of a book, once or whenever it changes."""

from dataclasses import dataclass, field

from gateway.fix.decoding import with_month
from gateway.fix.session import FixSession
from gateway.fix.wire import Message, plain_text, read_count
from matching.market.market import Market
from matching.venue import Venue

SNAPSHOT = "W"
REQUEST_REJECT = "Y"
BID, OFFER, TRADE = "0", "1", "2"
ONCE, SUBSCRIBE, UNSUBSCRIBE = "0", "1", "2"


class RequestRefusedError(Exception):
    def __init__(self, code: str | None, text: str) -> None:
        super().__init__(text)
        self.code = code  # MDReqRejReason (281).


@dataclass(frozen=True)
class View:
    """What a subscriber sees of a book. It is rendered once for all who share it."""

    symbol: str
    depth: int | None
    entry_types: frozenset[str]


@dataclass
class Feed:
    revision: tuple[int, int | None] | None
    body: str
    subscribers: dict[tuple[FixSession, str], None] = field(default_factory=dict)


class MarketData:
    def __init__(self, venue: Venue, most_subscriptions: int) -> None:
        self._venue = venue
        self._most_subscriptions = most_subscriptions
        self._feeds: dict[View, Feed] = {}
        self._subscriptions: dict[FixSession, dict[str, list[View]]] = {}

    def request(self, session: FixSession, message: Message) -> None:
        request_id, kind = message.fields[262], message.fields[263]
        try:
            if kind == UNSUBSCRIBE:
                self._unsubscribe(session, request_id)
                return
            views = self._read_views(session, message)
        except RequestRefusedError as error:
            code = "" if error.code is None else f"281={error.code}\x01"
            text = plain_text(str(error))
            session.publish(REQUEST_REJECT, f"262={request_id}\x01{code}58={text}\x01")
            return
        if kind == SUBSCRIBE:
            self._subscriptions.setdefault(session, {})[request_id] = views
        for view in views:
            feed = self._feeds.get(view) or Feed(None, "")
            self._refresh(view, feed)
            session.publish(SNAPSHOT, f"262={request_id}\x01{feed.body}")
            if kind == SUBSCRIBE:
                feed.subscribers[session, request_id] = None
                self._feeds[view] = feed

    def disconnected(self, session: FixSession) -> None:
        for request_id in list(self._subscriptions.get(session, ())):
            self._unsubscribe(session, request_id)

    def publish(self) -> None:
        """Send the books that have changed. Once a turn, so a busy book costs no more."""
        for view, feed in self._feeds.items():
            self._refresh(view, feed)

    def _refresh(self, view: View, feed: Feed) -> None:
        market = self._venue.markets.get(view.symbol)
        revision = None if market is None else (market.book.revision(), market.last_price)
        if revision == feed.revision:
            return
        body = _render(view, market)
        if body != feed.body:
            for session, request_id in feed.subscribers:
                session.publish(SNAPSHOT, f"262={request_id}\x01{body}")
        feed.revision, feed.body = revision, body

    def _unsubscribe(self, session: FixSession, request_id: str) -> None:
        views = self._subscriptions.get(session, {}).pop(request_id, None)
        if views is None:
            raise RequestRefusedError(None, f"no subscription has the MDReqID {request_id}")
        for view in views:
            subscribers = self._feeds[view].subscribers
            del subscribers[session, request_id]
            if not subscribers:
                del self._feeds[view]

    def _read_views(self, session: FixSession, message: Message) -> list[View]:
        fields = message.fields
        subscribed = self._subscriptions.get(session, {})
        if fields[262] in subscribed:
            raise RequestRefusedError("1", f"MDReqID {fields[262]} is in use")
        if fields[263] == SUBSCRIBE and fields.get(265, "0") != "0":
            raise RequestRefusedError("6", "only full refresh is supported: use MDUpdateType 0")
        if fields.get(266) == "N":
            raise RequestRefusedError("7", "books are published by price level, not by order")
        entry_types = frozenset(message.values(269))
        if not entry_types or not entry_types <= {BID, OFFER, TRADE}:
            raise RequestRefusedError("8", "MDEntryType must be 0 (bid), 1 (offer) or 2 (trade)")
        depth = self._read_depth(fields[264])
        views = [View(symbol, depth, entry_types) for symbol in self._read_symbols(message)]
        held = sum(map(len, subscribed.values()))
        if fields[263] == SUBSCRIBE and held + len(views) > self._most_subscriptions:
            raise RequestRefusedError(
                "2", f"over the limit of {self._most_subscriptions} books (subscriptions)"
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


def _render(view: View, market: Market | None) -> str:
    entries: list[str] = []
    if market is not None:  # Its month may have expired.
        text = market.contract.tick.text
        for kind, side in ((BID, market.book.bids), (OFFER, market.book.asks)):
            if kind in view.entry_types:
                entries += [
                    f"269={kind}\x01270={text(level.price)}\x01271={level.lots}\x01"
                    f"346={level.order_count}\x01"
                    for level in side.top(view.depth)
                ]
        if TRADE in view.entry_types and market.last_price is not None:
            entries.append(f"269=2\x01270={text(market.last_price)}\x01271={market.last_lots}\x01")
    return f"55={view.symbol}\x01268={len(entries)}\x01{''.join(entries)}"
