"""A client's messages on their way through QuickFIX, steered around the faults that it has."""

from typing import Final

from gateway.config.tables import Limits
from gateway.fix.session.binding import QuickFixSession
from gateway.fix.session.costs import reading_cost
from gateway.fix.session.gap import SKIPPED_BYTES, Gap
from gateway.fix.session.session_messages import SessionMessages, routing_back
from gateway.fix.session.session_reject import session_reject_for
from gateway.fix.session.substitute_frames import (
    as_heartbeat,
    as_malformed,
    frame_for_quickfix,
    intact,
)
from gateway.fix.wire.message import (
    HEARTBEAT,
    LOGON,
    LOGOUT,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    TEST_REQUEST,
    Message,
    Route,
    read_count,
    sending_time,
)
from gateway.fix.wire.other_versions import within_dictionary
from matching.base.work import MESSAGE, Work

# QuickFIX empties its queue by recursion, and a long batch would overflow the stack. So of the
# messages behind a gap, those whose number is a multiple of this are kept from it until their turn.
LONGEST_BATCH: Final = 64
# So are those of more bytes than this, since a whole batch is read in one turn.
LONGEST_IN_BATCH: Final = 2048
# QuickFIX's 64-bit numbers must never be able to wrap round.
NUMBER_DIGITS: Final = 18
# A Logout behind a gap is answered anyway, once nothing has come to fill the gap for this long.
LOGOUT_GAP_SECONDS: Final = 4
_ROUTINE: Final = (HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, SEQUENCE_RESET, LOGON)
# QuickFIX acts on these whatever their numbers.
_UNSEQUENCED: Final = frozenset([LOGON, LOGOUT, RESEND_REQUEST])
_SESSION_TYPES: Final = frozenset([*_ROUTINE, REJECT, LOGOUT])


class Inbound:
    """Serves one numbering of one connection."""

    def __init__(
        self,
        quickfix: QuickFixSession,
        limits: Limits,
        route: Route,
        raw_tags: frozenset[int],
        work: Work,
    ) -> None:
        self.violation: str | None = None  # Set when the session has to end, to say why.
        self._route = route
        self._work = work
        # Over FIXT it never checks an application message's header for required fields, and
        # hangs up without a word when it needs one.
        self._is_fixt = route.begin_string.startswith("FIXT")
        self._quickfix = quickfix
        self._raw_tags = raw_tags
        self._gap = Gap(limits.gap_messages, limits.gap_bytes)
        self._answers = SessionMessages(quickfix, route, raw_tags)
        self._early_logout: Message | None = None
        self._asked_again_from = 0
        self._has_resent_badly = False

    def receive(self, message: Message) -> list[Message]:
        """The application messages that are now valid and in order. Raises `GarbledError`."""
        fields = message.fields
        if _is_too_long(fields.get(34, "")) or _is_too_long(fields.get(36, "")):
            return self._end_session(message, f"a sequence number has over {NUMBER_DIGITS} digits")
        if self._is_fixt and 34 not in fields:
            return self._end_session(message, "MsgSeqNum (34) is missing")
        if self._gap.waiting and fields.get(8) != self._route.begin_string:
            # QuickFIX would count it as the missing message, and run all that waits behind that.
            return self._end_session(message, "Incorrect BeginString")
        if message.type not in _UNSEQUENCED:
            return self._sequence(message)
        if message.type == LOGON:
            return self._receive_logon(message)
        if message.type == LOGOUT:
            return self._receive_logout(message)
        return self._receive_resend_request(message)

    def has_next_batch(self) -> bool:
        """Whether messages that waited behind a gap are now next. They come before new ones."""
        if self._gap.waiting and self._quickfix.next_in() in self._gap.waiting:
            return True
        logout = self._early_logout
        return logout is not None and self._quickfix.next_in() > logout.number()

    def release_batch(self) -> list[Message]:
        """Up to `LONGEST_BATCH` of them. After a `GarbledError`, the number is asked for again."""
        kept = self._gap.take(self._quickfix.next_in())
        if kept is None:
            # It is a batch of its own, so that the requests before it are answered first.
            kept, self._early_logout = self._early_logout, None
        self._work.add(MESSAGE if kept is None else reading_cost(len(kept.frame)))
        return [] if kept is None else self._offer(kept)

    def has_answers(self) -> bool:
        return self._answers.has_any()

    def take_answers(self) -> list[Message]:
        """What QuickFIX has sent of its own accord."""
        return self._answers.take()

    def _receive_logon(self, logon: Message) -> list[Message]:
        if self._quickfix.is_logged_on():
            if logon.fields.get(43) == "Y":  # Sent again in place of a gap fill.
                return self._sequence(self._as_heartbeat(logon), logon)
            self._route.logon_routing = routing_back(logon) or self._route.logon_routing
            return self._end_session(logon, "already logged on; a second Logon needs 141=Y")
        self._route.logon_routing = routing_back(logon)
        self._quickfix.limit_market_data(read_count(logon.fields.get(383, "")))
        return self._offer(logon)

    def _receive_logout(self, logout: Message) -> list[Message]:
        is_early = logout.number() > self._quickfix.next_in()
        # A client that has answered a ResendRequest wrongly is not kept for another, as QuickFIX's
        # session scripts require. The gap stays open, and is asked for after its next Logon.
        if not is_early or not self._is_staying() or self._has_resent_badly:
            return self._offer(logout)
        heartbeat = self._as_heartbeat(logout)
        if self._early_logout is None:
            self._early_logout = logout
            self._quickfix.log_out_after(LOGOUT_GAP_SECONDS, "")
        return self._sequence(heartbeat, logout)

    def _receive_resend_request(self, request: Message) -> list[Message]:
        number, expected = request.number(), self._quickfix.next_in()
        if 0 < number < expected and request.fields.get(43) == "Y":  # It has been served.
            return self._offer(self._as_heartbeat(request), request)
        messages = self._offer(request)
        if number > expected:  # It has been served first, or both sides would wait for ever.
            self._keep_place(number)
        return messages

    def _as_heartbeat(self, message: Message) -> Message:
        return Message(as_heartbeat(intact(message).fields), self._raw_tags)

    def _keep_place(self, number: int) -> None:
        """For an early message that has had its answer. What is missing before it is asked for."""
        if self._is_staying() and number not in self._gap.waiting:
            ours = self._route
            theirs = Route(ours.begin_string, ours.theirs, ours.ours)
            frame = theirs.frame(HEARTBEAT, number, sending_time(ours.theirs), "")
            self._sequence(Message(frame, self._raw_tags))

    def _end_session(self, message: Message, violation: str) -> list[Message]:
        intact(message)
        self.violation = violation
        return []

    def _sequence(self, message: Message, original: Message | None = None) -> list[Message]:
        """If `message` is a substitute, a Reject of it refers to the `original`."""
        gap = self._gap
        if not gap.waiting:
            return self._offer(message, original)
        number, expected = message.number(), self._quickfix.next_in()
        if number <= expected or not _can_wait(message):
            return self._offer(message, original)
        requests = self._answers.resend_requests
        if number % LONGEST_BATCH and len(message.frame) <= LONGEST_IN_BATCH:
            self._offer(message, original)
        elif number not in gap.waiting:
            self.violation = gap.hold(message)
        if message.fields.get(43) == "Y" and expected != self._asked_again_from:
            # The resend has a gap of its own, which nothing else would ever fill.
            self._asked_again_from = expected
            if requests == self._answers.resend_requests and self._is_staying():
                self._answers.ask_for_resend()
        return []

    def _offer(self, message: Message, original: Message | None = None) -> list[Message]:
        quickfix, gap = self._quickfix, self._gap
        expected = quickfix.next_in()
        reject = session_reject_for(message)
        if reject is not None and (message.number() < expected or message.type == LOGON):
            reject = None  # Being a duplicate, or too low, comes first.
        if reject is not None:
            frame = as_malformed(message)
        elif self._is_fixt and 52 not in message.fields:
            # It does reject an empty one.
            frame = intact(message).rewritten({35: f"{message.type}\x0152="})
        else:
            frame = frame_for_quickfix(message, expected)
        quickfix.note_sending_time(message.fields.get(52, ""))
        delivered = self._deliver(frame, message.type, expected)
        if delivered and not gap.waiting:
            return [message]

        number, is_reset = message.number(), message.type == SEQUENCE_RESET
        is_resend = number == expected and bool(gap.waiting) and not is_reset
        if number != expected and not is_reset and quickfix.next_in() == expected + 1:
            # QuickFIX counts a Logout, for one, whatever its number. The message that really
            # has the expected number would then be thrown away as a duplicate.
            quickfix.set_numbers(expected, quickfix.next_out())
        if is_reset and quickfix.is_logged_on() and (reached := quickfix.next_in() - 1) > expected:
            # QuickFIX goes by a gap fill's first number to tell whether its ResendRequest has
            # been answered, and until then sends no other. Show it the last number too.
            quickfix.set_numbers(reached, quickfix.next_out())
            quickfix.receive(as_heartbeat(message.fields | {34: str(reached)}), behind_gap=False)
        skipped_to = read_count(message.fields.get(36, "")) if is_reset else 0
        passed = gap.pass_over(expected, quickfix.next_in(), skipped_to=skipped_to)
        if number == expected:
            passed = {number: message} | passed
        if self._early_logout is not None and quickfix.next_in() > expected:
            quickfix.log_out_after(LOGOUT_GAP_SECONDS, "")
        released = [other for other in passed.values() if other is not message]
        # Away from the plain path, a message costs about twice as much.
        self._work.add(MESSAGE + sum([2 * reading_cost(len(other.frame)) for other in released]))
        answers = self._answers.gather([original or message, *released], reject)
        is_rejected = any(answer.type not in _ROUTINE for answer in answers)
        if is_resend and (is_rejected or message.fields.get(43) != "Y"):
            self._has_resent_badly = True
        if number > quickfix.next_in() and _can_wait(message):
            # QuickFIX queues what is early, unless it has rejected it.
            if is_rejected:
                self._keep_place(number)
            else:
                self.violation = gap.hold(message)
        messages: list[Message] = []
        for ready in map(int, delivered):
            if ready not in passed:
                quickfix.set_numbers(ready, quickfix.next_out())
                self.violation = f"message {ready} was lost behind a gap; log on and send it again"
                break
            messages.append(passed[ready])
        if gap.skipped_bytes > SKIPPED_BYTES and self._is_staying():
            gap.skipped_bytes = 0
            quickfix.empty_queue()  # We still have those that wait.
        return messages

    def _deliver(self, frame: str, kind: str, expected: int) -> list[str]:
        """Only a strict session rejects what its own dictionary alone lacks."""
        quickfix = self._quickfix
        if self._gap.waiting:  # A Reject could not be taken back: those behind it would have run.
            return quickfix.receive(self._tolerated(frame, kind), behind_gap=True)
        next_out = quickfix.next_out()
        delivered = quickfix.receive(frame, behind_gap=False)
        if delivered or not quickfix.has_only_rejected():
            return delivered
        tolerated = self._tolerated(frame, kind)
        if tolerated == frame:
            return delivered
        quickfix.take_sent()
        quickfix.set_numbers(expected, next_out)
        return quickfix.receive(tolerated, behind_gap=False)

    def _tolerated(self, frame: str, kind: str) -> str:
        if self._quickfix.is_strict or kind in _SESSION_TYPES:
            return frame
        self._work.add(10 * MESSAGE + len(frame))  # It is not compiled.
        return within_dictionary(Message(frame, self._raw_tags), self._quickfix.version)

    def _is_staying(self) -> bool:
        return self._quickfix.is_logged_on() and not self._quickfix.has_sent_logout()


def _is_too_long(number: str) -> bool:
    return len(number) > NUMBER_DIGITS and len(number.lstrip("0")) > NUMBER_DIGITS


def _can_wait(message: Message) -> bool:
    """False for the messages that act at once, even when they are early."""
    if message.type == SEQUENCE_RESET:
        return message.fields.get(123) == "Y"
    if message.type == LOGON:
        return message.fields.get(141) != "Y"
    return message.type not in (RESEND_REQUEST, LOGOUT)
