"""One client's socket: what has arrived and not been read, and what is committed and not sent."""

import fcntl
import sys
import termios
from collections import deque
from collections.abc import Callable
from typing import Protocol

from gateway.fix.transport.framer import Framer
from gateway.fix.transport.output import Chunk, Output, SlicedOutput, Written
from gateway.fix.wire.message import Message
from gateway.journal.records import Span

# Past this much unread input the socket is left alone, and TCP slows the sender down.
UNREAD_BYTES = 256 * 1024
# The socket is given more only while it has less than this in hand.
IN_HAND_BYTES = 256 * 1024
# Past this much unsent output, reports are left in the journal until the socket wants them.
QUEUED_BYTES = 1024 * 1024


class Transport(Protocol):
    """The part of an asyncio transport that a connection needs."""

    def write(self, data: bytes) -> None: ...
    def get_write_buffer_size(self) -> int: ...
    def is_closing(self) -> bool: ...
    def pause_reading(self) -> None: ...
    def resume_reading(self) -> None: ...
    def can_write_eof(self) -> bool: ...
    def write_eof(self) -> None: ...
    def close(self) -> None: ...
    def abort(self) -> None: ...


class Connection:
    def __init__(self, transport: Transport, host: str, most_bytes: int) -> None:
        self.transport = transport
        self.host = host
        self.framer = Framer(most_bytes)
        self.deadline_ns: int | None = None  # For its Logon, and later for its closing.
        self.logon: Message | None = None  # Its first message, until that has been decided.
        self.input_ended = False  # What arrived before the end is still read.
        self.finished = False  # Nothing more is read; committed output is still sent.
        self.on_written: Callable[[Span, list[int]], None] = lambda span, reports: None
        self.defer: Callable[[Chunk], Output] = lambda chunk: chunk
        self.held_bytes = 0  # Of the queue: what could not be read back from the journal.
        self.written_bytes = 0
        self._pause_at = max(UNREAD_BYTES, most_bytes)
        self._paused = False
        self._received_bytes = 0
        self._arrivals: deque[tuple[int, int]] = deque()  # Where each chunk ended, and when.
        self._queue: deque[Output] = deque()
        self._queued_bytes = 0
        self._sliced = 0  # How many of the queue's outputs are.
        self._in_hand: deque[tuple[int, Written]] = deque()  # With where each chunk ended.
        self._ending = False

    def is_overdue(self, now_ns: int) -> bool:
        return self.deadline_ns is not None and now_ns >= self.deadline_ns

    def is_cut_off(self) -> bool:
        """Whether it has ended in both directions. What had arrived may still be unread."""
        return self.input_ended and self.transport.is_closing()

    # Input

    def receive(self, chunk: bytes, now_ns: int) -> None:
        self.framer.feed(chunk)
        self._received_bytes += len(chunk)
        self._arrivals.append((self._received_bytes, now_ns))
        if not self._paused and self.framer.unread_bytes() >= self._pause_at:
            self._paused = True
            self.transport.pause_reading()

    def waiting_since_ns(self) -> int:
        """When the oldest input that is still to be tried arrived."""
        return self._arrivals[0][1] if self._arrivals else 0

    def note_progress(self, *, drained: bool) -> None:
        unread = self.framer.unread_bytes()
        read = self._received_bytes - unread
        while self._arrivals and (drained or self._arrivals[0][0] <= read):
            self._arrivals.popleft()
        if self._paused and (self.finished or unread < self._pause_at):
            self._paused = False
            if not self.transport.is_closing():
                self.transport.resume_reading()

    # Output

    def unsent_bytes(self) -> int:
        return self._queued_bytes + self.transport.get_write_buffer_size()

    def taken_bytes(self) -> int:
        """The kernel asks for more only now and then, so its queue shows a slow reader sooner."""
        waiting = self.transport.get_write_buffer_size()
        return self.written_bytes - waiting - (self.unacknowledged_bytes() or 0)

    def unacknowledged_bytes(self) -> int | None:
        """What the client's machine has not acknowledged, or None if the system does not say."""
        describe = getattr(self.transport, "get_extra_info", None)
        socket = None if describe is None else describe("socket")
        if socket is None:
            return None
        try:
            answer = fcntl.ioctl(socket.fileno(), termios.TIOCOUTQ, bytes(4))
        except (OSError, ValueError):
            return None
        return int.from_bytes(answer, sys.byteorder)

    def in_hand(self) -> list[Written]:
        """The chunks that the kernel is not known to have taken whole."""
        return [written for _, written in self._in_hand]

    def has_room(self) -> bool:
        return self.unsent_bytes() < IN_HAND_BYTES

    def is_catching_up(self) -> bool:
        """Whether new output would wait behind reports that come from the journal."""
        return self._sliced > 0

    def release(self, output: Output, most_queued: int) -> None:
        # Behind a sliced output it may wait long enough for its SendingTime to go stale.
        if isinstance(output, Chunk) and (
            self._sliced or self.unsent_bytes() + output.unsent_bytes > most_queued
        ):
            output = self.defer(output)
        self._count(output, 1)
        if not (self._queue and self._queue[-1].absorb(output)):
            self._queue.append(output)
            self._sliced += isinstance(output, SlicedOutput)

    def end_output(self) -> None:
        self._ending = True

    def wants_slice(self) -> bool:
        return self._can_write() and isinstance(self._queue[0], SlicedOutput)

    def write_slice(self) -> None:
        output = self._queue[0]
        assert isinstance(output, SlicedOutput)
        self._count(output, -1)
        chunk = output.next_slice()
        if output.is_finished():
            self._queue.popleft()
            self._sliced -= 1
        else:
            self._count(output, 1)
        self._write([chunk])

    def pump(self) -> None:
        """Hand the socket what it will take, in order, as far as the first sliced output."""
        transport, queue = self.transport, self._queue
        while self._can_write() and not self.wants_slice():
            chunks: list[Chunk] = []
            room = IN_HAND_BYTES - transport.get_write_buffer_size()
            while queue and room > 0:
                chunk = queue[0]
                if not isinstance(chunk, Chunk):
                    break
                chunks.append(chunk)
                room -= chunk.unsent_bytes
                self._count(queue.popleft(), -1)
            self._write(chunks)
        self._settle()
        if transport.is_closing():  # Its listener refers back to it, and a cycle is never freed.
            self.on_written = lambda *_: None
        if self._ending and not self.unsent_bytes() and not transport.is_closing():
            # Closing on unread input would reset the connection, and could lose our last output.
            if transport.can_write_eof() and not self.input_ended:
                transport.write_eof()
            else:
                transport.close()

    def _can_write(self) -> bool:
        if not self._queue or self.transport.is_closing():
            return False
        return self.transport.get_write_buffer_size() < IN_HAND_BYTES

    def _count(self, output: Output, sign: int) -> None:
        self._queued_bytes += sign * output.unsent_bytes
        self.held_bytes += sign * output.held_bytes

    def _settle(self) -> None:
        """Report the numbers that have left our hands for the kernel's."""
        if not self._in_hand or self.transport.is_closing():
            return
        gone = self.written_bytes - self.transport.get_write_buffer_size()
        while self._in_hand and self._in_hand[0][0] <= gone:
            span, reports = self._in_hand.popleft()[1]
            self.on_written(span, reports)

    def _write(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            if chunk.frames:
                self.written_bytes += chunk.unsent_bytes
                self._in_hand.append((self.written_bytes, (chunk.span, chunk.reports)))
        if text := "".join(["".join(chunk.frames) for chunk in chunks]):
            self.transport.write(text.encode("latin-1"))
            self._settle()
