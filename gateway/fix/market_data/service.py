"""MarketDataRequest: a book and its figures, once, or as snapshots or increments as they change."""

from collections.abc import Callable
from typing import Final

from gateway.config.tables import Limits
from gateway.fix.market_data.book_entries import View
from gateway.fix.market_data.feed import Feed
from gateway.fix.market_data.indicative_prices import IndicativePrices
from gateway.fix.market_data.request import read_views, wants_increments
from gateway.fix.market_data.subscriber import (
    BookSubscriptions,
    Subscriber,
    Subscription,
)
from gateway.fix.session.business_reject import RequestKey, key_of
from gateway.fix.session.fan_out import FanOut
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import SUBSCRIBE, UNSUBSCRIBE
from gateway.fix.wire.message import Message, plain_text
from gateway.fix.wire.routing import reply_routing
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY, STEP
from matching.model.events import (
    ChangeRejected,
    Event,
    OrderEvent,
    OrderRejected,
    Traded,
    TradeRevised,
)
from matching.model.orders import Trade
from matching.query import Venue

UNITS_A_TURN: Final = 2 * STEP
TRADE_BYTES: Final = 32  # What a trade that waits for a subscription counts for.

REQUEST_REJECT: Final = "Y"
# MDReqRejReason (281). It is left out for a reason that is not listed.
REJECT_CODES: Final = {
    RejectReason.UNKNOWN_SYMBOL: "0",
    RejectReason.DUPLICATE: "1",
    RejectReason.EXCESSIVE: "2",
    RejectReason.BAD_DEPTH: "5",
    RejectReason.BAD_UPDATE_TYPE: "6",
    RejectReason.BAD_AGGREGATION: "7",
    RejectReason.BAD_ENTRY_TYPE: "8",
}


class MarketDataService(Service):
    def __init__(
        self,
        venue: Venue,
        limits: Limits,
        wake: Callable[[], None],
        monotonic_ns: Callable[[], int],
    ) -> None:
        self._venue = venue
        self._most_subscriptions = limits.subscriptions
        self._most_trades_waiting = limits.unsent_bytes // TRADE_BYTES
        self._wake = wake
        self._fan_out = FanOut(venue.work, wake, UNITS_A_TURN)
        self._indicatives = IndicativePrices(venue.work, monotonic_ns)
        self._books: dict[str, BookSubscriptions] = {}
        self._subscribers: dict[FixSession, Subscriber] = {}

    def answers(self) -> dict[str, Answer]:
        return {"V": self.request}

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        _refuse(session, request.fields[262], reply_routing(request.fields), error)

    def request(self, session: FixSession, message: Message) -> None:
        key, kind = key_of(message), message.fields[263]
        subscriber = self._subscribers.get(session)
        if subscriber is None:
            subscriber = self._subscribers[session] = Subscriber(session, self._venue.work)
        is_once = kind != SUBSCRIBE
        try:
            if kind == UNSUBSCRIBE:
                _unsubscribe(subscriber, key)
                return
            if key in subscriber.subscriptions:
                raise Reject(f"MDReqID {key[1]} is in use", RejectReason.DUPLICATE)
            is_incremental = not is_once and wants_increments(message)
            views = read_views(self._venue, message)
            self._venue.work.add(len(views) * ENTRY)
            self._check_count(subscriber, len(views), is_once=is_once)
        except Reject as error:
            self.refuse(session, message, error)
            return
        routing = reply_routing(message.fields)
        subscriptions = [
            Subscription(
                key, routing, view, self._book(view), is_once=is_once, is_incremental=is_incremental
            )
            for view in views
        ]
        for subscription in subscriptions:
            subscription.book.all[subscription] = subscriber
            subscriber.owed[subscription] = None
            if is_once:
                subscriber.once[subscription] = None
        if not is_once:
            subscriber.subscriptions[key] = subscriptions
            subscriber.subscription_count += len(subscriptions)
        self._fan_out.serve_now(subscriber)

    def disconnected(self, session: FixSession) -> None:
        subscriber = self._subscribers.pop(session, None)
        if subscriber is not None:
            self._fan_out.forget(subscriber)
            for key in list(subscriber.subscriptions):
                _unsubscribe(subscriber, key)
            for subscription in list(subscriber.once):
                subscriber.forget(subscription)

    def note(self, event: Event) -> None:
        if not self._books:
            return
        if isinstance(event, Traded):
            self._note_trade(event.trade, event.trade)
        elif isinstance(event, TradeRevised):
            self._note_trade(event.new or event.old, event)
        elif not isinstance(event, (OrderRejected, ChangeRejected)):
            for book in self._books.values():
                book.feed.note_change()

    def finish_command(self, events: list[Event]) -> None:
        """Its entries follow those of the commands before it, in the turn's one message."""
        if not self._books:
            return
        latest = ""
        for event in events:
            if isinstance(event, OrderEvent) and event.order.contract.symbol != latest:
                latest = event.order.contract.symbol
                book = self._books.get(latest)
                if book is not None:
                    book.feed.follow()

    def finish_turn(self) -> None:
        """Send what has changed. Once a turn, so that a busy book costs no more messages."""
        has_planned = False  # One book a turn.
        for book in self._books.values():
            has_planned = has_planned or book.feed.advance_plan()
            for subscription in book.review_trades(self._most_trades_waiting, self._venue.work):
                _end_overrun(book.all[subscription], subscription, self._most_trades_waiting)
            book.wake()
        has_more = self._fan_out.finish_turn()
        for book in list(self._books.values()):
            if not book.all:
                book.feed.drop_plan()
                del self._books[book.feed.symbol]
            elif not has_more:
                book.feed.forget_shared()
            if book.feed.has_plan():
                self._wake()

    def _book(self, view: View) -> BookSubscriptions:
        book = self._books.get(view.symbol)
        if book is None:
            feed = Feed(self._venue, view.symbol, self._indicatives)
            book = self._books[view.symbol] = BookSubscriptions(feed, self._fan_out)
        return book

    def _note_trade(self, trade: Trade, logged: Trade | TradeRevised) -> None:
        book = self._books.get(trade.contract.symbol)
        if book is None:
            return
        if trade.is_leg():  # It counts in its month's volume, and in none of its prices.
            book.feed.note_change()
        else:
            book.feed.trades.append(logged)

    def _check_count(self, subscriber: Subscriber, more: int, *, is_once: bool) -> None:
        most = self._most_subscriptions
        if not is_once and subscriber.subscription_count + more > most:
            raise Reject(f"over the limit of {most} books (subscriptions)", RejectReason.EXCESSIVE)
        if is_once and len(subscriber.once) >= most:
            text = f"over the limit of {most} snapshots waiting to be sent (subscriptions)"
            raise Reject(text, RejectReason.EXCESSIVE)


def _end_overrun(subscriber: Subscriber, subscription: Subscription, most: int) -> None:
    """No trade may be skipped, so a subscription that falls too far behind must end."""
    _unsubscribe(subscriber, subscription.key)
    text = f"over {most} trades are waiting to be sent (unsent_bytes); subscribe again"
    error = Reject(text, RejectReason.EXCESSIVE)
    _refuse(subscriber.session, subscription.key[1], subscription.routing, error)


def _unsubscribe(subscriber: Subscriber, key: RequestKey) -> None:
    subscriptions = subscriber.subscriptions.pop(key, None)
    if subscriptions is None:
        text = f"no subscription has the MDReqID {key[1]}"
        raise Reject(text, RejectReason.UNKNOWN_NUMBER)
    subscriber.subscription_count -= len(subscriptions)
    for subscription in subscriptions:
        subscriber.forget(subscription)


def _refuse(session: FixSession, request_id: str, routing: str, error: Reject) -> None:
    reason = f"281={REJECT_CODES[error.reason]}\x01" if error.reason in REJECT_CODES else ""
    body = f"262={request_id}\x01{reason}58={plain_text(error.text)}\x01"
    session.publish(REQUEST_REJECT, body, routing)
