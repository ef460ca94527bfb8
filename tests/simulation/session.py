"""A client's side of a FIX session, which checks the exchange's numbering as it goes."""

import time

from tests.simulation.frames import REAL_TIME_TAGS, SESSION_TAGS, compose, take_messages, without
from tests.simulation.violation import require

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, SEQUENCE_RESET, LOGOUT, LOGON = "01245A"
REPORTS = ("8", "9", "j", "r")
EVERYTHING = 1 << 30
# A run takes no real time, so what was sent before a reset is dated this much earlier.
BEFORE_A_RESET_NS = 30 * 10**9


class ClientSession:
    def __init__(self, config, exchange_id, trader, random, trace):
        self.comp_id = config.comp_id
        self.link = None
        self.is_logged_on = False
        self.last_echo = None  # The TestReqID of the latest Heartbeat.
        self._has_daily_reset = config.reset_time is not None
        self._exchange_id = exchange_id
        self._trader = trader
        self._random = random
        self._trace = trace
        self._is_resetting = False  # It has asked for a reset, and has yet to get the answer.
        self._is_abandoning = False  # It reads no more of this connection.
        self._next_out = 1
        self._requests = {}  # By number, to send again: the fields, and when they were first sent.
        self._before_reset = (1, {})  # Those two, as the last reset found them.
        self._start_numbering()

    def _start_numbering(self):
        self._trader.requests.doubt_unanswered()
        if self._requests:
            self._before_reset = (self._next_out, self._requests)
        self._next_out, self._requests = 1, {}
        self.next_in = 1
        self._highest_in = 0
        self._answered_out = 0  # The highest of our numbers that the exchange has acted on.
        self._numbers = {}  # By ClOrdID.
        self._received = {}  # By number: the report, or None for any other message.

    # Connections

    def follow_daily_reset(self):
        """As an engine with the right schedule does: start from 1, with no 141=Y."""
        if self._highest_in:
            self._trace.count("daily resets followed")
            self._start_numbering()

    def forget_reset(self):
        """Go back to the outgoing numbers and requests from before it, as from an old store."""
        next_out, requests = self._before_reset
        if self._highest_in and next_out > self._next_out:
            self._trace.count("resets forgotten")
            for number, (fields, sent_ns) in requests.items():
                if number >= self._next_out:
                    self._requests[number] = (fields, sent_ns - BEFORE_A_RESET_NS)
                    self._trader.requests.expect_again(fields[11])
            self._next_out, self._before_reset = next_out, (1, {})

    def start_afresh(self):
        """As a broker is told to after a restore: its next Logon has 141=Y."""
        self.link, self.is_logged_on, self.last_echo, self._is_resetting = None, False, None, True

    def connect(self, link, *, reset):
        self.link, self._unread, self._early = link, bytearray(), {}
        self._is_resetting |= reset
        self._is_abandoning = False
        if self._is_resetting:
            self._start_numbering()
        self.send({35: LOGON, 98: 0, 108: 0} | ({141: "Y"} if self._is_resetting else {}))

    def disconnect(self, *, silently=False):
        # A Logon with 141=Y that came in after the next one would reset the session again.
        self.link.leave(silently=silently and not self._is_resetting)
        self.link, self.is_logged_on, self.last_echo = None, False, None

    def _shows_a_missed_reset(self, message):
        if message[35] == LOGOUT:
            return "have not been reset" in message.get(58, "")
        return message[35] == LOGON and int(message[34]) <= self._highest_in

    def _meet_missed_reset(self, answer):
        require(self._has_daily_reset, "the numbers were reset unasked", answer)
        self._trace.count("logons with the numbers from before a daily reset")
        if answer[35] == LOGON:
            self.send({35: LOGOUT, 58: "MsgSeqNum too low"})
        self._is_abandoning = True
        choice = self._random.choice(("try again", "141=Y", "start from 1"))
        self._is_resetting = choice == "141=Y"
        if choice == "start from 1":
            self._start_numbering()

    # Output

    def send(self, fields, *, lose=False):
        number = self._next_out
        self._next_out += 1
        if 11 in fields:
            self._requests[number] = (fields, time.time_ns())
            if 97 not in fields:
                self._numbers[fields[11]] = number
        if not lose:
            self._write(number, fields)

    def ask_again(self, first, last=0):
        self._trace.count("resends asked by clients")
        self.send({35: RESEND_REQUEST, 7: first, 16: last})

    def repeat_request(self):
        """Send an old request under its old number, which the exchange must not run twice."""
        if self._requests:
            number = self._random.choice(list(self._requests))
            self._write(number, *self._requests[number])

    def _write(self, number, fields, first_sent_ns=None):
        self._trace.note(self.comp_id, ">", number, "again" * bool(first_sent_ns), fields)
        route = (self.comp_id, self._exchange_id)
        self.link.send(compose(*route, number, fields, first_sent_ns=first_sent_ns))

    def _resend(self, request):
        first = int(request[7])
        require(first > self._answered_out, "the exchange forgot a request it answered", request)
        self._trace.count("resends asked by the exchange")
        for number in [*(sent for sent in self._requests if sent >= first), self._next_out]:
            if first < number:
                self._write(first, {35: SEQUENCE_RESET, 123: "Y", 36: number}, time.time_ns())
            if number in self._requests:
                self._write(number, *self._requests[number])
            first = number + 1

    # Input

    def read(self, most=EVERYTHING):
        self._take(self.link.read(most))
        if self._is_abandoning or self.link.is_at_end():
            self.disconnect()

    def _take(self, chunk):
        self._unread += chunk
        for message in take_messages(self._unread) if chunk else ():
            self._trace.note(self.comp_id, "<", without(message, REAL_TIME_TAGS))
            if self._shows_a_missed_reset(message):
                self._meet_missed_reset(message)
                return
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

    def _answer(self, message):
        """The session messages that are acted on at once, even behind a gap."""
        kind = message[35]
        require(kind != "3", "a sound message was rejected", message)
        if kind == RESEND_REQUEST:
            self._resend(message)
        elif kind == HEARTBEAT:
            self.last_echo = message.get(112)
        elif kind == LOGOUT:
            require("MsgSeqNum too" not in message.get(58, ""), "the numbers disagree", message)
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
            self._trader.receive(report, may_be_repeat=message.get(97) == "Y")
