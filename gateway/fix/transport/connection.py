"""One client's socket: what has arrived and not been read, and what is committed and not sent."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from gateway.fix.transport.framer import Framer
from gateway.fix.wire.message import Message
from gateway.journal.records import Span

# Past this much unread input the socket is left alone, and TCP slows the sender down.
UNREAD_BYTES = 256 * 1024
# The socket is given more only while it has less than this in hand.
IN_HAND_BYTES = 256 * 1024
# What a waiting resend counts for against the limit on unsent output.
RESEND_BYTES = 4096


class SlicedOutput(Protocol):
    """Output that is read only as the socket takes it, as a resend is."""

    def next_slice(self) -> tuple[str, Span]: ...
    def is_finished(self) -> bool: ...


Output = tuple[bytes, Span] | SlicedOutput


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
        self.on_written: Callable[[Span], None] = lambda span: None
        self._pause_at = max(UNREAD_BYTES, most_bytes)
        self._paused = False
        self._received_bytes = 0
        self._arrivals: deque[tuple[int, int]] = deque()  # Where each chunk ended, and when.
        self._queue: deque[Output] = deque()
        self._queued_bytes = 0
        self._written_bytes = 0
        self._in_hand: deque[tuple[int, Span]] = deque()  # Where each write ended, and its numbers.
        self._ending = False

    def is_overdue(self, now_ns: int) -> bool:
        return self.deadline_ns is not None and now_ns >= self.deadline_ns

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

    def spans_in_hand(self) -> list[Span]:
        """The numbers of the writes that the kernel is not known to have taken whole."""
        return [span for _, span in self._in_hand]

    def has_room(self) -> bool:
        return self.unsent_bytes() < IN_HAND_BYTES

    def release(self, output: Output) -> None:
        self._queue.append(output)
        self._queued_bytes += len(output[0]) if isinstance(output, tuple) else RESEND_BYTES

    def end_output(self) -> None:
        self._ending = True

    def pump(self) -> bool:
        """Hand the socket what it will take, in order. True means call again next turn."""
        transport, queue = self.transport, self._queue
        while (
            queue
            and not transport.is_closing()
            and transport.get_write_buffer_size() < IN_HAND_BYTES
        ):
            output = queue[0]
            if not isinstance(output, tuple):
                text, span = output.next_slice()
                self._write(text.encode("latin-1"), span)
                if output.is_finished():
                    queue.popleft()
                    self._queued_bytes -= RESEND_BYTES
                return True
            queue.popleft()
            self._queued_bytes -= len(output[0])
            self._write(*output)
        self._settle()
        if self._ending and not self.unsent_bytes() and not transport.is_closing():
            # Closing on unread input would reset the connection, and could lose our last output.
            if transport.can_write_eof() and not self.input_ended:
                transport.write_eof()
            else:
                transport.close()
        return False

    def _settle(self) -> None:
        """Report the numbers that have left our hands for the kernel's."""
        if not self._in_hand or self.transport.is_closing():
            return
        gone = self._written_bytes - self.transport.get_write_buffer_size()
        while self._in_hand and self._in_hand[0][0] <= gone:
            self.on_written(self._in_hand.popleft()[1])

    def _write(self, content: bytes, span: Span) -> None:
        if content:
            self.transport.write(content)
            self._written_bytes += len(content)
            self._in_hand.append((self._written_bytes, span))
            self._settle()
