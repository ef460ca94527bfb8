"""Which of a stream's messages are the journal.

The stream stores whatever it is sent, and gives it one order. Each message names its predecessor,
and is valid only if that is the last valid message. So every reader agrees on which are valid, and
a primary's messages are void from the moment that another's epoch is among them.

The server could refuse them itself, given `Nats-Expected-Last-Msg-Id`. But a 2.9 replica that has
had to catch up forgets the last id, drops every later message while it reports itself current,
and loses them for good if it is elected. So the server is never asked to refuse anything.
"""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from gateway.journal.envelope import too_new

STREAM_VERSION = 1
_MAGIC = b"\xffL"
_HEADER = struct.Struct(">2sBB6Q")


class MessageKind(IntEnum):
    EPOCH = 1  # A new primary begins. The body is its name.
    PART = 2  # Some of a record that is too large for one message.
    RECORD = 3  # A record, or the last of it.
    CLOSING = 4  # The journal has moved back to files, on the node that the body names.


class MessageId(NamedTuple):
    """A message's id, which a retry keeps."""

    epoch: int
    writer: int  # Random, since two standbys may both try for one epoch.
    number: int


ORIGIN = MessageId(0, 0, 0)


class StreamMessage(NamedTuple):
    kind: MessageKind
    id: MessageId
    previous: MessageId
    body: bytes

    def encode(self) -> bytes:
        return _HEADER.pack(_MAGIC, STREAM_VERSION, self.kind, *self.id, *self.previous) + self.body


def decode_message(message: bytes) -> StreamMessage | None:
    """None for a message that is not ours, and so is void."""
    if len(message) < _HEADER.size or not message.startswith(_MAGIC):
        return None
    _, version, kind, *ids = _HEADER.unpack_from(message)
    if version > STREAM_VERSION:
        raise too_new("the stream", version, STREAM_VERSION)
    own, previous = MessageId(*ids[:3]), MessageId(*ids[3:])
    return StreamMessage(MessageKind(kind), own, previous, message[_HEADER.size :])


@dataclass
class FencedLog:
    sequence: int = 0  # Of the last message that has been looked at.
    tip: MessageId = ORIGIN  # The last valid one,
    tip_sequence: int = 0  # and where it is.

    def admit(self, message: StreamMessage | None) -> bool:
        """Look at the stream's next message, and say whether it is valid."""
        self.sequence += 1
        if message is None or message.previous != self.tip:
            return False
        self.tip, self.tip_sequence = message.id, self.sequence
        return True


class Bookmark(NamedTuple):
    """The end of a record, both in the stream and in the log."""

    sequence: int
    tip: MessageId
    position: int

    def fenced_log(self) -> FencedLog:
        return FencedLog(self.sequence, self.tip, self.sequence)
