"""The primary's end of the stream: sends records, and learns which of them are valid."""

import asyncio
import secrets
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gateway.exchange.node_status import NodeStatus
from gateway.replication.compression import PartCompressor
from gateway.replication.fenced_log import (
    FencedLog,
    MessageId,
    MessageKind,
    StreamMessage,
    decode_message,
)
from gateway.replication.jetstream import JetStream, Unavailable, retrying
from gateway.replication.truncation import TruncationDetector, check_tip, lost_history
from gateway.system.errors import JournalError

IDLE_S = 0.25  # With nothing to send, the stream is looked at this often.
# With this much unacknowledged, the rest waits. A burst would outlast each request's timeout.
WINDOW_BYTES = 256 * 1024


class Deposed(JournalError):
    """This node can commit nothing more. The message says why."""


@dataclass
class _PendingMessage:
    message: StreamMessage
    receipt: asyncio.Task[int | Unavailable] | None = None  # Of the latest attempt.
    floor: int = 0  # The stream had got this far before that attempt.


class Publisher:
    """Use it on the NATS thread alone."""

    def __init__(self, stream: JetStream, fenced_log: FencedLog, status: NodeStatus) -> None:
        self.fenced_log = fenced_log
        self.on_record: Callable[[int, MessageId], None] = lambda _sequence, _id: None
        self.stream = stream
        self.status = status
        self._last = fenced_log.tip  # Of all that has been queued.
        self._next = MessageId(fenced_log.tip.epoch + 1, secrets.randbits(64), 0)
        self._pending: deque[_PendingMessage] = deque()
        self._pending_bytes = 0
        self._compressor = PartCompressor()
        self._unsent: deque[Iterator[tuple[MessageKind, bytes]]] = deque()  # Records' parts.
        self._has_pending = asyncio.Event()
        self._truncation = TruncationDetector()
        self._one_at_a_time = False  # From a failure until a message is stored.

    async def begin(self, kind: MessageKind, text: str) -> None:
        """Commit an epoch's first message. Raises `Deposed` if another's gets there first."""
        await retrying(self._check_tip)
        self._queue(kind, text.encode())
        while self._pending:
            await self._step()

    def submit(self, record: bytes) -> None:
        self._unsent.append(_with_kinds(self._compressor.parts(record, self.stream.part_bytes)))
        self._fill_window()

    async def run(self) -> None:
        """Until it is cancelled or `Deposed`."""
        while True:
            await self._step()

    def _fill_window(self) -> None:
        while self._unsent and self._pending_bytes < WINDOW_BYTES:
            kind, body = next(self._unsent[0])
            if kind is MessageKind.RECORD:
                self._unsent.popleft()
            self._queue(kind, body)

    def _queue(self, kind: MessageKind, body: bytes) -> None:
        pending = _PendingMessage(StreamMessage(kind, self._next, self._last, body))
        self._last, self._next = self._next, self._next._replace(number=self._next.number + 1)
        self._pending.append(pending)
        self._pending_bytes += len(body)
        self._has_pending.set()
        if not self._one_at_a_time:
            self._send(pending)

    def _send(self, pending: _PendingMessage) -> None:
        pending.floor = self.fenced_log.sequence
        pending.receipt = asyncio.create_task(self._append(pending.message))

    async def _append(self, message: StreamMessage) -> int | Unavailable:
        try:
            return await self.stream.append(message.encode())
        except Unavailable as error:  # Returned, as nobody may be waiting for it any more.
            return error

    async def _step(self) -> None:
        self._fill_window()
        try:
            await (self._confirm(self._pending[0]) if self._pending else self._idle())
        except Unavailable as error:
            self.status.note_no_quorum(error)
            self._start_again()
            await self.stream.wait_for_leader()

    async def _idle(self) -> None:
        """An idle primary must still find out that it has been deposed, or has no quorum."""
        self._has_pending.clear()
        try:
            async with asyncio.timeout(IDLE_S):
                await self._has_pending.wait()
        except TimeoutError:
            _, last = await self._bounds()
            await self._read_back(last)
            self.status.note_quorum()

    async def _confirm(self, pending: _PendingMessage) -> None:
        if pending.receipt is None:
            self._send(pending)
        assert pending.receipt is not None
        sequence = await pending.receipt
        if isinstance(sequence, Unavailable):
            raise sequence
        if sequence <= pending.floor:
            raise lost_history(self.stream.name, f"it gave out the number {sequence} again")
        if self._one_at_a_time:
            await self._check_tip()
        if sequence == self.fenced_log.sequence + 1:
            self._take(pending.message)
        else:  # Something came between: an earlier attempt, or another node's message.
            await self._read_back(sequence)
        self.status.note_quorum()
        if self._pending and self._pending[0] is pending:  # It overtook the one before it.
            self._start_again()
        elif self._one_at_a_time:
            self._one_at_a_time = False
            for waiting in self._pending:
                self._send(waiting)

    def _start_again(self) -> None:
        self._one_at_a_time = True
        for pending in self._pending:
            pending.receipt = None

    async def _read_back(self, last: int) -> None:
        while self.fenced_log.sequence < last:
            self._take(await self._read(self.fenced_log.sequence + 1))

    async def _check_tip(self) -> None:
        if sequence := self.fenced_log.tip_sequence:
            check_tip(self.stream.name, self.fenced_log, await self._read(sequence))

    async def _read(self, sequence: int) -> StreamMessage | None:
        message = await self.stream.read(sequence)
        if message is not None:
            return decode_message(message)
        first, _ = await self._bounds()
        if first > sequence:
            raise Deposed("another primary has long since taken over")
        raise Unavailable(f"the stream's leader has no message {sequence}")

    async def _bounds(self) -> tuple[int, int]:
        known = self.fenced_log.sequence
        try:
            first, last = await self.stream.bounds()
        except Unavailable:
            self._truncation.forget()
            raise
        self._truncation.check_end(self.stream.name, last, known)
        return first, last

    def _take(self, message: StreamMessage | None) -> None:
        if not self.fenced_log.admit(message):
            return
        assert message is not None
        if not self._pending or message.id != self._pending[0].message.id:
            raise Deposed(f"the stream has moved on without this node, in epoch {message.id.epoch}")
        self._pending_bytes -= len(self._pending.popleft().message.body)
        if message.kind is MessageKind.RECORD:
            self.on_record(self.fenced_log.sequence, message.id)


def _with_kinds(parts: Iterator[bytes]) -> Iterator[tuple[MessageKind, bytes]]:
    part = next(parts)
    for following in parts:
        yield MessageKind.PART, part
        part = following
    yield MessageKind.RECORD, part
