"""Where the log holds a session's report of a given number.

One file for each session and epoch, with a fixed-width entry for each piece. It is derived from
the log and rebuilt if it is lost. New entries stay in memory until a snapshot has written and
synced them, so no turn waits for these files.
"""

import struct
from bisect import bisect_left
from collections.abc import Callable, Container, Iterable
from functools import partial

from gateway.journal.disk import Disk, write_whole
from gateway.journal.pieces import Piece, PieceFields, pieces_of
from gateway.journal.records import Batch

FOLDER = "outbox"
ENTRY = struct.Struct(">QQIII")
RECORD_ENTRY = struct.Struct(">QQ")  # Format 1's: a batch's last number, and its record's position.

Key = tuple[str, int]  # A session's CompID and an epoch.
Counts = list[tuple[str, int, int]]  # How many entries each key has.


class Entries:
    """The entries for one key. The first `safe` are in its file, and the others in memory."""

    def __init__(self, disk: Disk, key: Key, safe: int = 0) -> None:
        self._disk = disk
        self.name = _file_name(key, "pieces")
        self.safe = safe
        self._syncing = safe  # How many the latest snapshot was to make safe.
        self._buffer = bytearray()

    def __len__(self) -> int:
        return self.safe + len(self._buffer) // ENTRY.size

    def __getitem__(self, place: int) -> Piece:
        return self.run(place, 1)[0]

    def run(self, first: int, most: int) -> list[Piece]:
        start, end, cut = first * ENTRY.size, (first + most) * ENTRY.size, self.safe * ENTRY.size
        stored = self._disk.read(self.name, start, min(end, cut) - start) if start < cut else b""
        content = stored + self._buffer[max(start - cut, 0) : max(end - cut, 0)]
        return list(map(Piece._make, ENTRY.iter_unpack(content)))

    def add(self, piece: PieceFields) -> None:
        self._buffer += ENTRY.pack(*piece)

    def add_oldest(self, piece: PieceFields) -> None:
        assert not self.safe
        self._buffer[:0] = ENTRY.pack(*piece)

    def begin_storing(self) -> Callable[[], None]:
        """Returns what writes the entries so far. That changes no memory, so a fork can run it."""
        has_failed, self._syncing = self._syncing > self.safe, len(self)
        return partial(self._store, len(self._buffer), is_whole=has_failed or not self.safe)

    def note_stored(self) -> None:
        del self._buffer[: (self._syncing - self.safe) * ENTRY.size]
        self.safe = self._syncing

    def _store(self, size: int, *, is_whole: bool) -> None:
        disk, name, safe_bytes = self._disk, self.name, self.safe * ENTRY.size
        if is_whole:  # A sync that fails loses its pages for good, though the next one succeeds.
            safe = disk.read(name, 0, safe_bytes) if safe_bytes else b""
            write_whole(disk, name, safe + self._buffer[:size])
        elif size:
            disk.truncate(name, safe_bytes)  # It may run on past the snapshot that we resumed from.
            disk.append(name, bytes(self._buffer[:size]))
            disk.sync(name)


class OutboxIndex:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._entries: dict[Key, Entries] = {}
        self._counted: set[str] = set()  # The files that the newest snapshot counts on.
        self._expected: tuple[bytes, list[Batch], int] | None = None

    def resume(self, counts: Counts, position: int) -> bool:
        """Go back to the counts of the snapshot at `position`, or say that the files differ."""
        present = set(self._disk.names(FOLDER))
        kept = {(name, epoch): Entries(self._disk, (name, epoch), n) for name, epoch, n in counts}
        self._counted = {entries.name for entries in kept.values()}
        for entries in kept.values():
            size = entries.safe * ENTRY.size
            is_short = entries.name not in present or self._disk.size(entries.name) < size
            # One rebuilt from a shorter log than the snapshot knew has fewer entries before it.
            if is_short or (size and entries[entries.safe - 1].position >= position):
                return False
        self._entries = kept
        return True

    def records_of_format_1(
        self, counts: Counts, position: int
    ) -> dict[int, dict[Key, int]] | None:
        """The records that the index of that snapshot holds, by position, with each key's last
        number in them. None if the files differ."""
        present = set(self._disk.names(FOLDER))
        records: dict[int, dict[Key, int]] = {}
        for comp_id, epoch, count in counts:
            name, size = _file_name((comp_id, epoch), "index"), count * RECORD_ENTRY.size
            self._counted.add(name)
            if name not in present or len(content := self._disk.read(name, 0, size)) < size:
                return None
            for last_number, record in RECORD_ENTRY.iter_unpack(content):
                records.setdefault(record, {})[comp_id, epoch] = last_number
        return records if max(records, default=0) < position else None

    def expect(self, record: bytes, batches: list[Batch], position: int) -> None:
        """As `add`, but left for `catch_up`, or for whatever needs the entries before that."""
        self.catch_up()
        self._expected = (record, batches, position)

    def catch_up(self) -> None:
        if (expected := self._expected) is not None:
            self._expected = None
            self.add(*expected)

    def add(
        self, record: bytes, batches: list[Batch], position: int, only: Container[Key] | None = None
    ) -> None:
        for batch, piece in pieces_of(record, batches, position) if batches else ():
            key = (batch.comp_id, batch.epoch)
            if only is None or key in only:
                entries = self._entries.get(key)
                if entries is None:
                    entries = self._entries[key] = Entries(self._disk, key)
                entries.add(piece)

    def add_unreadable(
        self, key: Key, last_number: int, position: int, *, is_oldest: bool = False
    ) -> None:
        """In a rebuild: an entry for reports that the log has lost, which no bytes will match."""
        entries = self._entries.setdefault(key, Entries(self._disk, key))
        (entries.add_oldest if is_oldest else entries.add)((last_number, position, 0, 0, 1))

    def count(self, key: Key) -> int:
        return len(self._entries.get(key, ()))

    def find(self, key: Key, number: int, most: int) -> tuple[list[Piece], int]:
        """The pieces from the first that reaches `number`, and how many reads found them."""
        self.catch_up()
        entries = self._entries.get(key)
        if entries is None:
            return [], 0
        low, high, reads = 0, entries.safe, entries.safe.bit_length()
        if len(entries) > entries.safe and entries[entries.safe].last_number <= number:
            low, high, reads = entries.safe, len(entries), 1
        return entries.run(bisect_left(entries, (number,), low, high), most), reads

    def store_now(self) -> None:
        """After a rebuild, since a snapshot already counts on the files."""
        for entries in self._entries.values():
            entries.begin_storing()()
            entries.note_stored()

    def begin_storing(self, wanted: set[Key]) -> tuple[Counts, Callable[[], None]]:
        """For a snapshot: drop the epochs that are not wanted, and count the others' entries.

        Also returns what writes them, which a fork can run.
        """
        self.catch_up()
        self._entries = {key: entries for key, entries in self._entries.items() if key in wanted}
        writes = [entries.begin_storing() for entries in self._entries.values()]
        counts = [(*key, len(entries)) for key, entries in self._entries.items()]
        return counts, partial(self._store, writes, self._counted | self._names())

    def note_stored(self) -> None:
        """Call once the snapshot that last called `begin_storing` has been published."""
        for entries in self._entries.values():
            entries.note_stored()
        self._counted = self._names()

    def _names(self) -> set[str]:
        return {entries.name for entries in self._entries.values()}

    def _store(self, writes: Iterable[Callable[[], None]], used: set[str]) -> None:
        for write in writes:
            write()
        for name in self._disk.names(FOLDER):
            if name not in used:
                self._disk.remove(name)


def _file_name(key: Key, suffix: str) -> str:
    """Hexadecimal, because a CompID may hold anything, and some file systems ignore case."""
    return f"{FOLDER}/{key[0].encode().hex()}-{key[1]}.{suffix}"
