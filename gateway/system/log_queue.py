"""Standard error, written at once while that cannot block, and otherwise behind a bounded queue."""

import io
import os
import select
import socket
import stat
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

QUEUED_BYTES = 4 * 1024 * 1024
BYTES_A_WRITE = 16 * 1024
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
        self._write_some = _writer_that_never_waits(descriptor)
        self._queue = bytearray()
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
            while self._is_behind() and time.monotonic() < ends_s:
                written = self._written_bytes
                self._changed.wait_for(lambda: not self._is_behind(), STALLED_S)
                if self._written_bytes == written:
                    break
            return not self._is_behind()

    def _is_behind(self) -> bool:
        return bool(self._queue) or self._told_lines < self.dropped_lines

    def _add(self, text: str, most_bytes: int) -> None:
        content = text.encode(errors="backslashreplace")
        if os.getpid() != self._process:  # A fork has no thread, and the lock may be held for good.
            self._write_if_read(content)
            return
        with self._changed:
            self._write_queue()  # A busy process may give the thread no turn for a while.
            is_first = not self._queue
            if len(self._queue) + len(content) > most_bytes:
                self.dropped_lines += content.count(b"\n")
            else:
                self._queue += content
            if is_first:
                self._write_queue()
                if self._is_behind():
                    self._changed.notify_all()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(self._is_behind)
            select.select([], [self._descriptor], [])
            with self._changed:
                self._write_queue()
                untold = self.dropped_lines - self._told_lines
                if untold and len(self._queue) < QUEUED_BYTES // 2:
                    self._told_lines += untold
                    self._on_dropped(untold)
                self._changed.notify_all()

    def _write_queue(self) -> None:
        """As much as the reader has room for."""
        queue = self._queue
        try:
            while queue and (taken := self._write_some(queue[:BYTES_A_WRITE])):
                del queue[:taken]
                self._written_bytes += taken
        except BlockingIOError:
            pass
        except OSError:  # The reader has gone, or its disk is full.
            self.dropped_lines += queue.count(b"\n")
            self._told_lines = self.dropped_lines  # To tell would fail as well.
            queue.clear()

    def _write_if_read(self, content: bytes) -> None:
        with suppress(OSError):
            while content and (taken := _write_if_room(self._descriptor, STALLED_S, content)):
                content = content[taken:]


def _writer_that_never_waits(descriptor: int) -> Callable[[bytearray], int]:
    """The descriptor's own flags stay as they are, since other processes share them."""
    mode = os.fstat(descriptor).st_mode
    if stat.S_ISREG(mode):
        return partial(os.write, descriptor)
    if stat.S_ISSOCK(mode):
        link = socket.socket(fileno=os.dup(descriptor))
        return lambda content: link.send(content, socket.MSG_DONTWAIT)
    try:
        flags = os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY
        return partial(os.write, os.open(f"/proc/self/fd/{descriptor}", flags))
    except OSError:  # It is another user's, or this is not Linux.
        return partial(_write_if_room, descriptor, 0.0)


def _write_if_room(descriptor: int, wait_s: float, content: bytes | bytearray) -> int:
    """A pipe that has any room takes this much without waiting."""
    has_room = select.select([], [descriptor], [], wait_s)[1]
    return os.write(descriptor, content[: select.PIPE_BUF]) if has_room else 0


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
