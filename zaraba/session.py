"""The initiator's side of the FIX session protocol, with no socket in it.

Messages go in by `send` and `receive`; the bytes to write collect in `take_output`.
"""

from collections import deque
from datetime import UTC, datetime

from zaraba.errors import Disconnected
from zaraba.message import Field, Fields, Message, format_fields, frame

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"

# A Reject is missing on purpose: it answers a request, so it is read and resent like a report.
ADMIN_TYPES = frozenset({HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, SEQUENCE_RESET, LOGOUT, LOGON})

MAX_RESENDABLE = 100_000  # Older messages are gap-filled.

# Header fields that a caller may pass among the body's, such as PossResend (97).
_OPTIONAL_HEADER = frozenset({43, 50, 57, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145, 1128})


class Session:
    """Sequence numbers, gaps and resends. It outlives any one connection."""

    def __init__(
        self, begin_string: str, sender: str, target: str, next_out: int = 1, next_in: int = 1
    ) -> None:
        self.begin_string = begin_string
        self.sender = sender
        self.target = target
        self.next_out = next_out
        self.next_in = next_in
        self.logged_on = False
        self.resends = 0  # ResendRequests answered.
        self._output: list[bytes] = []
        self._resendable: deque[tuple[int, str, datetime, list[Field]]] = deque(
            maxlen=MAX_RESENDABLE
        )
        self._early: dict[int, Message] = {}
        self._logout_sent = False

    def begin(self, logon: Fields, *, reset: bool) -> None:
        """Start on a new connection by sending a Logon."""
        self.logged_on = self._logout_sent = False
        self._output.clear()
        self._early.clear()
        if reset:
            self.next_out = self.next_in = 1
            self._resendable.clear()
        self.send(LOGON, logon)

    def send(self, msg_type: str, fields: Fields = ()) -> int:
        """Queue a message and return its sequence number."""
        number, now, body = self.next_out, datetime.now(UTC), format_fields(fields)
        self._write(number, msg_type, now, body)
        self.next_out += 1
        if msg_type == LOGOUT:
            self._logout_sent = True
        elif msg_type not in ADMIN_TYPES:
            self._resendable.append((number, msg_type, now, body))
        return number

    def take_output(self) -> bytes:
        """The bytes queued since the last call."""
        output = b"".join(self._output)
        self._output.clear()
        return output

    def receive(self, message: Message) -> list[Message]:
        """Take one message, and return those that are now in sequence, each only once."""
        if (message.get(49), message.get(56)) != (self.target, self.sender):
            raise self._give_up(f"a message came from {message.get(49)} to {message.get(56)}")
        number = self._number(message, 34)
        if message.type == LOGOUT:
            return [self._on_logout(message, number)]
        if message.type == SEQUENCE_RESET and message.get(123) != "Y":
            self.next_in = max(self.next_in, self._number(message, 36))
            return [message, *self._release()]
        if message.type == LOGON and message.get(141) == "Y":
            self.next_in = number
        if number < self.next_in:
            if message.get(43) == "Y":
                return []
            raise self._give_up(f"MsgSeqNum too low, expecting {self.next_in} but got {number}")

        # These two cannot wait for a gap to close: with a gap on each side, neither would.
        if message.type == LOGON:
            self.logged_on = True
        elif message.type == RESEND_REQUEST:
            self._resend(self._number(message, 7), self._number(message, 16))

        if number > self.next_in and not self._early:
            self.send(RESEND_REQUEST, {7: self.next_in, 16: 0})
        self._early[number] = message
        return self._release()

    def _release(self) -> list[Message]:
        released = []
        while message := self._early.pop(self.next_in, None):
            released.append(message)
            self.next_in += 1
            if message.type == SEQUENCE_RESET:
                self.next_in = max(self.next_in, self._number(message, 36))
                # A gap fill may cover messages that did arrive, such as an awaited Heartbeat.
                covered = sorted(number for number in self._early if number < self.next_in)
                released += [self._early.pop(number) for number in covered]
        for message in released:
            if message.type == TEST_REQUEST:
                self.send(HEARTBEAT, {112: message.get(112)})
        return released

    def _on_logout(self, message: Message, number: int) -> Message:
        # A Logout past a gap is not counted, so the next Logon finds the gap again.
        if number == self.next_in:
            self.next_in += 1
        if self.logged_on and not self._logout_sent:
            self.send(LOGOUT)
        self.logged_on = False
        return message

    def _resend(self, first: int, last: int) -> None:
        now = datetime.now(UTC)
        end = min(last + 1, self.next_out) if last else self.next_out

        def fill_gap(start: int, stop: int) -> None:
            if start < stop:
                body = format_fields([(43, "Y"), (122, now), (123, "Y"), (36, stop)])
                self._write(start, SEQUENCE_RESET, now, body)

        for number, msg_type, sent, body in self._resendable:
            if first <= number < end:
                fill_gap(first, number)
                rest = [field for field in body if field[0] not in (43, 122)]
                self._write(number, msg_type, now, format_fields([(43, "Y"), (122, sent), *rest]))
                first = number + 1
        fill_gap(first, end)
        self.resends += 1

    def _write(self, number: int, msg_type: str, now: datetime, body: list[Field]) -> None:
        header = format_fields(
            [(35, msg_type), (49, self.sender), (56, self.target), (34, number), (52, now)]
        )
        header_first = sorted(body, key=lambda field: field[0] not in _OPTIONAL_HEADER)
        self._output.append(frame(self.begin_string, header + header_first))

    def _number(self, message: Message, tag: int) -> int:
        try:
            return int(message.get(tag, ""))
        except ValueError:
            raise self._give_up(f"tag {tag} is missing or not a number") from None

    def _give_up(self, reason: str) -> Disconnected:
        self.send(LOGOUT, {58: reason})
        self.logged_on = False
        return Disconnected(reason)
