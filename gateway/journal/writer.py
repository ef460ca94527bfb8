"""A thread that writes one record while the loop is matching the next turn."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from gateway.journal.disk import Disk, LocalDisk


class JournalWriter:
    def __init__(self, root: Path, on_written: Callable[[], None]) -> None:
        """`on_written` may be called from the thread."""
        self._disk = LocalDisk(root)  # The loop's own may close its file at any time.
        self._thread = ThreadPoolExecutor(1, "journal-writer")
        self._on_written = on_written

    def start(self, write: Callable[[Disk], None]) -> Future[None]:
        writing = self._thread.submit(write, self._disk)
        writing.add_done_callback(lambda _: self._on_written())
        return writing

    def close(self) -> None:
        self._thread.shutdown()
        self._disk.close()
