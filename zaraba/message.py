"""FIX messages: fields in order, to and from bytes.

Text is Latin-1, one character a byte, so whatever encoding the other side uses survives.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import overload

from zaraba.errors import GarbledMessage

Value = str | int | Decimal | bytes | datetime
Field = tuple[int, str]
Fields = Mapping[int, Value | None] | Iterable[tuple[int, Value | None]]

SOH = "\x01"
MAX_MESSAGE_BYTES = 16 * 1024 * 1024

_SECRET_TAGS = frozenset({96, 554, 925})  # FIX 4.2 carries its password in RawData (96).
_RAW_TAG_BY_LENGTH_TAG = {90: 91, 93: 89, 95: 96, 212: 213, 348: 349, 350: 351, 354: 355}
_PLAIN_TAGS = {str(tag): tag for tag in range(2000) if tag not in _RAW_TAG_BY_LENGTH_TAG}
_START = re.compile(rb"8=FIXT?\.\d\.\d\x019=(\d{1,9})\x01")
_LONGEST_START = len(b"8=FIXT.1.1|9=123456789|")
_TRAILER = re.compile(rb"\x0110=(\d{3})\x01")
_TRAILER_BYTES = len(b"10=000|")


class Message:
    """Fields in wire order, repeats kept. `message[tag]` is the first value of a tag."""

    __slots__ = ("_first", "fields", "raw")

    def __init__(self, fields: Iterable[Field], raw: bytes = b"") -> None:
        self.fields: tuple[Field, ...] = tuple(fields)
        self.raw = raw
        self._first = dict(reversed(self.fields))

    @classmethod
    def parse(cls, raw: bytes) -> "Message":
        """Read one whole message, checking its length and checksum."""
        start = _START.match(raw)
        if start is None:
            raise GarbledMessage("a message must begin with BeginString (8) and BodyLength (9)")
        body_end = start.end() + int(start[1])
        trailer = _TRAILER.fullmatch(raw, body_end - 1)
        if trailer is None:
            raise GarbledMessage(f"BodyLength (9) {int(start[1])} does not lead to CheckSum (10)")
        checksum = sum(raw[:body_end]) % 256
        if int(trailer[1]) != checksum:
            raise GarbledMessage(f"CheckSum (10) is {int(trailer[1])}, but should be {checksum}")
        return cls(_read_fields(raw.decode("latin-1")), raw)

    @property
    def type(self) -> str:
        """MsgType (35); empty for a group entry."""
        return self._first.get(35, "")

    def __getitem__(self, tag: int) -> str:
        try:
            return self._first[tag]
        except KeyError:
            raise KeyError(f"no tag {tag} in {self}") from None

    def __contains__(self, tag: int) -> bool:
        return tag in self._first

    def __iter__(self) -> Iterator[Field]:
        return iter(self.fields)

    @overload
    def get(self, tag: int) -> str | None: ...
    @overload
    def get(self, tag: int, default: str) -> str: ...
    def get(self, tag: int, default: str | None = None) -> str | None:
        """The first value of a tag, or the default."""
        return self._first.get(tag, default)

    def all(self, tag: int) -> list[str]:
        """Every value of a tag, in order."""
        return [value for each, value in self.fields if each == tag]

    def group(self, count_tag: int, members: Collection[int] | None = None) -> list["Message"]:
        """The entries of a repeating group, such as `snapshot.group(268)`.

        FIX does not mark where a group ends. Unless `members` names the group's tags, the last
        entry also holds whatever fields follow the group.
        """
        if int(self.get(count_tag, "0")) == 0:
            return []
        following = self.fields[self.fields.index((count_tag, self[count_tag])) + 1 :]
        entries: list[list[Field]] = []
        for tag, value in following:
            if tag == 10 or (members is not None and tag not in members):
                break
            if tag == following[0][0]:
                entries.append([])
            entries[-1].append((tag, value))
        return [Message(entry) for entry in entries]

    def matches(self, wanted: Fields) -> bool:
        """Whether each wanted tag has that value. None asks for the tag to be absent."""
        for tag, value in pairs(wanted):
            found = self._first.get(tag)
            if found != value and (value is None or found != format_value(tag, value)):
                return False
        return True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and self.fields == other.fields

    def __hash__(self) -> int:
        return hash(self.fields)

    def __str__(self) -> str:
        return "|".join(
            f"{tag}={'***' if tag in _SECRET_TAGS else value.encode('unicode_escape').decode()}"
            for tag, value in self.fields
        )

    def __repr__(self) -> str:
        return f"<Message {self}>"


class Splitter:
    """Cuts a byte stream into messages, however the bytes were divided on the way."""

    def __init__(self) -> None:
        self.garbled = 0
        self._pending = b""

    def feed(self, chunk: bytes) -> list[Message]:
        """The messages this chunk completes. Garbled ones are counted and, as FIX asks, dropped."""
        stream, position = self._pending + chunk, 0
        messages: list[Message] = []
        while start := _START.search(stream, position):
            end = start.end() + int(start[1]) + _TRAILER_BYTES
            if len(stream) < end <= start.start() + MAX_MESSAGE_BYTES:
                self._pending = stream[start.start() :]
                return messages
            try:
                messages.append(Message.parse(stream[start.start() : end]))
                position = end
            except GarbledMessage:
                self.garbled += 1
                position = start.end()
        self._pending = stream[max(position, len(stream) - _LONGEST_START) :]
        return messages


def encode(begin_string: str, fields: Fields) -> bytes:
    """A whole message from its fields, MsgType (35) first. Adds tags 8, 9 and 10."""
    return frame(begin_string, format_fields(fields))


def frame(begin_string: str, formatted: list[Field]) -> bytes:
    """As `encode`, for fields that have been through `format_fields`."""
    body = "".join([f"{tag}={value}{SOH}" for tag, value in formatted])
    raw = f"8={format_value(8, begin_string)}{SOH}9={len(body)}{SOH}{body}".encode("latin-1")
    return raw + b"10=%03d\x01" % (sum(raw) % 256)


def format_fields(fields: Fields) -> list[Field]:
    """Fields as text. Those whose value is None are left out."""
    return [(tag, format_value(tag, value)) for tag, value in pairs(fields) if value is not None]


def format_value(tag: int, value: Value) -> str:
    """A value as FIX writes it. Errors name the tag but not the text, which may be a password."""
    if isinstance(value, str):
        text = value
    elif isinstance(value, bool):
        text = "Y" if value else "N"
    elif isinstance(value, int):
        text = str(value)
    elif isinstance(value, Decimal):
        if not value.is_finite():
            raise ValueError(f"tag {tag}: {value} is not a finite number")
        text = f"{value:f}"
    elif isinstance(value, bytes):
        text = value.decode("latin-1")
    elif isinstance(value, datetime):
        if value.utcoffset() is None:
            raise ValueError(f"tag {tag}: {value} has no time zone; give it one")
        text = value.astimezone(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
    else:
        raise TypeError(
            f"tag {tag}: a {type(value).__name__} has no exact form in FIX; "
            "pass a str, an int or a Decimal"
        )
    if SOH in text:
        raise ValueError(f"tag {tag}: the value holds SOH (\\x01), which would end the field")
    if not text.isascii() and max(text) > "\xff":
        raise ValueError(f"tag {tag}: the value is not Latin-1; encode it and pass the bytes")
    return text


def pairs(fields: Fields) -> Iterable[tuple[int, Value | None]]:
    return fields.items() if isinstance(fields, Mapping) else fields


def _read_fields(text: str) -> list[Field]:
    pieces = text[:-1].split(SOH)
    try:
        halves = [piece.split("=", 1) for piece in pieces]
        return [(_PLAIN_TAGS[digits], value) for digits, value in halves]
    except (KeyError, ValueError):
        return _read_checked(iter(pieces), len(text))


def _read_checked(pieces: Iterator[str], size: int) -> list[Field]:
    fields: list[Field] = []
    for piece in pieces:
        digits, equals, value = piece.partition("=")
        if not (equals and digits.isdecimal() and len(digits) < 10):
            raise GarbledMessage(f"field {len(fields) + 1} is not of the form tag=value")
        tag = int(digits)
        if fields and _RAW_TAG_BY_LENGTH_TAG.get(fields[-1][0]) == tag:
            # A raw field may hold SOH: the field before it gives its length.
            length = fields[-1][1]
            if not (length.isdecimal() and len(length) < 10 and int(length) < size):
                raise GarbledMessage(f"tag {fields[-1][0]} is not the length of tag {tag}")
            while len(value) < int(length):
                value += SOH + next(pieces, "")
        fields.append((tag, value))
    return fields
