"""The log read from any point in either direction, a block of bytes at a time.

A header gives its own position, so one can be found in the middle of a segment. Most blocks are
ruled out by a search of their bytes, a hundred times faster than decoding them.
"""

from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from gateway.journal.disk import Disk
from gateway.journal.envelope import HEADER_BYTES, MAGIC, headers_in, read_header
from gateway.journal.file_log import (
    ARCHIVE,
    LIVE,
    FileLog,
    NotKeptError,
    find_segments,
    segment_name,
)
from gateway.system.errors import JournalError

BLOCK_BYTES = 1 << 18
MISSES_KEPT = 200_000

Record = tuple[int, bytes]  # Its position and its payload.


@dataclass(frozen=True)
class BlockFilter:
    """It passes bytes that hold one needle of each group."""

    groups: tuple[tuple[bytes, ...], ...] = ()

    def needing(self, *needles: bytes) -> "BlockFilter":
        return BlockFilter((*self.groups, needles))

    def passes(self, content: bytes) -> bool:
        return all(any(needle in content for needle in group) for group in self.groups)


class MissCache:
    """The blocks in which a filter passed nothing. A question is asked again every second."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[tuple[BlockFilter, int], None] = OrderedDict()

    def has(self, block_filter: BlockFilter, block: int) -> bool:
        return (block_filter, block) in self._blocks

    def add(self, block_filter: BlockFilter, block: int) -> None:
        self._blocks[block_filter, block] = None
        if len(self._blocks) > MISSES_KEPT:
            self._blocks.popitem(last=False)


class Blocks:
    """The records before `end`. Each belongs to the block in which it starts."""

    def __init__(self, disk: Disk, end: int, misses: MissCache) -> None:
        self._disk = disk
        self._misses = misses
        # In this order, since a segment only moves that way.
        self._starts = sorted(find_segments(disk, LIVE) | find_segments(disk, ARCHIVE))
        self.start = self._starts[0] if self._starts else end
        self.end = end

    def records(self, block: int, block_filter: BlockFilter) -> list[Record]:
        """Oldest first. Raises `JournalError` at damage."""
        if self._misses.has(block_filter, block):
            return []
        low, high = max(block * BLOCK_BYTES, self.start), min((block + 1) * BLOCK_BYTES, self.end)
        content = self._read(low, high + HEADER_BYTES - 1)
        content += self._read(low + len(content), _end_of_last(content, low, high))
        records = _split(content, low, high) if block_filter.passes(content) else ()
        found = [record for record in records if block_filter.passes(record[1])]
        if not found and high == (block + 1) * BLOCK_BYTES:
            self._misses.add(block_filter, block)
        return found

    def _read(self, low: int, high: int) -> bytes:
        parts, high = [], min(high, self.end)
        while low < high:
            parts.append(self._read_segment(low, high))
            low += len(parts[-1])
        return b"".join(parts)

    def _read_segment(self, low: int, high: int) -> bytes:
        start = self._starts[bisect_right(self._starts, low) - 1]
        for folder in (LIVE, ARCHIVE):
            with suppress(FileNotFoundError):
                if part := self._disk.read(segment_name(folder, start), low - start, high - low):
                    return part
        raise NotKeptError(f"no segment holds position {low}")


def block_of(position: int) -> int:
    return position // BLOCK_BYTES


def blocks_so_far(disk: Disk) -> Blocks:
    """Up to the last whole record, for a reader that has no exchange to say where that is."""
    source = FileLog(disk)
    with suppress(JournalError):  # Whoever reads as far as the damage is told of it.
        for _ in source.records(max(find_segments(disk, LIVE), default=source.start)):
            pass
    return Blocks(disk, source.end, MissCache())


def _end_of_last(content: bytes, low: int, high: int) -> int:
    offset = high - low
    while (offset := content.rfind(MAGIC, 0, offset + 1)) >= 0:
        header = read_header(content, offset)
        if header is not None and header.position == low + offset:
            return header.position + HEADER_BYTES + header.length
    return high


def _split(content: bytes, low: int, high: int) -> Iterator[Record]:
    starts = (offset for offset, header in headers_in(content) if header.position == low + offset)
    offset = next(starts, -1)
    while 0 <= offset < high - low:
        header, begins = read_header(content, offset), offset + HEADER_BYTES
        payload = content[begins : begins + header.length] if header else b""
        if header is None or not header.describes(payload):
            raise JournalError(f"the record at position {low + offset} is damaged")
        yield low + offset, payload
        offset = begins + header.length
