"""Standard error behind a bounded queue, so that a reader which stops holds up only a thread."""

import io
import os
import select
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

QUEUED_BYTES = 4 * 1024 * 1024
# The thread may wait a whole switch interval for the GIL after each write, so it writes much.
BYTES_A_WRITE = 64 * 1024
# At an exit, the reader is given up on if it takes nothing for this long, or has had that long.
STALLED_S = 2.0
EXIT_WAIT_S = 20.0


class LogQueue(io.TextIOBase):
    def __init__(self, descriptor: int, on_dropped: Callable[[int], None]) -> None:
        """`on_dropped` is told, on the thread, how many lines were lost once the reader is back."""
        self.dropped_lines = 0
        self._descriptor = descriptor
        self._on_dropped = on_dropped
        self._told_lines = 0
        self._queue: deque[bytes] = deque()
        self._queued_bytes = 0  # With those that are being written.
        self._written_bytes = 0
        self._changed = threading.Condition()
        self._process = os.getpid()
        threading.Thread(target=self._run, name="log-writer", daemon=True).start()

    def offer(self, text: str) -> None:
        """An ordinary line, which is the first to be dropped."""
        self._add(text, QUEUED_BYTES)

    def write(self, text: str) -> int:
        """What must come out: it has as much room again."""
        self._add(text, 2 * QUEUED_BYTES)
        return len(text)

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def fileno(self) -> int:
        return self._descriptor

    def drain(self) -> bool:
        """Wait for all to be written, while the reader reads. False if some is left."""
        ends_s = time.monotonic() + EXIT_WAIT_S
        with self._changed:
            while self._queued_bytes and time.monotonic() < ends_s:
                written = self._written_bytes
                self._changed.wait_for(lambda: not self._queued_bytes, STALLED_S)
                if self._written_bytes == written:
                    break
            return not self._queued_bytes

    def _add(self, text: str, most_bytes: int) -> None:
        content = text.encode(errors="backslashreplace")
        if os.getpid() != self._process:  # A fork has no thread, and the lock may be held for good.
            self._write_if_read(content)
            return
        with self._changed:
            if self._queued_bytes + len(content) > most_bytes:
                self.dropped_lines += content.count(b"\n")
            elif content:
                self._queue.append(content)
                self._queued_bytes += len(content)
                self._changed.notify_all()

    def _run(self) -> None:
        while True:
            batch = self._take()
            self._write(batch)
            untold = self.dropped_lines - self._told_lines
            if untold and self._queued_bytes < QUEUED_BYTES // 2:
                self._told_lines += untold
                self._on_dropped(untold)
            with self._changed:
                self._queued_bytes -= len(batch)
                self._written_bytes += len(batch)
                self._changed.notify_all()

    def _take(self) -> bytearray:
        batch = bytearray()
        with self._changed:
            self._changed.wait_for(lambda: self._queue)
            while self._queue and len(batch) < BYTES_A_WRITE:
                batch += self._queue.popleft()
        return batch

    def _write(self, batch: bytearray) -> None:
        done = 0
        while done < len(batch):
            try:
                done += os.write(self._descriptor, batch[done:])
            except BlockingIOError:  # Whoever shares the descriptor has made it non-blocking.
                select.select([], [self._descriptor], [])
            except OSError:  # The reader has gone, or its disk is full.
                with self._changed:
                    self.dropped_lines += batch.count(b"\n", done)
                    self._told_lines += batch.count(b"\n", done)  # To tell would fail as well.
                return

    def _write_if_read(self, content: bytes) -> None:
        """A pipe that has any room takes this much without waiting."""
        with suppress(OSError):
            while content and select.select([], [self._descriptor], [], STALLED_S)[1]:
                content = content[os.write(self._descriptor, content[: select.PIPE_BUF]) :]


def queue_standard_error(on_dropped: Callable[[int], None]) -> None:
    """Until `release_standard_error`. It takes in warnings and other threads' tracebacks too."""
    with suppress(io.UnsupportedOperation):  # What is not a file has no reader to wait for.
        sys.stderr = LogQueue(sys.stderr.fileno(), on_dropped)


def release_standard_error() -> None:
    """If the reader has stopped, the queue stays, so that nothing later waits for it either."""
    if isinstance(sys.stderr, LogQueue) and sys.stderr.drain():
        sys.stderr = sys.__stderr__


def dropped_lines() -> int:
    return sys.stderr.dropped_lines if isinstance(sys.stderr, LogQueue) else 0
