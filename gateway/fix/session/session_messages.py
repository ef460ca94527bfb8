"""The session messages that QuickFIX sends, completed with routing fields and our own Rejects."""

from typing import Final

from gateway.fix.session.binding import QuickFixSession
from gateway.fix.session.session_reject import SessionReject
from gateway.fix.wire.message import (
    BUSINESS_REJECT,
    HEARTBEAT,
    LOGON,
    LOGOUT,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    TEST_REQUEST,
    Message,
    Route,
    plain_text,
    read_count,
    sending_time,
    to_ascii,
)
from gateway.fix.wire.routing import REVERSED, reply_routing
from gateway.fix.wire.versions import CLEARING_TYPES, NO_CLEARING

# SessionRejectReason (373).
INVALID_TYPE: Final = "11"
UNSUPPORTED_VERSION: Final = "18"

# All that QuickFIX puts in a header or a trailer, except on a gap fill.
_ENVELOPE: Final = frozenset([8, 9, 35, 34, 49, 52, 56, 10] + [tag for tag, _ in REVERSED])


class SessionMessages:
    def __init__(self, quickfix: QuickFixSession, route: Route, raw_tags: frozenset[int]) -> None:
        self.resend_requests = 0
        self._quickfix = quickfix
        self._route = route
        self._raw_tags = raw_tags
        self._ready: list[Message] = []

    def has_any(self) -> bool:
        return bool(self._ready) or self._quickfix.has_sent_any()

    def take(self) -> list[Message]:
        self.gather([], None)
        ready, self._ready = self._ready, []
        return ready

    def ask_for_resend(self) -> None:
        """QuickFIX itself never repeats a request that has not been answered in full."""
        body = f"{self._route.logon_routing}7={self._quickfix.next_in()}\x0116=0\x01"
        self._ready.append(Message(self._quickfix.send(RESEND_REQUEST, body), self._raw_tags))

    def gather(self, causes: list[Message], reject: SessionReject | None) -> list[Message]:
        """`causes` are what it has just been given or let through. `reject` is for the first."""
        frames = self._quickfix.take_sent()
        if not frames:
            return []
        answers: list[Message] = []
        unanswered = causes.copy()
        for frame in frames:
            answer = Message(frame, self._raw_tags)
            cause = _take_cause(answer, unanswered)
            if answer.type == RESEND_REQUEST:
                self.resend_requests += 1
            if answer.type != SEQUENCE_RESET:  # That one only shows what to resend.
                is_first = cause is not None and cause is causes[0]
                answer = self._corrected(answer, cause, reject if is_first else None)
            answers.append(answer)
        self._ready += answers
        return answers

    def _corrected(
        self, answer: Message, cause: Message | None, reject: SessionReject | None
    ) -> Message:
        kind = answer.type
        body = {tag: value for tag, value in answer.fields.items() if tag not in _ENVELOPE}
        routing = "" if cause is None else routing_back(cause)
        if kind == BUSINESS_REJECT:
            body.pop(1137, None)  # Over FIXT it puts this here, where no dictionary has it.
        elif kind == REJECT:
            if cause is not None and cause.type:
                body[372] = plain_text(cause.type)  # It may have seen a substitute frame.
            if reject is not None:
                body |= {58: reject.text, 371: str(reject.tag), 373: str(reject.reason)}
            body.setdefault(45, "0")  # The message had no number, but the dictionary requires one.
        else:
            routing = routing or self._route.logon_routing
        if cause is not None and kind == HEARTBEAT:
            body[112] = cause.fields[112]  # It saw `?` for each byte that is not ASCII.
        elif cause is not None and kind == LOGON:
            body[108] = str(read_count(cause.fields.get(108, "")))  # It saw 0.
            if 789 in cause.fields and self._has_789():
                body[789] = str(self._quickfix.next_in())
        text = routing + "".join([f"{tag}={body[tag]}\x01" for tag in sorted(body)])
        return Message(
            self._route.frame(kind, answer.number(), sending_time(self._route.theirs), text),
            self._raw_tags,
        )

    def _has_789(self) -> bool:
        return self._route.begin_string != "FIX.4.2"


def routing_back(message: Message) -> str:
    """Unlike a request that has been validated, this one may have empty fields."""
    return reply_routing({tag: value for tag, value in message.fields.items() if value})


def explained(reject: Message, route: Route, raw_tags: frozenset[int]) -> Message:
    """QuickFIX's Reject, or a better answer under the same number."""
    fields, kind = reject.fields, REJECT
    if 45 not in fields:  # The message had no number, but the dictionary requires one.
        told = [f"{tag}={fields[tag]}\x01" for tag in (58, 371, 372, 373) if tag in fields]
        body = "45=0\x01" + "".join(told)
    elif fields.get(373) == INVALID_TYPE and fields.get(372) in CLEARING_TYPES:  # In 4.2.
        kind = BUSINESS_REJECT
        body = f"45={fields[45]}\x0158={NO_CLEARING}\x01372={fields[372]}\x01380=3\x01"
    else:
        return reject
    routing = "".join([f"{tag}={fields[tag]}\x01" for tag, _ in REVERSED if tag in fields])
    return Message(
        route.frame(kind, reject.number(), sending_time(route.theirs), routing + body), raw_tags
    )


def wrong_version_reject(message: Message, wanted: str) -> str:
    """The body of the Reject for an ApplVerID that is not the session's."""
    kind = f"372={plain_text(message.type)}\x01" if message.type else ""
    return (
        f"{reply_routing(message.fields)}"
        f"45={message.number()}\x0158=ApplVerID (1128) must be {wanted}\x01"
        f"371=1128\x01{kind}373={UNSUPPORTED_VERSION}\x01"
    )


def _take_cause(answer: Message, causes: list[Message]) -> Message | None:
    for place, cause in enumerate(causes):
        if _is_answer_to(answer, cause):
            return causes.pop(place)
    return None


def _is_answer_to(answer: Message, cause: Message) -> bool:
    if answer.type in (REJECT, BUSINESS_REJECT):
        return read_count(answer.fields.get(45, "")) == cause.number()
    if answer.type == HEARTBEAT:
        asked = cause.fields.get(112) if cause.type == TEST_REQUEST else None
        return asked is not None and to_ascii(asked) == answer.fields.get(112)
    return answer.type in (LOGON, LOGOUT) and cause.type == answer.type
