"""A client's side of a FIX session, which checks the exchange's numbering as it goes."""

from tests.simulation.frames import REAL_TIME_TAGS, SESSION_TAGS, compose, take_messages, without
from tests.simulation.violation import require

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, SEQUENCE_RESET, LOGOUT, LOGON = "01245A"
REPORTS = ("8", "9", "j", "r")
EVERYTHING = 1 << 30


class ClientSession:
    def __init__(self, comp_id, exchange_id, on_report, trace):
        self.comp_id = comp_id
        self.link = None
        self.is_logged_on = False
        self.last_echo = None  # The TestReqID of the latest Heartbeat.
        self._exchange_id = exchange_id
        self._on_report = on_report
        self._trace = trace
        self._is_resetting = False  # It has asked for a reset, and has yet to get the answer.
        self._missed_output = False
        self._start_numbering()

    def _start_numbering(self):
        self.next_in = self._next_out = 1
        self._highest_in = 0
        self._answered_out = 0  # The highest of our numbers that the exchange has acted on.
        self._requests = {}  # By number, to send again.
        self._numbers = {}  # By ClOrdID.
        self._received = {}  # By number: the report, or None for any other message.

    # Connections

    def may_reset(self):
        """A reset forfeits reports that were written but not read, so a careful client waits."""
        return not self._missed_output

    def connect(self, link, *, reset):
        self.link, self._unread, self._early = link, bytearray(), {}
        self._is_resetting |= reset
        if self._is_resetting:
            self._start_numbering()
        self.send({35: LOGON, 98: 0, 108: 0} | ({141: "Y"} if self._is_resetting else {}))

    def disconnect(self, *, silently=False):
        if self._is_resetting:
            # Had the answer been lost, it could only reset again, and forfeit what followed.
            silently = False
            self._take(self.link.read(EVERYTHING))
        self.link.leave(silently=silently)
        self._missed_output |= self.link.lost_output or bool(self._early)
        self.link, self.is_logged_on, self.last_echo = None, False, None

    # Output

    def send(self, fields, *, lose=False):
        number = self._next_out
        self._next_out += 1
        if 11 in fields:
            self._requests[number], self._numbers[fields[11]] = fields, number
        if not lose:
            self._write(number, fields)

    def ask_again(self, first, last=0):
        self._trace.count("resends asked by clients")
        self.send({35: RESEND_REQUEST, 7: first, 16: last})

    def repeat_request(self, random):
        """Send an old request under its old number, which the exchange must not run twice."""
        if self._requests:
            number = random.choice(list(self._requests))
            self._write(number, self._requests[number], again=True)

    def _write(self, number, fields, *, again=False):
        self._trace.note(self.comp_id, ">", number, "again" * again, fields)
        self.link.send(compose(self.comp_id, self._exchange_id, number, fields, again=again))

    def _resend(self, request):
        first = int(request[7])
        require(first > self._answered_out, "the exchange forgot a request it answered", request)
        self._trace.count("resends asked by the exchange")
        for number in [*(sent for sent in self._requests if sent >= first), self._next_out]:
            if first < number:
                self._write(first, {35: SEQUENCE_RESET, 123: "Y", 36: number}, again=True)
            if number in self._requests:
                self._write(number, self._requests[number], again=True)
            first = number + 1

    # Input

    def read(self, most=EVERYTHING):
        self._take(self.link.read(most))
        if self.link.is_at_end():
            self.disconnect()

    def _take(self, chunk):
        self._unread += chunk
        for message in take_messages(self._unread) if chunk else ():
            self._trace.note(self.comp_id, "<", without(message, REAL_TIME_TAGS))
            self._receive(message)

    def _receive(self, message):
        number, kind = int(message[34]), message[35]
        require(message[56] == self.comp_id, "a message went to the wrong client", message)
        if message.get(43) != "Y":
            require(number > self._highest_in, "the sequence went back", self._highest_in, message)
            self._highest_in = number
        if kind == LOGON:
            self.is_logged_on, self._is_resetting = True, False
        if number > self.next_in and message.get(43) != "Y":
            require(kind == LOGON or self._early, "a number was skipped", self.next_in, message)
            if not self._early:
                self.ask_again(self.next_in)
            self._early[number] = message
        elif number <= self.next_in:
            self._accept(message)
        self._answer(message)
        while self._early and (first := next(iter(self._early))) <= self.next_in:
            self._accept(self._early.pop(first))
        if self.is_logged_on and not self._early:
            self._missed_output = False

    def _answer(self, message):
        """The session messages that are acted on at once, even behind a gap."""
        kind = message[35]
        require(kind != "3", "a sound message was rejected", message)
        if kind == RESEND_REQUEST:
            self._resend(message)
        elif kind == HEARTBEAT:
            self.last_echo = message.get(112)
        elif kind == LOGOUT:
            require("MsgSeqNum" not in message.get(58, ""), "the numbers disagree", message)
            if self.is_logged_on:
                self.is_logged_on = False
                self.send({35: LOGOUT})

    def _accept(self, message):
        first, kind = int(message[34]), message[35]
        after = int(message[36]) if kind == SEQUENCE_RESET else first + 1
        report = without(message, SESSION_TAGS) if kind in REPORTS else None
        for number in range(first, after):
            before = self._received.setdefault(number, report)
            require(before == report, f"message {number} changed when resent", before, message)
        is_new, self.next_in = first == self.next_in, max(self.next_in, after)
        if is_new and report is not None:
            client_id = report.get(11) or report.get(379)
            self._answered_out = max(self._answered_out, self._numbers.get(client_id, 0))
            self._on_report(report, may_be_repeat=message.get(97) == "Y")
