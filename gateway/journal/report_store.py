"""Each trading day's reports, on disk: a file a table, made of checksummed pages of rows.

They follow from the log, so no turn waits for them to be synced. A snapshot is taken only once
they are, and a start writes again whatever the turns after that snapshot had added.
"""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import msgspec

from gateway.journal.disk import Disk
from gateway.journal.envelope import HEADER_BYTES, envelop, read_header
from gateway.journal.packing import pack, unpack
from gateway.system.errors import JournalError
from matching.model.clearing.reports import Report, Row
from matching.model.events import DailyRunFinished, Event, ReportRowsAdded

FOLDER = "reports"
# It is not the log's version: every node and every replay must write a report in the same bytes.
PAGE_VERSION = 1
CONTENTS = "contents"  # Written when a day's run ends: the size of each of its files.


class ReportStore:
    def __init__(self, disk: Disk, sizes: dict[str, int], last_run: date | None) -> None:
        """Carry on from a snapshot's `sizes`, and the last day that it had run."""
        self._disk = disk
        self._last_run = last_run
        self._written = dict(sizes)  # Of each file that no snapshot has yet seen finished.
        self._synced = dict(sizes)
        self._is_doubtful = True
        self._waiting: dict[str, bytearray] = {}
        self._found = {name: disk.size(name) for name in disk.names(FOLDER) if self._is_open(name)}

    # Writing

    def observe(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, ReportRowsAdded):
                self._add(_name(event.trading_day, event.table), event.rows)
            elif isinstance(event, DailyRunFinished):
                day = event.trading_day
                sizes = {table.value: self._size(_name(day, table)) for table in Report}
                self._add(_name(day, CONTENTS), sizes)

    def open_for_append(self) -> None:
        """Call once the log has been replayed. What an uncommitted turn had written goes."""
        disk = self._disk
        for name in self._found.keys() - self._written.keys():
            disk.remove(name)
        for name, size in self._written.items():
            found = self._found.get(name)
            if found is None:
                disk.create(name)
            if (found or 0) != size:  # What is lost leaves a hole, which reads as damage.
                disk.truncate(name, size)
        self._found = {}
        self.write()

    def write(self) -> None:
        if self._is_doubtful:
            self._write_again()
        for name, pages in self._waiting.items():
            if name not in self._written:
                self._disk.create(name)
            self._disk.append(name, bytes(pages))
            self._written[name] = self._size(name)
        self._waiting = {}

    def sync(self) -> None:
        for name in self._written:
            self._disk.sync(name)

    def open_sizes(self, last_run: date | None) -> dict[str, int]:
        """For a snapshot of a state that has run that day."""
        assert not self._waiting
        return {name: size for name, size in self._written.items() if _is_after(name, last_run)}

    def note_failed_snapshot(self) -> None:
        self._is_doubtful = True

    def note_snapshot(self, last_run: date | None, sizes: dict[str, int]) -> None:
        self._last_run, self._synced = last_run, sizes
        self._written = {name: size for name, size in self._written.items() if self._is_open(name)}

    def as_saved(self) -> dict[str, int]:
        """Every file that the newest snapshot relies on, with its size then."""
        ours = filter(_day_of, self._disk.names(FOLDER))
        finished = {name: self._disk.size(name) for name in ours if not self._is_open(name)}
        return finished | self._synced

    # Reading. A forked child may do it, and sees the files as they were when it began.

    def days(self) -> list[date]:
        """Those that have been run, earliest first."""
        names = {*self._disk.names(FOLDER), *self._waiting}
        return sorted(day for name in names if name.endswith(CONTENTS) and (day := _day_of(name)))

    def is_final(self, day: date) -> bool:
        return self._contents(day) is not None

    def size(self, day: date, table: Report) -> int:
        """In bytes, to judge how long reading it will take."""
        contents = self._contents(day)
        return self._size(_name(day, table)) if contents is None else contents.get(table, 0)

    def pages(self, day: date, table: Report, skip: int = 0) -> Iterator[list[Row]]:
        """The rows added so far, a bounded number at a time. Raises `JournalError` at damage."""
        for page in self._read(_name(day, table), self.size(day, table), skip):
            yield [tuple(row) for row in page]

    def rows(self, day: date, table: Report) -> Iterator[Row]:
        return (row for page in self.pages(day, table) for row in page)

    def _write_again(self) -> None:
        """What a failed sync has dropped still reads well, and no later sync would save it."""
        for name, size in self._written.items():
            synced = self._synced.get(name, 0)
            if size > synced:
                pages = self._disk.read(name, synced, size - synced)
                self._disk.truncate(name, synced)
                self._disk.append(name, pages)
        self._is_doubtful = False

    def _add(self, name: str, content: object) -> None:
        offset = self._size(name)
        page = envelop(pack(content), offset, PAGE_VERSION)
        is_there = name not in self._waiting and offset + len(page) <= self._found.get(name, 0)
        if is_there and self._disk.read(name, offset, len(page)) == page:
            self._written[name] = offset + len(page)  # A long replay need not hold it.
        else:
            self._waiting.setdefault(name, bytearray()).extend(page)

    def _size(self, name: str) -> int:
        return self._written.get(name, 0) + len(self._waiting.get(name, b""))

    def _is_open(self, name: str) -> bool:
        return _is_after(name, self._last_run)

    def _contents(self, day: date) -> dict[str, int] | None:
        name = _name(day, CONTENTS)
        try:
            size = self._size(name) or self._disk.size(name)
        except FileNotFoundError:
            return None
        contents: dict[str, int] = next(self._read(name, size or 1))
        return contents

    def _read(self, name: str, end: int, skip: int = 0) -> Iterator[Any]:
        offset = 0
        while offset < end:
            try:
                header = read_header(self._bytes(name, offset, HEADER_BYTES))
                if skip and header is not None:
                    offset, skip = offset + HEADER_BYTES + header.length, skip - 1
                    continue
                payload = self._bytes(name, offset + HEADER_BYTES, header.length if header else 0)
                if header is None or header.position != offset or not header.describes(payload):
                    raise msgspec.DecodeError("its checksum is wrong")
                page = unpack(payload, object)
            except (OSError, msgspec.DecodeError) as error:
                raise JournalError(
                    f"{self._disk.where(name)} is missing or damaged at byte {offset}; restore it "
                    "from a backup, or move the snapshots away so that a start writes it again"
                ) from error
            offset += HEADER_BYTES + len(payload)
            yield page

    def _bytes(self, name: str, offset: int, size: int) -> bytes:
        start = offset - self._written.get(name, 0)
        if name in self._waiting and start >= 0:
            return bytes(self._waiting[name][start : start + size])
        return self._disk.read(name, offset, size)


def _name(day: date, table: str) -> str:
    return f"{FOLDER}/{day}.{table}"


def _day_of(name: str) -> date | None:
    found = re.fullmatch(rf"{FOLDER}/([0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}})\.([a-z-]+)", name)
    try:
        return date.fromisoformat(found[1]) if found and found[2] in (*Report, CONTENTS) else None
    except ValueError:
        return None


def _is_after(name: str, day: date | None) -> bool:
    """False too for a file that is none of ours."""
    own = _day_of(name)
    return own is not None and (day is None or own > day)
