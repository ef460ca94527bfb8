"""A client's messages on their way through QuickFIX, steered around the faults that it has."""

from gateway.config.tables import Limits
from gateway.fix.session.binding import QuickFixSession
from gateway.fix.session.gap import SKIPPED_BYTES, Gap
from gateway.fix.wire.message import (
    HEARTBEAT,
    LOGON,
    LOGOUT,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    TEST_REQUEST,
    GarbledError,
    Message,
    Route,
    compose,
    read_count,
    to_ascii,
)

# The messages that can ask for a resend, and the tag that says from where.
RESEND_FROM = {RESEND_REQUEST: 7, LOGON: 789}
# QuickFIX empties its queue by recursion, and a long batch would overflow the stack. So of the
# messages behind a gap, those whose number is a multiple of this are kept from it until their turn.
LONGEST_BATCH = 64
# So are those of more bytes than this, since a whole batch is read in one turn.
LONGEST_IN_BATCH = 2048
# QuickFIX's 64-bit numbers must never be able to wrap round.
NUMBER_DIGITS = 18
MARKET_DATA_REQUEST = "V"
_ROUTINE = (HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, SEQUENCE_RESET, LOGON)


class Inbound:
    """Serves one numbering of one connection."""

    def __init__(
        self, quickfix: QuickFixSession, limits: Limits, route: Route, raw_tags: frozenset[int]
    ) -> None:
        self.violation: str | None = None  # Set when the session has to end, to say why.
        self._begin_string = route.begin_string
        # Over FIXT it never checks an application message's header for required fields, and
        # hangs up without a word when it needs one.
        self._is_fixt = route.begin_string.startswith("FIXT")
        self._quickfix = quickfix
        self._raw_tags = raw_tags
        self._gap = Gap(limits.gap_messages, limits.gap_bytes)
        self._answers: list[Message] = []
        self._heartbeat_seconds = "0"

    def receive(self, message: Message) -> list[Message]:
        """The application messages that are now valid and in order. Raises `GarbledError`."""
        gap, fields = self._gap, message.fields
        if _is_too_long(fields.get(34, "")) or _is_too_long(fields.get(36, "")):
            return self._end_session(message, f"a sequence number has over {NUMBER_DIGITS} digits")
        if self._is_fixt and 34 not in fields:
            return self._end_session(message, "MsgSeqNum (34) is missing")
        if not gap.waiting:
            return self._offer(message)
        if fields.get(8) != self._begin_string:
            # QuickFIX would count it as the missing message, and run all that waits behind that.
            return self._end_session(message, "Incorrect BeginString")
        number = message.number()
        is_early = number > self._quickfix.next_in() and _can_wait(message)
        if is_early and (number % LONGEST_BATCH == 0 or len(message.frame) > LONGEST_IN_BATCH):
            if number not in gap.waiting:
                self.violation = gap.hold(message)
            return []
        return self._offer(message)

    def has_next_batch(self) -> bool:
        """Whether messages that waited behind a gap are now next. They come before new ones."""
        return bool(self._gap.waiting) and self._quickfix.next_in() in self._gap.waiting

    def release_batch(self) -> list[Message]:
        """Up to `LONGEST_BATCH` of them. After a `GarbledError`, the number is asked for again."""
        kept = self._gap.take(self._quickfix.next_in())
        return [] if kept is None else self._offer(kept)

    def has_answers(self) -> bool:
        return bool(self._answers) or self._quickfix.has_sent_any()

    def take_answers(self) -> list[Message]:
        """What QuickFIX has sent of its own accord."""
        self._gather()
        answers, self._answers = self._answers, []
        return answers

    def _end_session(self, message: Message, violation: str) -> list[Message]:
        _intact(message)
        self.violation = violation
        return []

    def _offer(self, message: Message) -> list[Message]:
        quickfix, gap = self._quickfix, self._gap
        expected = quickfix.next_in()
        frame = _frame_for_quickfix(message, expected)
        if self._is_fixt and 52 not in message.fields:
            # It does reject an empty one.
            frame = _intact(message).rewritten({35: f"{message.type}\x0152="})
        delivered = quickfix.receive(frame, behind_gap=bool(gap.waiting))
        if delivered and not gap.waiting:
            return [message]

        number, is_reset = message.number(), message.type == SEQUENCE_RESET
        if number != expected and not is_reset and quickfix.next_in() == expected + 1:
            # QuickFIX counts a Logout, for one, whatever its number. The message that really
            # has the expected number would then be thrown away as a duplicate.
            quickfix.set_numbers(expected, quickfix.next_out())
        if is_reset and quickfix.is_logged_on() and (reached := quickfix.next_in() - 1) > expected:
            # QuickFIX goes by a gap fill's first number to tell whether its ResendRequest has
            # been answered, and until then sends no other. Show it the last number too.
            quickfix.set_numbers(reached, quickfix.next_out())
            quickfix.receive(_as_heartbeat(message.fields | {34: str(reached)}), behind_gap=False)
        skipped_to = read_count(message.fields.get(36, "")) if is_reset else 0
        passed = gap.pass_over(expected, quickfix.next_in(), skipped_to=skipped_to)
        if number == expected:
            passed = {number: message} | passed
        answers = self._gather(*passed.values())
        # QuickFIX queues what is early, unless it has rejected it.
        is_rejected = any(answer.type not in _ROUTINE for answer in answers)
        if number > quickfix.next_in() and not is_rejected and _can_wait(message):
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
            quickfix.empty_queue(self._heartbeat_seconds)  # We still have those that wait.
        return messages

    def _is_staying(self) -> bool:
        return self._quickfix.is_logged_on() and not self._quickfix.has_sent_logout()

    def _gather(self, *causes: Message) -> list[Message]:
        frames = self._quickfix.take_sent()
        if not frames:
            return []
        answers = [Message(frame, self._raw_tags) for frame in frames]
        # QuickFIX echoes a TestReqID as it saw it, which may be as a stand-in.
        asked = [cause.fields.get(112, "") for cause in causes if cause.type == TEST_REQUEST]
        for place, answer in enumerate(answers):
            if answer.type == LOGON:
                self._heartbeat_seconds = answer.fields.get(108, "0")
            elif 1137 in answer.fields:
                # Over FIXT it puts this in a BusinessMessageReject, where no dictionary has it.
                answers[place] = Message(answer.rewritten({}, without=1137), self._raw_tags)
            echo = answer.fields.get(112) if answer.type == HEARTBEAT else None
            original = next((test_id for test_id in asked if to_ascii(test_id) == echo), None)
            if original is not None:
                asked.remove(original)
                answers[place] = Message(answer.rewritten({112: original}), self._raw_tags)
        self._answers += answers
        return answers


def _is_too_long(number: str) -> bool:
    return len(number) > NUMBER_DIGITS and len(number.lstrip("0")) > NUMBER_DIGITS


def _can_wait(message: Message) -> bool:
    """False for the messages that act at once, even when they are early."""
    if message.type == SEQUENCE_RESET:
        return message.fields.get(123) == "Y"
    if message.type == LOGON:
        return message.fields.get(141) != "Y"
    return message.type not in (RESEND_REQUEST, LOGOUT)


def _frame_for_quickfix(message: Message, expected: int) -> str:
    if message.type in RESEND_FROM:
        # Asked to resend from 0, it would spend a live number on a gap fill.
        tag = RESEND_FROM[message.type]
        start = message.fields.get(tag, "")
        if start and not start.strip("0"):
            return _intact(message).rewritten({tag: "1"})
    elif message.type == MARKET_DATA_REQUEST and read_count(message.fields.get(265, "")) > 1:
        # FIX has an answer for an unknown MDUpdateType that names the request; a Reject does not.
        return _intact(message).rewritten({265: "0"})
    elif message.type == REJECT and message.number() > expected:
        # It would take an early Reject for the missing message, and never ask for that.
        return _as_heartbeat(_intact(message).fields)
    return message.frame


def _as_heartbeat(fields: dict[int, str]) -> str:
    header = "".join(f"{tag}={fields[tag]}\x01" for tag in (34, 49, 52, 56) if tag in fields)
    return compose(fields[8], f"35={HEARTBEAT}\x01{header}")


def _intact(message: Message) -> Message:
    """Rewriting a garbled message would mend it."""
    if not message.is_intact():
        raise GarbledError("the length or the checksum is wrong")
    return message
