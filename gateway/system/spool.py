"""Bytes on their way through, of any length. No step copies or frees more than a segment."""

import mmap
from collections import deque
from weakref import WeakSet

SEGMENT_BYTES = 1 << 20

_spools: "WeakSet[Spool]" = WeakSet()


def spooled_bytes() -> int:
    """In the whole process."""
    return sum(map(len, _spools))


class Spool:
    """It is written to the end, and then read once."""

    def __init__(self, content: bytes = b"") -> None:
        # Mapped, as the heap would give its memory back all at once.
        self._segments: deque[mmap.mmap] = deque()
        self._start = 0  # In the first segment.
        self._size = 0
        _spools.add(self)
        self.write(content)

    def __len__(self) -> int:
        return self._size

    def write(self, content: bytes) -> None:
        rest = memoryview(content)
        self._size += len(rest)
        while rest:
            if not self._segments or self._segments[-1].tell() == SEGMENT_BYTES:
                self._segments.append(mmap.mmap(-1, SEGMENT_BYTES, mmap.MAP_PRIVATE))
            room = SEGMENT_BYTES - self._segments[-1].tell()
            self._segments[-1].write(rest[:room])
            rest = rest[room:]

    def read(self, most_bytes: int) -> bytes:
        """Fewer only at the end."""
        found = b""
        while self._segments and len(found) < most_bytes:
            segment = self._segments[0]
            end = min(self._start + most_bytes - len(found), segment.tell())
            found, self._start = found + segment[self._start : end], end
            if end == segment.tell():
                self._segments.popleft().close()
                self._start = 0
        self._size -= len(found)
        return found
