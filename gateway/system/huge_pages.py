"""Keeps a large process in huge pages, so that a fork is quick.

A fork copies an entry for each page, about 10 ms for a gigabyte of small ones. Linux, from 6.1,
joins them on request. A write while a child lives splits one again, at the cost of a small page.
"""

import ctypes
import mmap
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

HUGE_BYTES = 2 * 1024 * 1024
GROWTH_BYTES = 256 * 1024 * 1024  # A smaller process, or less growth, is not worth a pass.
SLOW_FORK_BYTES = 2 * GROWTH_BYTES
MADV_COLLAPSE = 25

_libc = ctypes.CDLL(None)


class HugePages:
    def __init__(self, has_children: Callable[[], bool]) -> None:
        self._has_children = has_children  # Joining a page that a child shares would copy it.
        self._joined_bytes = 0  # The resident size at the last whole pass.
        self._joining_bytes = 0  # Of that, what the pass has to join, while it runs.
        self._resident_bytes = 0
        self._thread: threading.Thread | None = None

    def is_fork_slow(self) -> bool:
        """Whether much of the process is in small pages, which a pass will soon join."""
        return self._resident_bytes - self._joined_bytes + self._joining_bytes >= SLOW_FORK_BYTES

    def note_fork(self) -> None:
        self._joined_bytes = 0

    def join_if_due(self) -> None:
        if sys.platform != "linux" or self._has_children():
            return
        if self._thread is not None and self._thread.is_alive():
            return
        self._joining_bytes = 0
        with suppress(OSError, RuntimeError):  # With no file or thread to be had, it can wait.
            resident = int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
            self._resident_bytes = resident
            self._joined_bytes = min(self._joined_bytes, resident)
            if resident >= self._joined_bytes + GROWTH_BYTES:
                self._joining_bytes, self._joined_bytes = resident - self._joined_bytes, resident
                self._thread = threading.Thread(target=self._join, name="huge-pages", daemon=True)
                self._thread.start()

    def _join(self) -> None:
        with suppress(OSError):
            for address in _blocks():
                if self._has_children():
                    return
                # A refusal, as from an older kernel, leaves the pages as they were.
                if _is_in_use(address):
                    _libc.madvise(
                        ctypes.c_void_p(address), ctypes.c_size_t(HUGE_BYTES), MADV_COLLAPSE
                    )


def _blocks() -> Iterator[int]:
    """The address of each huge page that the process's own memory has room for."""
    for line in Path("/proc/self/maps").read_bytes().splitlines():
        span, access, _, _, _, *name = line.split()
        if access == b"rw-p" and name in ([], [b"[heap]"]):
            start, end = (int(address, 16) for address in span.split(b"-"))
            yield from range(start + -start % HUGE_BYTES, end - HUGE_BYTES + 1, HUGE_BYTES)


def _is_in_use(address: int) -> bool:
    """Nearly all of it, so that joining adds little to the process."""
    pages = ctypes.create_string_buffer(HUGE_BYTES // mmap.PAGESIZE)
    _libc.mincore(ctypes.c_void_p(address), ctypes.c_size_t(HUGE_BYTES), pages)
    return pages.raw.count(0) <= len(pages) // 8
