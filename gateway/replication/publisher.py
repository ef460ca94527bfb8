"""The primary's end of the stream: sends records, and learns which of them joined the chain."""

import asyncio
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from gateway.exchange.node_status import Standing
from gateway.replication.compression import compress
from gateway.replication.fenced_log import Chain, Kind, Link, Stamp, decode_link
from gateway.replication.jetstream import RETRY_S, JetStream, Unavailable, patiently
from gateway.replication.truncation import Shortfall, check_tip, lost_history
from gateway.system.errors import JournalError

IDLE_S = 0.25  # With nothing to send, the stream is looked at this often.


class Deposed(JournalError):
    """This node can commit nothing more. The message says why."""


@dataclass
class _Parcel:
    link: Link
    receipt: asyncio.Task[int | Unavailable] | None = None  # Of the latest attempt.
    floor: int = 0  # The stream had got this far before that attempt.


class Publisher:
    """Use it on the courier's thread alone."""

    def __init__(self, stream: JetStream, chain: Chain, standing: Standing) -> None:
        self.chain = chain
        self.on_record: Callable[[int, Stamp], None] = lambda _sequence, _stamp: None
        self._stream = stream
        self._standing = standing
        self._last = chain.tip  # Of all that has been queued.
        self._next = Stamp(chain.tip.epoch + 1, secrets.randbits(64), 0)
        self._parcels: deque[_Parcel] = deque()
        self._has_parcels = asyncio.Event()
        self._shortfall = Shortfall()
        self._is_wary = False  # After trouble, one message goes at a time until one is stored.

    async def begin(self, kind: Kind, text: str) -> None:
        """Commit an epoch's first message. Raises `Deposed` if another's gets there first."""
        await patiently(self._check_tip)
        self._queue(kind, text.encode())
        while self._parcels:
            await self._step()

    def submit(self, record: bytes) -> None:
        record, size = compress(record), self._stream.part_bytes
        for start in range(0, len(record), size):
            is_last = start + size >= len(record)
            self._queue(Kind.RECORD if is_last else Kind.PART, record[start : start + size])

    async def run(self) -> None:
        """Until it is cancelled or `Deposed`."""
        while True:
            await self._step()

    def _queue(self, kind: Kind, body: bytes) -> None:
        parcel = _Parcel(Link(kind, self._next, self._last, body))
        self._last, self._next = self._next, self._next._replace(number=self._next.number + 1)
        self._parcels.append(parcel)
        self._has_parcels.set()
        if not self._is_wary:
            self._send(parcel)

    def _send(self, parcel: _Parcel) -> None:
        parcel.floor = self.chain.sequence
        parcel.receipt = asyncio.create_task(self._append(parcel.link))

    async def _append(self, link: Link) -> int | Unavailable:
        try:
            return await self._stream.append(link.encode())
        except Unavailable as trouble:  # Returned, as nobody may be waiting for it any more.
            return trouble

    async def _step(self) -> None:
        try:
            await (self._confirm(self._parcels[0]) if self._parcels else self._idle())
        except Unavailable as trouble:
            self._standing.note_trouble(trouble)
            self._start_again()
            await asyncio.sleep(RETRY_S)

    async def _idle(self) -> None:
        """An idle primary must still find out that it has been deposed, or has no quorum."""
        self._has_parcels.clear()
        try:
            async with asyncio.timeout(IDLE_S):
                await self._has_parcels.wait()
        except TimeoutError:
            _, last = await self._bounds()
            await self._read_back(last)
            self._standing.note_answer()

    async def _confirm(self, parcel: _Parcel) -> None:
        if parcel.receipt is None:
            self._send(parcel)
        assert parcel.receipt is not None
        sequence = await parcel.receipt
        if isinstance(sequence, Unavailable):
            raise sequence
        if sequence <= parcel.floor:
            raise lost_history(self._stream.name, f"it gave out the number {sequence} again")
        if self._is_wary:
            await self._check_tip()
        if sequence == self.chain.sequence + 1:
            self._take(parcel.link)
        else:  # Something came between: an earlier attempt, or another node's message.
            await self._read_back(sequence)
        self._standing.note_answer()
        if self._parcels and self._parcels[0] is parcel:  # It overtook the one before it.
            self._start_again()
        elif self._is_wary:
            self._is_wary = False
            for waiting in self._parcels:
                self._send(waiting)

    def _start_again(self) -> None:
        self._is_wary = True
        for parcel in self._parcels:
            parcel.receipt = None

    async def _read_back(self, last: int) -> None:
        while self.chain.sequence < last:
            self._take(await self._read(self.chain.sequence + 1))

    async def _check_tip(self) -> None:
        if self.chain.tip_sequence:
            check_tip(self._stream.name, self.chain, await self._read(self.chain.tip_sequence))

    async def _read(self, sequence: int) -> Link | None:
        message = await self._stream.read(sequence)
        if message is not None:
            return decode_link(message)
        first, _ = await self._bounds()
        if first > sequence:
            raise Deposed("another primary has long since taken over")
        raise Unavailable(f"the stream's leader has no message {sequence}")

    async def _bounds(self) -> tuple[int, int]:
        known = self.chain.sequence
        try:
            first, last = await self._stream.bounds()
        except Unavailable:
            self._shortfall.forget()
            raise
        self._shortfall.check_end(self._stream.name, last, known)
        return first, last

    def _take(self, link: Link | None) -> None:
        if not self.chain.admit(link):
            return
        assert link is not None
        if not self._parcels or link.stamp != self._parcels[0].link.stamp:
            raise Deposed(f"the stream has moved on without this node, in epoch {link.stamp.epoch}")
        self._parcels.popleft()
        if link.kind is Kind.RECORD:
            self.on_record(self.chain.sequence, link.stamp)
