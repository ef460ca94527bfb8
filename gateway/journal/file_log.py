"""The log as files. A position is a byte offset into the whole history, and each segment is
named for the position at which it starts."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import partial
from itertools import pairwise
from typing import TypeVar

import structlog

from gateway.journal.disk import Disk, write_chunks, write_whole
from gateway.journal.envelope import HEADER_BYTES, envelop, headers_in, read_header, too_new
from gateway.journal.writer import JournalWriter
from gateway.system.errors import JournalError

LIVE = "journal"
ARCHIVE = "archive"
NEWEST = f"{LIVE}/newest"  # Without it, losing the last segment would look like a shorter history.
SEGMENT_BYTES = 64 * 1024 * 1024
CHUNK_BYTES = 1024 * 1024  # A start may have no memory for a whole segment.

RESTORE = "restore the data folder from a backup; nothing has been changed"

T = TypeVar("T")
Committed = Callable[[int], None]  # It is given the position of a record that has become safe.

log = structlog.get_logger()


class NotKeptError(JournalError):
    """A reader beside a running exchange has been overtaken by `journal.archive_days`."""


class DamagedArchiveError(JournalError):
    """The state is in the snapshots and the live segments, so a restore would only lose trades."""

    def __init__(self, place: str, segment: str, position: int) -> None:
        super().__init__(
            f"{place}: the record is damaged; replace that one archived segment from a backup or "
            "another node, or move it away, and keep the rest of the data folder"
        )
        self.segment, self.position = segment, position


class FileLog:
    def __init__(
        self,
        disk: Disk,
        *,
        sync: bool = True,
        segment_bytes: int = SEGMENT_BYTES,
        writer: JournalWriter | None = None,
    ) -> None:
        """Without a `writer`, each record is committed as it is appended."""
        self._writer = writer
        self._in_flight: tuple[Future[None], bytes, Committed] | None = None
        self._disk = disk
        self.sync = sync
        self._segment_bytes = segment_bytes
        self._newest = self._read_newest()
        live = find_segments(disk, LIVE)  # First, as a segment moves only from there.
        self._segments = find_segments(disk, ARCHIVE) | live
        self._starts = sorted(self._segments)
        self._read_from = 0
        self.end = 0  # After the last committed record, once `records` has been read through.

    # Reading

    @property
    def start(self) -> int:
        """The earliest position from which the log is still unbroken."""
        unbroken = self._starts[-1] if self._starts else 0
        for earlier in reversed(self._starts[:-1]):
            try:
                if earlier + self._size(earlier) != unbroken:
                    break
            except FileNotFoundError:  # It has been deleted since it was listed.
                break
            unbroken = earlier
        return unbroken

    def before_gap(self) -> str | None:
        """The segment before `start`, if there is one: it is cut short, or its next is missing."""
        start = self.start
        earlier = [each for each in self._starts if each < start]
        return self._segments[earlier[-1]] if earlier else None

    def is_deleted(self, position: int) -> bool:
        """Whether it is older than every segment, and so not lost but given up."""
        return bool(self._starts) and position < self._starts[0]

    def last_segment_bytes(self) -> int:
        return self.end - self._starts[-1] if self._starts else 0

    def where(self, position: int) -> str:
        """The place of a record, for an operator."""
        start = self._start_of(position)
        return f"{self._disk.where(self._segments[start])}, offset {position - start}"

    def records(self, start: int) -> Iterator[tuple[int, bytes]]:
        """Each record from `start` on, with its position. Raises `JournalError` at damage."""
        self.end = self._read_from = start
        if not self._reaches(start):
            raise self._missing(start)
        for segment in self._starts[max(bisect_right(self._starts, start) - 1, 0) :]:
            if segment > self.end:
                raise self._missing(self.end)
            try:
                yield from self._read_segment(segment)
            except FileNotFoundError as error:
                raise NotKeptError(
                    f"{error.filename} was deleted while it was being read; run this again"
                ) from None
        if self._newest is not None and self._newest > max(self._starts, default=-1):
            raise self._missing(self.end if self._starts else 0)

    def check(self, position: int) -> None:
        """Raise `JournalError` if a record before `position`, and not yet retired, is damaged."""
        live = [start for start in self._starts if self._segments[start].startswith(LIVE)]
        if not live or live[0] >= position:
            return
        for _ in self.records(live[0]):
            if self.end >= position:
                return
        # What looked like a torn tail is not one. A log that is merely short is named on replay.
        if self._starts[-1] + self._size(self._starts[-1]) >= position:
            raise self._damaged(self.end)

    def read(self, position: int) -> bytes | None:
        """One record, or None if it is no longer kept."""
        if not self._reaches(position):
            return None
        start = self._start_of(position)
        offset = position - start
        try:
            header = read_header(self._read(start, offset, HEADER_BYTES))
            if header is None or header.position != position:
                return None
            payload = self._read(start, offset + HEADER_BYTES, header.length)
        except FileNotFoundError:  # The operator may clear out the archive at any time.
            return None
        return payload if header.describes(payload) else None

    def read_part(self, position: int, size: int) -> bytes:
        """Some of one record, unchecked. It is short if that record is no longer kept."""
        if not self._reaches(position):
            return b""
        start = self._start_of(position)
        try:
            return self._read(start, position - start, size)
        except FileNotFoundError:
            return b""

    def runs(self, start: int, end: int) -> list[tuple[int, int]]:
        """The position and size of each segment's share of that stretch."""
        cuts = [start, *(cut for cut in self._starts if start < cut < end), end]
        return [(first, after - first) for first, after in pairwise(cuts) if after > first]

    def read_bytes(self, position: int, size: int) -> bytes:
        """As stored, headers and all."""
        pieces = []
        for first, length in self.runs(position, position + size):
            start = self._start_of(first)
            pieces.append(self._read(start, first - start, length))
        return b"".join(pieces)

    def _read_segment(self, start: int) -> Iterator[tuple[int, bytes]]:
        skipped = self.end - start
        size = self._size(start)
        if skipped > size:
            raise JournalError(
                f"{self.where(start + size)}: the segment ends here, but a snapshot shows "
                f"that it reached offset {skipped}; {RESTORE}"
            )
        content, offset = b"", 0  # The next record begins at that offset of what has been read.
        while (left := start + size - self.end) > 0:
            position = self.end
            header = read_header(content, offset)
            if header is None or offset + HEADER_BYTES + header.length > len(content):
                header = read_header(self._read(start, position - start, min(HEADER_BYTES, left)))
                wanted = max(HEADER_BYTES + (header.length if header else left), CHUNK_BYTES)
                content, offset = self._read(start, position - start, min(wanted, left)), 0
            if header is not None and header.is_too_new():
                raise too_new(self.where(position), header.version)
            length = HEADER_BYTES + (header.length if header else 0)
            payload = content[offset + HEADER_BYTES : offset + length]
            if header is None or header.position != position or not header.describes(payload):
                # A record is written only when the one before is safe, so a crash can tear
                # the last alone. Anything after this one means that it was once whole.
                followed = length < left if header else any(headers_in(content, offset + 1))
                misplaced = header is not None and header.position != position
                if followed or misplaced or start != self._starts[-1]:
                    raise self._damaged(position)
                return
            self.end += length
            offset += length
            yield position, payload

    def _read(self, start: int, offset: int, size: int) -> bytes:
        return self._follow(start, lambda name: self._disk.read(name, offset, size))

    def _size(self, start: int) -> int:
        return self._follow(start, self._disk.size)

    def _follow(self, start: int, use: Callable[[str], T]) -> T:
        """A reader beside a running exchange may find that a segment has been archived."""
        try:
            return use(self._segments[start])
        except FileNotFoundError:
            self._segments[start] = segment_name(ARCHIVE, start)
            return use(self._segments[start])

    def _reaches(self, position: int) -> bool:
        return self._starts[0] <= position if self._starts else position == 0

    def _start_of(self, position: int) -> int:
        return self._starts[bisect_right(self._starts, position) - 1]

    def _read_newest(self) -> int | None:
        if NEWEST not in self._disk.names(LIVE):
            return None
        text = self._disk.read(NEWEST, 0, 32).strip()
        if not text.isdigit():
            raise JournalError(
                f"{self._disk.where(NEWEST)} is damaged; check that the last segment beside it "
                "is the newest there was, then delete this file"
            )
        return int(text)

    def _damaged(self, position: int) -> JournalError:
        segment = self._segments[self._start_of(position)]
        if segment.startswith(ARCHIVE):
            return DamagedArchiveError(self.where(position), segment, position)
        return JournalError(f"{self.where(position)}: the record is damaged; {RESTORE}")

    def _missing(self, position: int) -> JournalError:
        return JournalError(
            f"{self._disk.where(segment_name(LIVE, position))} is missing, or the segment "
            f"before it is cut short: nothing holds position {position}; put it back, or {RESTORE}"
        )

    # Writing

    def open_for_append(self) -> None:
        """Call once `records` has been read through."""
        if not self._starts:
            self._start_segment()
            return
        start = self._starts[-1]
        name, whole = self._segments[start], self.end - start
        torn = self._disk.size(name) - whole
        if torn:
            kept = f"{LIVE}/{self.end:020}.torn"
            write_whole(self._disk, kept, self._disk.read(name, whole, torn))
            self._disk.truncate(name, whole)
            log.warning(
                "torn_tail_cut",
                file=self._disk.where(name),
                offset=whole,
                bytes=torn,
                kept_as=self._disk.where(kept),
            )
        if self.end > max(start, self._read_from):
            # The last process may have left a record that is readable but not on the disk, and
            # it is about to be acted on. Syncing is not enough: if its own sync failed, the
            # kernel counts those pages as clean, and will never write them.
            offsets = range(0, whole, CHUNK_BYTES)
            write_chunks(self._disk, name, (self._read(start, x, CHUNK_BYTES) for x in offsets))
        else:
            self.flush()
        if self._newest != start:
            write_whole(self._disk, NEWEST, b"%d\n" % start)

    def append(self, record: bytes, committed: Committed, *, more_to_come: bool = False) -> None:
        """Call `committed` when the record is safe, and in order.

        That is now, or in a later call of `append`, `collect` or `settle`. A log that has put it
        off wakes the loop once it is safe. `more_to_come` says that the loop has work meanwhile.
        """
        self._append(record, committed, more_to_come=more_to_come)

    def copy(self, record: bytes, version: int) -> None:
        """Append another node's record in the same bytes, since nodes compare their logs."""
        self._append(record, lambda _: None, version, more_to_come=False)

    def collect(self) -> None:
        """Commit the records that have become safe, without waiting for others."""
        if self._in_flight is not None and self._in_flight[0].done():
            self._finish_write()

    def drain(self) -> None:
        """Wait until every record is committed."""
        self._finish_write()

    def flush(self) -> None:
        """Make everything committed durable, even with `sync` off."""
        self._disk.sync(self._segments[self._starts[-1]])

    def retire(self, position: int) -> None:
        """No restart will need the records before `position` again."""
        for start in self._starts[: bisect_right(self._starts, position) - 1]:
            name, archived = self._segments[start], segment_name(ARCHIVE, start)
            if name != archived:
                self._disk.rename(name, archived)
                self._segments[start] = archived

    def after_oldest_archived(self, most: int) -> list[int]:
        """The starts of the later segments, up to `most`; none if nothing is archived."""
        if not self._starts or not self._segments[self._starts[0]].startswith(ARCHIVE):
            return []
        return self._starts[1 : bisect_right(self._starts, most)]

    def delete_oldest(self) -> str:
        """Returns its name for an operator."""
        name = self._segments[self._starts[0]]
        assert name.startswith(ARCHIVE)
        self._disk.remove(name)
        del self._segments[self._starts.pop(0)]
        return self._disk.where(name)

    def _append(
        self, record: bytes, committed: Committed, version: int | None = None, *, more_to_come: bool
    ) -> None:
        self._finish_write()  # Only the last record may ever be torn.
        try:
            if self.end - self._starts[-1] >= self._segment_bytes:
                self.flush()
                self._start_segment()
            name = self._segments[self._starts[-1]]
            if more_to_come and self._writer is not None:
                writing = self._writer.start(partial(self._write, name, record, version))
                self._in_flight = (writing, record, committed)
                return
            self._write(name, record, version, self._disk)
        except OSError as error:
            raise self._unwritable(error) from error
        self._commit(record, committed)

    def _finish_write(self) -> None:
        if self._in_flight is not None:
            writing, record, committed = self._in_flight
            try:
                writing.result()
            except OSError as error:
                raise self._unwritable(error) from error
            self._in_flight = None
            self._commit(record, committed)

    def _write(self, name: str, record: bytes, version: int | None, disk: Disk) -> None:
        disk.append(name, envelop(record, self.end, version))
        if self.sync:
            disk.sync(name)

    def _commit(self, record: bytes, committed: Committed) -> None:
        position = self.end
        self.end += HEADER_BYTES + len(record)
        committed(position)

    def _unwritable(self, error: OSError) -> JournalError:
        # After a failed sync the kernel may have dropped the pages, so a retry proves nothing.
        return JournalError(
            f"{self.where(self.end)}: cannot write the journal ({error.strerror}); nothing "
            "more has been acknowledged; free or repair the disk, then start again"
        )

    def _start_segment(self) -> None:
        name = segment_name(LIVE, self.end)
        self._disk.create(name)
        write_whole(self._disk, NEWEST, b"%d\n" % self.end)
        self._segments[self.end] = name
        self._starts.append(self.end)


def segment_name(folder: str, start: int) -> str:
    return f"{folder}/{start:020}.log"


def find_segments(disk: Disk, folder: str) -> dict[int, str]:
    """Their names, by the position at which each starts."""
    matches = (re.fullmatch(r"\w+/([0-9]{20})\.log", name) for name in disk.names(folder))
    return {int(match[1]): match[0] for match in matches if match}
