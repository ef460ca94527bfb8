"""SecurityStatusRequest and TradingSessionStatusRequest: once, or whenever the state changes."""

from collections.abc import Callable
from typing import Final, NamedTuple

from gateway.fix.orders.decoding import NO_SYMBOL, read_symbol
from gateway.fix.reference_data.status_changes import StatusChanges, StatusSubscriber, Subject
from gateway.fix.session.business_reject import BusinessReject, RequestKey, key_of, reject
from gateway.fix.session.fan_out import FanOut, Recipient
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import DAY, NIGHT, OTHER, SUBSCRIBE, UNSUBSCRIBE
from gateway.fix.wire.message import Message, plain_text
from gateway.fix.wire.routing import reply_routing
from matching.base.rejects import Reject
from matching.base.work import LOOK, STEP
from matching.model.events import ActionTaken, Event, LimitsChanged, PhaseChanged, TradingDayStarted
from matching.query import Venue
from matching.rulebook.schedule import Phase

SECURITY_STATUS: Final = "f"
SESSION_STATUS: Final = "h"
ANSWER_TYPES: Final = {"e": SECURITY_STATUS, "g": SESSION_STATUS}
REQUEST_ID_TAGS: Final = {SECURITY_STATUS: 324, SESSION_STATUS: 335}
UNKNOWN_SESSION: Final = "1"  # TradSesStatusRejReason (567).

# A jump of the clock is sent change by change up to this many, and then only where it ends.
CHANGES_A_JUMP: Final = 32

SESSIONS: Final[list[Subject]] = [(SESSION_STATUS, name) for name in (None, DAY, NIGHT)]

# SecurityTradingStatus (326) has no pre-close, so TradingSessionSubID (625) tells the auctions
# apart.
_CONTRACT_CODES: Final = {
    Phase.CLOSED: "326=18\x01",
    Phase.PRE_OPEN: "625=2\x01326=21\x01",
    Phase.CONTINUOUS: "326=17\x01",
    Phase.PRE_CLOSE: "625=4\x01326=21\x01",
    Phase.HALTED: "326=2\x01",
}
_RESUMED: Final = "326=3\x01"

# TradSesStatus (340), the most open first: the session is as open as its most open month.
_SESSION_CODES: Final = {
    Phase.CONTINUOUS: "2",
    Phase.PRE_CLOSE: "5",
    Phase.PRE_OPEN: "4",
    Phase.HALTED: "1",
    Phase.CLOSED: "3",
}


class TradingStatus(NamedTuple):
    phase: Phase
    details: str  # The fields that go with it.


class Topic:
    """One subject, and the sessions that subscribe to it."""

    def __init__(self, subject: Subject, status: TradingStatus) -> None:
        self.subject = subject
        self.sent = status
        self.subscribers: dict[Recipient, None] = {}


class StatusFeed(Service):
    def __init__(self, venue: Venue, most_subscriptions: int, wake: Callable[[], None]) -> None:
        self._venue = venue
        self._most_subscriptions = most_subscriptions
        self._topics: dict[Subject, Topic] = {}
        self._subscribers: dict[FixSession, StatusSubscriber] = {}
        self._published = StatusChanges()
        self._wake = wake
        self._fan_out = FanOut(venue.work, wake, STEP)
        # One instant takes the engine many steps, and only the state after the last is sent.
        self._instant_ns = 0
        self._unsent: dict[Topic, TradingStatus] = {}
        # A jump is a run of turns that each bring changes.
        self._is_moving = False
        self._changes: dict[Topic, int] = {}

    def answers(self) -> dict[str, Answer]:
        return {"e": self._ask_security, "g": self._ask_session}

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        kind = ANSWER_TYPES[request.type]
        if kind == SECURITY_STATUS:
            body = _unknown_security(request, error.text)
            says_why = "\x0158=" in session.version.translate(kind, body)
        else:
            body = _rejected_session(request, OTHER, error.text)
            says_why = "\x01567=" in session.version.translate(kind, body)
        if says_why and not self._is_held(session, request):
            session.publish(kind, body, reply_routing(request.fields))
        else:
            super().refuse(session, request, error)

    def _is_held(self, session: FixSession, request: Message) -> bool:
        """A refusal under the id of a subscription must not pass for the state of its subject."""
        subscriber = self._subscribers.get(session)
        kind = ANSWER_TYPES[request.type]
        return subscriber is not None and (kind, key_of(request)) in subscriber.subjects

    def _ask_security(self, session: FixSession, message: Message) -> None:
        fields = message.fields
        if fields[263] == UNSUBSCRIBE:
            self._unsubscribe(session, message, SECURITY_STATUS)
        elif (symbol := read_symbol(fields)) is None:
            text = "Symbol (55) is missing: give it, or SecurityID (48) with 22=8"
            reject(session, message, BusinessReject.MISSING_FIELD, text)
        elif symbol in self._venue.books:
            self._answer(session, message, (SECURITY_STATUS, symbol))
        elif self._is_held(session, message):
            text = self._venue.reference_data.why_unlisted(symbol)
            reject(session, message, BusinessReject.UNKNOWN_SECURITY, text)
        else:
            body = _unknown_security(message, self._venue.reference_data.why_unlisted(symbol))
            session.publish(SECURITY_STATUS, body, reply_routing(fields))

    def _ask_session(self, session: FixSession, message: Message) -> None:
        fields = message.fields
        subject = (SESSION_STATUS, fields.get(336))
        if fields[263] == UNSUBSCRIBE:
            self._unsubscribe(session, message, SESSION_STATUS)
        elif subject in SESSIONS:
            self._answer(session, message, subject)
        else:
            _refuse_session_id(session, message)

    def note(self, event: Event) -> None:
        if not self._topics:
            return
        if isinstance(event, ActionTaken):
            self._flush()  # The next operator action may undo it within the same instant.
        elif isinstance(event, LimitsChanged):
            self._review([(SECURITY_STATUS, event.symbol)])
        elif isinstance(event, PhaseChanged):
            book = self._venue.books.get(event.symbol)
            sessions = SESSIONS if book is None or book.legs is None else []
            self._review([(SECURITY_STATUS, event.symbol), *sessions])
        elif isinstance(event, TradingDayStarted):
            self._review(list(self._topics))

    def finish_turn(self) -> None:
        if self._unsent and self._venue.next_due_ns > self._instant_ns:
            self._flush()
        if self._changes and not self._is_moving:
            self._end_jump()
        elif self._changes:
            self._wake()  # Only a turn with no change shows that a jump has ended.
        self._is_moving = False
        self._fan_out.finish_turn()

    def disconnected(self, session: FixSession) -> None:
        subscriber = self._subscribers.pop(session, None)
        if subscriber is not None:
            self._fan_out.forget(subscriber)
            for kind, key in list(subscriber.subjects):
                self._leave(subscriber, kind, key)

    def _answer(self, session: FixSession, message: Message, subject: Subject) -> None:
        kind, most = subject[0], self._most_subscriptions
        key, routing = key_of(message), reply_routing(message.fields)
        status = self._status(subject)
        if message.fields[263] == SUBSCRIBE:
            subscriber = self._subscribers.get(session)
            if subscriber is None:
                subscriber = StatusSubscriber(session, self._published, self._venue.work)
                self._subscribers[session] = subscriber
            if (kind, key) in subscriber.subjects:
                text = f"the id {key[1]} is in use"
                reject(session, message, BusinessReject.OTHER, text)
                return
            if subscriber.subscription_count >= most:
                text = f"over the limit of {most} status subscriptions (subscriptions)"
                reject(session, message, BusinessReject.OTHER, text)
                return
            topic = self._topics.setdefault(subject, Topic(subject, status))
            self._unsent.pop(topic, None)
            self._push(topic, status)  # So that all its subscribers go on from the same state.
            topic.subscribers[subscriber] = None
            subscriber.subscribe(subject, key, f"{routing}{REQUEST_ID_TAGS[kind]}={key[1]}\x01")
        body = _fields(subject, status, None)
        session.publish(kind, f"{REQUEST_ID_TAGS[kind]}={key[1]}\x01{body}", routing)

    def _unsubscribe(self, session: FixSession, message: Message, kind: str) -> None:
        key = key_of(message)
        if not self._is_held(session, message):
            text = f"no subscription has the id {key[1]}"
            reject(session, message, BusinessReject.UNKNOWN_ID, text)
        else:
            self._leave(self._subscribers[session], kind, key)

    def _leave(self, subscriber: StatusSubscriber, kind: str, key: RequestKey) -> None:
        topic = self._topics[subscriber.unsubscribe(kind, key)]
        if not subscriber.follows(topic.subject):
            del topic.subscribers[subscriber]
        if not topic.subscribers:
            del self._topics[topic.subject]
            self._unsent.pop(topic, None)
            self._changes.pop(topic, None)

    def _review(self, subjects: list[Subject]) -> None:
        self._is_moving = True
        if self._venue.sink.time_ns != self._instant_ns:
            self._flush()
            self._instant_ns = self._venue.sink.time_ns
        for subject in subjects:
            topic = self._topics.get(subject)
            if topic is not None and self._changes.get(topic, 0) < CHANGES_A_JUMP:
                self._unsent[topic] = self._status(subject)

    def _flush(self) -> None:
        for topic, status in self._unsent.items():
            if status != topic.sent:
                self._changes[topic] = self._changes.get(topic, 0) + 1
                self._push(topic, status)
        self._unsent.clear()

    def _end_jump(self) -> None:
        for topic, changes in self._changes.items():
            if changes >= CHANGES_A_JUMP:
                self._push(topic, self._status(topic.subject))
        self._changes.clear()

    def _push(self, topic: Topic, status: TradingStatus) -> None:
        if status != topic.sent:
            body = f"{_fields(topic.subject, status, topic.sent)}325=Y\x01"
            topic.sent = status
            self._published.append(topic.subject, body)
            self._fan_out.owe_all(topic.subscribers)

    def _status(self, subject: Subject) -> TradingStatus:
        kind, name = subject
        if kind == SECURITY_STATUS and name is not None:
            return _contract_status(self._venue, name)
        self._venue.work.add(len(self._venue.books) // 4 * LOOK)
        return _session_status(self._venue, name)


def _contract_status(venue: Venue, symbol: str) -> TradingStatus:
    book = venue.books.get(symbol)
    if book is None:
        return TradingStatus(Phase.CLOSED, "58=it is no longer listed\x01")
    limits, tick, details = book.limits, book.contract.tick, ""
    if limits is not None:
        details = f"332={tick.text(limits.high)}\x01333={tick.text(limits.low)}\x01"
    if book.phase is Phase.HALTED:
        details += f"58=halted: {book.phase_cause.value.replace('_', ' ')}\x01"
    elif book.obstacle is not None:
        details += f"58={book.obstacle}\x01"
    return TradingStatus(book.phase, details)


def _session_status(venue: Venue, session_id: str | None) -> TradingStatus:
    """Of the day or the night session, or else of whichever is running. Closed, it names none."""
    found: dict[Phase, str] = {}
    for product in venue.product_states.values():
        session = product.period.session
        running = NIGHT if session is not None and session.night else DAY
        if session is not None and session_id in (None, running):
            for book in product.months:
                found.setdefault(book.phase, running)
    for phase in _SESSION_CODES:
        if phase in found and phase is not Phase.CLOSED:
            return TradingStatus(phase, f"336={found[phase]}\x01")
    return TradingStatus(Phase.CLOSED, "")


def _fields(subject: Subject, status: TradingStatus, before: TradingStatus | None) -> str:
    kind, name = subject
    if kind == SECURITY_STATUS:
        was_halted = before is not None and before.phase is Phase.HALTED
        is_resumed = was_halted and status.phase is Phase.CONTINUOUS
        codes = _RESUMED if is_resumed else _CONTRACT_CODES[status.phase]
        return f"55={name}\x01{codes}{status.details}"
    session_id = status.details or (before.details if before is not None else "")
    session_id = session_id or f"336={name or DAY}\x01"
    return f"{session_id}340={_SESSION_CODES[status.phase]}\x01"


def _unknown_security(request: Message, text: str) -> str:
    symbol = request.fields.get(55) or request.fields.get(48) or NO_SYMBOL
    return f"324={request.fields[324]}\x0155={symbol}\x01326=20\x0158={plain_text(text)}\x01"


def _rejected_session(request: Message, reason: str, text: str) -> str:
    name = NIGHT if request.fields.get(336) == NIGHT else DAY
    return (
        f"335={request.fields[335]}\x01336={name}\x01340=6\x01567={reason}\x01"
        f"58={plain_text(text)}\x01"
    )


def _refuse_session_id(session: FixSession, request: Message) -> None:
    text = f"TradingSessionID (336) must be {DAY} for the day or {NIGHT} for the night"
    body = _rejected_session(request, UNKNOWN_SESSION, text)
    if "\x01567=" in session.version.translate(SESSION_STATUS, body):
        session.publish(SESSION_STATUS, body, reply_routing(request.fields))
    else:  # Its version has no way to refuse with a status.
        reject(session, request, BusinessReject.OTHER, text)
