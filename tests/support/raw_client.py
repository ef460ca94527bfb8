"""A FIX client with no mind of its own: the test chooses every byte and every number.

It shares no code with the exchange. Text is Latin-1, and `|` stands for the field separator.
Whatever its version, `read` and `expect` speak 4.4 (see versions.py).
"""

import re
import socket
from datetime import UTC, datetime, timedelta

from tests.support.dictionary import validate
from tests.support.exchange import GOLD, PASSWORD
from tests.support.versions import (
    BEGIN_STRINGS,
    FIX42,
    FIX44,
    FIX50,
    expected_in,
    meaning_of,
    required_in,
)
from zaraba import Message

SOH = "\x01"
PREAMBLE = re.compile(rb"8=FIX[^\x01]*\x019=(\d+)\x01")


def utc(seconds_from_now=0):
    moment = datetime.now(UTC) + timedelta(seconds=seconds_from_now)
    return moment.strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def checksum(text):
    return f"{sum(text.encode('latin-1')) % 256:03}"


def framed(body, version=FIX44):
    """`body` runs from MsgType to the separator before CheckSum."""
    text = f"8={BEGIN_STRINGS[version]}|9={len(body)}|{body}".replace("|", SOH)
    return f"{text}10={checksum(text)}{SOH}"


def pairs(text):
    fields = (field.partition("=") for field in text.replace(SOH, "|").split("|") if field)
    return [(int(tag), value) for tag, _, value in fields]


def order(client_id, side="1", lots=1, price=20000):
    return f"11={client_id}|55={GOLD}|54={side}|38={lots}|40=2|44={price}|60={utc()}|"


class RawClient:
    def __init__(self, address, comp_id="A", *, next_out=1, timeout=20, version=FIX44, source=""):
        self.source = source  # The address that it connects from.
        self.version = version
        self.comp_id = comp_id
        self.next_out = next_out
        self._timeout = timeout
        self._socket = None
        self.connect(address)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def connect(self, address):
        """Drop the connection, if there is one, and make another. The numbers carry on."""
        self.close()
        host, _, port = address.rpartition(":")
        bound = (self.source, 0) if self.source else None
        self._socket = socket.create_connection((host, int(port)), self._timeout, bound)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unread = b""
        return self

    def close(self):
        if self._socket is not None:
            self._socket.close()

    def hang_up(self):
        """Stop sending, and return all that arrives until the exchange has closed too."""
        self._socket.shutdown(socket.SHUT_WR)
        return list(iter(self.read, None))

    # Sending

    def frame(self, kind, body="", *, number=None, sent_at=None):
        """Takes the next number, unless it is given one. Header fields may lead the body."""
        if number is None:
            number, self.next_out = self.next_out, self.next_out + 1
        header = f"35={kind}|34={number}|49={self.comp_id}|52={sent_at or utc()}|56=ZARABA|"
        body += "".join(f"{tag}={value}|" for tag, value in required_in(self.version, kind).items())
        return framed(header + body, self.version)

    def logon(self, more="", *, reset=False, heartbeat=30, password=PASSWORD, **header):
        if reset:
            self.next_out, more = 1, f"141=Y|{more}"
        if self.version == FIX50:
            more += "1137=9|"
        more += f"95={len(password)}|96=" if self.version == FIX42 else "554="
        return self.frame("A", f"98=0|108={heartbeat}|{more}{password}|", **header)

    def write(self, *frames):
        self._socket.sendall("".join(frames).encode("latin-1"))

    def send(self, kind, body="", **header):
        self.write(self.frame(kind, body, **header))

    def send_again(self, kind, body, *, number):
        self.send(kind, f"43=Y|122={utc(-1)}|{body}", number=number)

    def fill_gap(self, first, next_number):
        self.send_again("4", f"36={next_number}|123=Y|", number=first)

    def log_on(self, more="", **options):
        self.write(self.logon(more, **options))
        return self.expect("35=A")

    # Receiving

    def read_frame(self):
        """The next frame, checked and validated; None once the exchange has closed."""
        while True:
            preamble = PREAMBLE.match(self._unread)
            if preamble and len(self._unread) >= (end := preamble.end() + int(preamble[1]) + 7):
                frame, self._unread = self._unread[:end].decode("latin-1"), self._unread[end:]
                assert frame[-8:] == f"{SOH}10={checksum(frame[:-7])}{SOH}", frame
                validate(Message(pairs(SOH.join(frame.split(SOH, 3)[:3])), frame.encode("latin-1")))
                return frame
            try:
                chunk = self._socket.recv(65536)
            except ConnectionResetError:
                chunk = b""
            if not chunk:
                assert not self._unread, "the stream ended inside a frame"
                return None
            self._unread += chunk

    def read(self):
        frame = self.read_frame()
        return frame and dict(meaning_of(Message(pairs(frame))).fields)

    def expect(self, wanted):
        """The very next message, which must have these fields. `43=` means that 43 is absent."""
        __tracebackhide__ = True
        message = self.read()
        assert message is not None, f"the connection closed before {wanted}"
        fields = [(tag, value or "") for tag, value in expected_in(self.version, pairs(wanted))]
        found = [(tag, message.get(tag, "")) for tag, _ in fields]
        assert found == fields, f"wanted {wanted}, got {message}"
        return message

    def expect_close(self):
        __tracebackhide__ = True
        message = self.read()
        assert message is None, f"wanted a close, got {message}"

    def expect_nothing(self):
        """Answers come in order, so a TestRequest shows that nothing else was on its way."""
        __tracebackhide__ = True
        self.send("1", "112=anything-else|")
        return self.expect("35=0|112=anything-else")
