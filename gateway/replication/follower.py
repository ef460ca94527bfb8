"""A standby's end of the stream: reads the valid messages, and joins them into records."""

import asyncio
from contextlib import suppress

from gateway.journal.envelope import HEADER_BYTES, read_header, too_new
from gateway.replication.compression import expand
from gateway.replication.fenced_log import Bookmark, MessageKind, StreamMessage, decode_message
from gateway.replication.jetstream import JetStream, Unavailable
from gateway.replication.truncation import check_tip
from gateway.system.errors import JournalError, UsageError

# Messages are asked for by number, this many at once. A consumer would be state on the server,
# which takes far longer than the stream itself to recover from the loss of a leader.
MOST_AT_ONCE = 16


def moved_out(stream: str, node: str) -> UsageError:
    return UsageError(
        f"journal.stream: the journal has moved out of the stream {stream}, to files on {node}; "
        "serve it there, or give that node a new stream and start this one on an empty folder"
    )


class Follower:
    """Use it on the NATS thread alone."""

    def __init__(self, stream: JetStream, start: Bookmark) -> None:
        self.fenced_log = start.fenced_log()
        self.closed_by: str | None = None
        self._stream = stream
        self._position = start.position
        self._parts: list[bytes] = []
        self._at_once = 1
        self._checked = 0

    async def read(self, known_last: int) -> list[tuple[bytes, int, Bookmark]]:
        """The next few records, with their versions and ends. The stream reaches `known_last`."""
        first = self.fenced_log.sequence + 1
        count = min(max(self._at_once, known_last - first + 1), MOST_AT_ONCE)
        asked = [self._fetch(sequence, known_last) for sequence in range(first, first + count)]
        records = []
        for fetched in await asyncio.gather(*asked):
            if fetched is None:
                break
            message = decode_message(fetched)
            if self.fenced_log.admit(message) and message and (taken := self._take(message)):
                record, version = taken
                self._position += HEADER_BYTES + len(record)
                end = Bookmark(self.fenced_log.sequence, message.id, self._position)
                records.append((record, version, end))
        self._at_once = 2 * (self.fenced_log.sequence - first + 1) or 1
        await self._check_tip()
        return records

    async def _check_tip(self) -> None:
        """Void messages are what a stream that has lost our tip would be full of."""
        log = self.fenced_log
        if log.tip_sequence and log.sequence > max(log.tip_sequence, self._checked):
            message = await self._fetch(log.tip_sequence, log.sequence)
            if message is not None:
                check_tip(self._stream.name, log, decode_message(message))
                self._checked = log.sequence

    async def _fetch(self, sequence: int, known_last: int) -> bytes | None:
        with suppress(Unavailable):
            if sequence <= known_last:
                return await self._stream.read(sequence)
            return await self._stream.peek(sequence)
        return None

    def _take(self, message: StreamMessage) -> tuple[bytes, int] | None:
        if message.kind is MessageKind.CLOSING:
            self.closed_by = message.body.decode(errors="replace")
        if message.kind in (MessageKind.EPOCH, MessageKind.CLOSING):
            self._parts.clear()  # The last primary never finished that record.
            return None
        self._parts.append(message.body)
        if message.kind is MessageKind.PART:
            return None
        whole, self._parts = expand(b"".join(self._parts)) or b"", []
        header, record = read_header(whole), whole[HEADER_BYTES:]
        where = f"message {self.fenced_log.sequence} of the stream {self._stream.name}"
        if header is not None and header.is_too_new():
            raise too_new(where, header.version)
        if header is None or header.position != self._position or not header.describes(record):
            raise JournalError(
                f"{where} is damaged; see 'When the stream is lost' in docs/clustering.md"
            )
        return record, header.version
