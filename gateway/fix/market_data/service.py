"""MarketDataRequest: a book and its figures, once, or as snapshots or increments as they change."""

from typing import Final

from gateway.fix.market_data.feed import Feed
from gateway.fix.market_data.published_levels import CHANGE, DELETE, NEW
from gateway.fix.market_data.request import read_views, wants_increments
from gateway.fix.market_data.subscriber import MOST_WAITING_BYTES, Subscriber, Subscription
from gateway.fix.session.business_reject import RequestKey, key_of
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import SUBSCRIBE, UNSUBSCRIBE
from gateway.fix.wire.message import Message, plain_text
from gateway.fix.wire.routing import reply_routing
from matching.base.rejects import Reject, RejectReason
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
    def __init__(self, venue: Venue, most_subscriptions: int) -> None:
        self._venue = venue
        self._most_subscriptions = most_subscriptions
        self._feeds: dict[str, Feed] = {}
        self._subscribers: dict[FixSession, Subscriber] = {}

    def answers(self) -> dict[str, Answer]:
        return {"V": self.request}

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        _refuse(session, request.fields[262], reply_routing(request.fields), error)

    def request(self, session: FixSession, message: Message) -> None:
        key, kind = key_of(message), message.fields[263]
        subscriber = self._subscribers.get(session)
        if subscriber is None:
            subscriber = self._subscribers[session] = Subscriber(session)
        try:
            if kind == UNSUBSCRIBE:
                self._unsubscribe(subscriber, key)
                return
            subscriptions = self._read_subscriptions(subscriber, message)
        except Reject as error:
            self.refuse(session, message, error)
            return
        if kind == SUBSCRIBE:
            subscriber.subscriptions[key] = subscriptions
            subscriber.books += len(subscriptions)
        else:
            subscriber.owed_once += len(subscriptions)
        for subscription in subscriptions:
            symbol = subscription.view.symbol
            if symbol not in self._feeds:
                self._feeds[symbol] = Feed(self._venue, symbol)
            self._feeds[symbol].add(subscription, subscriber)
            subscriber.owed[subscription] = None
        self._serve(subscriber)

    def disconnected(self, session: FixSession) -> None:
        subscriber = self._subscribers.pop(session, None)
        if subscriber is not None:
            for key in list(subscriber.subscriptions):
                self._unsubscribe(subscriber, key)
            for subscription in subscriber.owed:  # Only single snapshots are left.
                self._feeds[subscription.view.symbol].remove(subscription)

    def note(self, event: Event) -> None:
        if not self._feeds:
            return
        if isinstance(event, Traded):
            self._note_trade(event.trade, NEW)
        elif isinstance(event, TradeRevised):
            self._note_trade(event.new or event.old, DELETE if event.new is None else CHANGE)
        elif not isinstance(event, (OrderRejected, ChangeRejected)):
            for feed in self._feeds.values():
                feed.note_change()

    def finish_command(self, events: list[Event]) -> None:
        """Its entries follow those of the commands before it, in the turn's one message."""
        if not self._feeds:
            return
        changed: list[Feed] = []
        for event in events:
            if isinstance(event, OrderEvent):
                feed = self._feeds.get(event.order.contract.symbol)
                if feed is not None:
                    feed.note_order(event)
                    changed.append(feed)
        for feed in changed:
            feed.follow()

    def finish_turn(self) -> None:
        """Send what has changed. Once a turn, so that a busy book costs no more messages."""
        for feed in self._feeds.values():
            feed.publish()
        for subscriber in self._subscribers.values():
            for key in list(subscriber.overrun):
                self._end_overrun(subscriber, key)
            self._serve(subscriber)
            subscriber.finish_turn()
        for symbol, feed in list(self._feeds.items()):
            feed.finish_turn()
            if feed.is_idle():
                del self._feeds[symbol]

    def _note_trade(self, trade: Trade, action: str) -> None:
        feed = self._feeds.get(trade.contract.symbol)
        if feed is not None:
            feed.note_trade(trade, action)

    def _serve(self, subscriber: Subscriber) -> None:
        while (subscription := subscriber.next_owed()) is not None:
            if subscription.waiting:
                subscriber.send_increment(subscription)
                continue
            feed = self._feeds[subscription.view.symbol]
            view = subscription.view.with_implied(subscriber.session.version.implied_entry_types)
            subscriber.send_snapshot(subscription, feed.snapshot(view))
            if subscription.is_once:
                feed.remove(subscription)
            elif subscription.is_incremental:
                feed.join(subscription, subscriber)

    def _end_overrun(self, subscriber: Subscriber, key: RequestKey) -> None:
        """No increment may be skipped, so a subscription that falls too far behind must end."""
        routing = subscriber.subscriptions[key][0].routing
        self._unsubscribe(subscriber, key)
        text = f"over {MOST_WAITING_BYTES} bytes of increments are waiting; subscribe again"
        _refuse(subscriber.session, key[1], routing, Reject(text, RejectReason.EXCESSIVE))

    def _unsubscribe(self, subscriber: Subscriber, key: RequestKey) -> None:
        subscriptions = subscriber.subscriptions.pop(key, None)
        if subscriptions is None:
            text = f"no subscription has the MDReqID {key[1]}"
            raise Reject(text, RejectReason.UNKNOWN_NUMBER)
        subscriber.books -= len(subscriptions)
        for subscription in subscriptions:
            subscriber.forget(subscription)
            self._feeds[subscription.view.symbol].remove(subscription)

    def _read_subscriptions(self, subscriber: Subscriber, message: Message) -> list[Subscription]:
        key, most = key_of(message), self._most_subscriptions
        if key in subscriber.subscriptions:
            raise Reject(f"MDReqID {key[1]} is in use", RejectReason.DUPLICATE)
        is_once = message.fields[263] != SUBSCRIBE
        is_incremental = not is_once and wants_increments(message)
        views = read_views(self._venue, message)
        if not is_once and subscriber.books + len(views) > most:
            raise Reject(f"over the limit of {most} books (subscriptions)", RejectReason.EXCESSIVE)
        if is_once and subscriber.owed_once >= most:
            text = f"over the limit of {most} snapshots waiting to be sent (subscriptions)"
            raise Reject(text, RejectReason.EXCESSIVE)
        routing = reply_routing(message.fields)
        return [
            Subscription(key, routing, view, is_once=is_once, is_incremental=is_incremental)
            for view in views
        ]


def _refuse(session: FixSession, request_id: str, routing: str, error: Reject) -> None:
    reason = f"281={REJECT_CODES[error.reason]}\x01" if error.reason in REJECT_CODES else ""
    body = f"262={request_id}\x01{reason}58={plain_text(error.text)}\x01"
    session.publish(REQUEST_REJECT, body, routing)
