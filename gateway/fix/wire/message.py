"""FIX as it is on the wire.

A frame is `str` with one character for each byte (Latin-1), so that lengths count bytes and
text in any encoding passes through unchanged.
"""

import time
import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Final, final

from gateway.system.real_time import REAL_TIME

if TYPE_CHECKING:
    from mypy_extensions import i64

SOH: Final = "\x01"
TRAILER_BYTES: Final = len("10=000\x01")
LONGEST_TAG: Final = 999_999_999
HIGH_TAG: Final = 61
SECRET_TAGS: Final = (91, 96, 554, 925, 1402, 1404)  # Each place a password can go.
_SECRET_KEYS: Final[list[object]] = list(SECRET_TAGS)  # As objects, they are not made anew.
_BLANKS: Final = dict.fromkeys(SECRET_TAGS, "***") | {90: "3", 95: "3", 1401: "3", 1403: "3"}
_LOWEST_DATA_TAG: Final = 89  # In any version of FIX. The usual tags are spared a look-up.
_PLAIN_TAG_DIGITS: Final = 5
_MOST_DIGITS: Final = 20
_NUMERALS: Final = [str(number) for number in range(1000)]
_TRAILERS: Final = [f"10={number:03}\x01" for number in range(256)]
_MILLISECONDS: Final = [f".{number:03}" for number in range(1000)]
_adler32: Final = zlib.adler32
_time_ns: Final = time.time_ns
_STAND_INS: Final = bytes(range(128)) + b"?" * 128

HEARTBEAT: Final = "0"
TEST_REQUEST: Final = "1"
RESEND_REQUEST: Final = "2"
REJECT: Final = "3"
SEQUENCE_RESET: Final = "4"
LOGOUT: Final = "5"
LOGON: Final = "A"
BUSINESS_REJECT: Final = "j"


class GarbledError(Exception):
    pass


def tag_bits(tags: Iterable[int]) -> int:
    """A bit for each tag of a plain order, and one for all higher tags, to fit a machine word."""
    return sum({1 << (tag if 0 <= tag < HIGH_TAG else HIGH_TAG) for tag in tags})


_SECRET_BITS: Final = tag_bits(SECRET_TAGS)


@final
class Message:
    """An inbound frame and its fields. Where a tag repeats, `fields` has its last value."""

    def __init__(self, frame: str, raw_tags: frozenset[int]) -> None:
        """`raw_tags` are the data fields, which may hold any byte, and follow their length."""
        self.frame: Final = frame
        self._raw_tags: Final = raw_tags
        self.fields: Final[dict[int, str]] = {}
        self._tag_bits: Final = _read_fields(frame, raw_tags, self.fields)
        self.type: Final = self.fields.get(35, "")
        self._pairs: list[tuple[int, str]] | None = None

    def may_have(self, bits: int) -> bool:
        """False if it has none of these `tag_bits`. It is far quicker than looking each up."""
        return self._tag_bits & bits != 0

    def number(self) -> int:
        """MsgSeqNum, or 0 if there is none to be read."""
        return read_count(self.fields.get(34, ""))

    def values(self, tag: int) -> list[str]:
        return [value for found, value in self.pairs() if found == tag]

    def pairs(self) -> list[tuple[int, str]]:
        if self._pairs is None:
            self._pairs = split_fields(self.frame, self._raw_tags)
        return self._pairs.copy()

    def without_secrets(self) -> str:
        """The frame with its passwords starred out, to a fixed length."""
        if self.may_have(_SECRET_BITS):
            for tag in _SECRET_KEYS:
                if tag in self.fields:
                    return self.rewritten(_BLANKS)
        return self.frame

    def is_intact(self) -> bool:
        """Whether its length and checksum are right."""
        text = self.frame[:-TRAILER_BYTES]
        body = text.split(SOH, 2)[-1]
        return read_count(self.fields.get(9, "")) == len(body) and self.frame == with_trailer(text)

    def rewritten(self, changes: dict[int, str], without: int | None = None) -> str:
        """The frame with new values for those of these tags that it has."""
        kept = [pair for pair in self.pairs()[2:-1] if pair[0] != without]
        fields = [f"{tag}={changes.get(tag, value)}\x01" for tag, value in kept]
        return compose(self.fields.get(8, ""), "".join(fields))


def _read_fields(frame: str, raw_tags: frozenset[int], fields: dict[int, str]) -> int:
    """Fill `fields` as `split_fields` would, leaving it whatever is unusual; give their `tag_bits`.

    Compiled, it is quickest to read bytes, and to count in machine words (`i64`).
    """
    raw = frame.encode("latin-1")
    size: i64 = len(raw)
    offset: i64 = 0
    bits: i64 = 0
    while offset < size:
        tag: i64 = 0
        limit = min(offset + _PLAIN_TAG_DIGITS, size)
        while offset < limit and ord("0") <= raw[offset] <= ord("9"):
            tag = tag * 10 + raw[offset] - ord("0")
            offset += 1
        end = offset
        while end < size and raw[end] != ord(SOH):
            end += 1
        is_plain = tag > 0 and end < size and raw[offset] == ord("=")
        if not is_plain or (tag >= _LOWEST_DATA_TAG and tag in raw_tags):
            fields.update(split_fields(frame, raw_tags))
            return tag_bits(fields)
        fields[tag] = frame[offset + 1 : end]
        bits |= 1 << min(tag, HIGH_TAG)
        offset = end + 1
    return bits


def field_end(text: str, offset: int, limit: int) -> int:
    """The place of the next SOH, or `limit`. Fields are too short to repay a call of `find`."""
    while offset < limit and ord(text[offset]) != ord(SOH):
        offset += 1
    return offset


def split_fields(frame: str, raw_tags: frozenset[int]) -> list[tuple[int, str]]:
    pairs: list[tuple[int, str]] = []
    start = 0
    while start < len(frame):
        equals = frame.find("=", start)
        tag = _read_tag(frame[start:equals] if equals >= 0 else "")
        if tag in raw_tags:
            # QuickFIX trusts this length, and would read past the end of the frame.
            length_tag, length = pairs[-1] if pairs else (0, "")
            end = equals + 1 + read_count(length)
            if length_tag != (93 if tag == 89 else tag - 1) or not _is_digits(length):
                raise GarbledError(f"data field {tag} does not follow its length")
            if frame[end : end + 1] != SOH:
                raise GarbledError(f"data field {tag} does not have the length given")
        else:
            end = frame.find(SOH, equals)
            if end < 0:
                raise GarbledError("the last field has no end")
        pairs.append((tag, frame[equals + 1 : end]))
        start = end + 1
    return pairs


def _read_tag(name: str) -> int:
    if not _is_digits(name.removeprefix("-")) or abs(int(name)) > LONGEST_TAG:
        raise GarbledError("a field does not begin with a tag number")
    return int(name)


def _is_digits(text: str) -> bool:
    return len(text) <= _MOST_DIGITS and text.isascii() and text.isdigit()


def read_count(text: str) -> int:
    """0 if it is not one. FIX allows any number of leading zeros."""
    count = digits = 0
    for offset in range(len(text)):
        digit = ord(text[offset]) - ord("0")
        if digit < 0 or digit > 9 or digits == _MOST_DIGITS:
            return 0
        count = count * 10 + digit
        if count:
            digits += 1
    return count


def numeral(number: int) -> str:
    """Most lots and lengths are small, and need no new string."""
    return _NUMERALS[number] if 0 <= number < len(_NUMERALS) else str(number)


def with_trailer(text: str) -> str:
    raw = text.encode("latin-1")
    # Adler-32's low half is the sum of the bytes plus one, as long as that stays below 65,521.
    if len(raw) <= 256 or (len(raw) <= 512 and text.isascii()):
        total: int = _adler32(raw) - 1
    else:
        total = byte_sum(raw)
    return text + _TRAILERS[total & 255]


def trailer(total: int) -> str:
    """The CheckSum field of a frame whose bytes add up to that."""
    return _TRAILERS[total & 255]


def byte_sum(raw: bytes) -> int:
    """By the same trick, a piece at a time: market data runs to many kilobytes a message."""
    total = 0
    for start in range(0, len(raw), 256):
        piece: int = _adler32(raw[start : start + 256])
        total += (piece & 0xFFFF) - 1
    return total


def compose(begin_string: str, body: str) -> str:
    """A frame around `body`, which starts with MsgType."""
    return with_trailer(f"8={begin_string}\x019={len(body)}\x01{body}")


def to_ascii(text: str) -> str:
    """The same length in plain ASCII. QuickFIX's binding would re-encode anything else."""
    return text.encode("latin-1").translate(_STAND_INS).decode("ascii")


def ascii_frame(frame: str) -> str:
    """An ASCII frame that QuickFIX will judge as it would have judged this one."""
    text = frame[:-TRAILER_BYTES]
    if frame != with_trailer(text):
        raise GarbledError("the checksum is wrong")
    return with_trailer(to_ascii(text))


@final
class _Stamps:
    """Many messages share a millisecond, and many milliseconds a second."""

    def __init__(self) -> None:
        self._millisecond = -1
        self._second_text = ""
        self._text = ""

    def text(self, time_ns: int) -> str:
        millisecond = time_ns // 1_000_000
        if millisecond != self._millisecond:
            second = millisecond // 1000
            if second != self._millisecond // 1000 or not self._text:
                self._second_text = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second))
            self._millisecond = millisecond
            self._text = self._second_text + _MILLISECONDS[millisecond % 1000]
        return self._text


_EXCHANGE_TIMES: Final = _Stamps()
_REAL_TIMES: Final = _Stamps()


def timestamp(time_ns: int) -> str:
    return _EXCHANGE_TIMES.text(time_ns)


def sending_time(comp_id: str) -> str:
    """Real time, whatever the exchange's clock says, for a message to that client."""
    return _REAL_TIMES.text(REAL_TIME.doubted_ns(comp_id) if REAL_TIME.is_doubted else _time_ns())


def plain_text(text: str) -> str:
    """A sentence fit for Text (58), whatever part of it came from the client."""
    if not (text.isascii() and text.isprintable()):
        text = "".join([char if " " <= char <= "~" else "?" for char in text[:1000]])
    return text if len(text) <= 300 else f"{text[:140]} ... {text[-140:]}"


def restamped(frame: str, now: str) -> str:
    """One of our own frames, with that SendingTime."""
    start = frame.find("\x0152=") + len("\x0152=")
    end = frame.find(SOH, start)
    if end - start == len(now):
        return with_trailer(f"{frame[:start]}{now}{frame[end:-TRAILER_BYTES]}")
    begin, _, header = frame[:start].split(SOH, 2)
    return compose(begin[2:], f"{header}{now}{frame[end:-TRAILER_BYTES]}")


@final
class Sent:
    """One of our own frames, taken apart to be sent again."""

    def __init__(self, frame: str) -> None:
        begin, _, kind, number, sender, sent_at, target, rest = frame.split(SOH, 7)
        self._begin_string: Final = begin[2:]
        self._route: Final = (number, sender, target)
        self._sent_at: Final = sent_at[3:]
        self._rest: Final = rest[:-TRAILER_BYTES]
        self.type: Final = kind[3:]
        self.body: Final = self._rest.removeprefix("97=Y\x01")

    def as_duplicate(self, now: str) -> str:
        """An engine logs out if OrigSendingTime is the later, as after a clock was fast."""
        number, sender, target = self._route
        return compose(
            self._begin_string,
            f"35={self.type}\x01{number}\x0143=Y\x01{sender}\x0152={now}\x01{target}\x01"
            f"122={min(self._sent_at, now)}\x01{self._rest}",
        )


@final
class Route:
    """The header of frames that go to one client outside its session's live sequence."""

    def __init__(self, begin_string: str, ours: str, theirs: str) -> None:
        self.begin_string: Final = begin_string
        self.ours: Final = ours
        self.theirs: Final = theirs
        self.logon_routing = ""  # Leads the body of each session message that answers no other.
        self._before_time: Final = f"\x0149={ours}\x0152="
        self._after_time: Final = f"\x0156={theirs}\x01"
        self._start: Final = f"8={begin_string}\x019="
        self._fixed_bytes: Final = len(f"35=\x0134={self._before_time}{self._after_time}")

    def frame(self, kind: str, number: int, now: str, body: str) -> str:
        """As `compose` would make it, with one copy of the body fewer."""
        count = str(number)
        length = self._fixed_bytes + len(kind) + len(count) + len(now) + len(body)
        return with_trailer(
            f"{self._start}{numeral(length)}\x0135={kind}\x0134={count}"
            f"{self._before_time}{now}{self._after_time}{body}"
        )

    def header(self, kind: str, number: int, now: str, body_bytes: int) -> str:
        """What `frame` puts before a body of that length."""
        length = self._fixed_bytes + len(kind) + len(str(number)) + len(now) + body_bytes
        return (
            f"{self._start}{length}\x0135={kind}\x0134={number}"
            f"{self._before_time}{now}{self._after_time}"
        )

    def gap_fill(self, number: int, next_number: int, now: str) -> str:
        body = f"{self.logon_routing}36={next_number}\x01123=Y\x01"
        return Sent(self.frame(SEQUENCE_RESET, number, now, body)).as_duplicate(now)
