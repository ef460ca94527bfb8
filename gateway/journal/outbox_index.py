"""Which record holds a session's message of a given number.

One file for each session and epoch, of fixed-width entries: the last number in a batch, and
the position of its record. It is derived from the log and rebuilt if it is lost.
"""

import struct
from bisect import bisect_left
from collections.abc import Iterable

from gateway.journal.disk import Disk, write_whole
from gateway.journal.records import Batch

FOLDER = "outbox"
ENTRY = struct.Struct(">QQ")
BUFFERED_BYTES = 256 * ENTRY.size

Key = tuple[str, int]  # A session's CompID and an epoch.


class Entries:
    """The entries for one key. The first `stored` have been written to its file.

    They stay in memory too until a snapshot has synced them: a sync that fails loses them for
    good, though the next one succeeds.
    """

    def __init__(self, disk: Disk, key: Key, stored: int = 0) -> None:
        self._disk = disk
        # Hexadecimal, because a CompID may hold anything, and some file systems ignore case.
        self.name = f"{FOLDER}/{key[0].encode().hex()}-{key[1]}.index"
        self.stored = stored
        self._safe = stored
        self._syncing = stored  # How many the latest snapshot was to make safe.
        self._buffer = bytearray()  # Those after the safe ones.

    def __len__(self) -> int:
        return self._safe + len(self._buffer) // ENTRY.size

    def __getitem__(self, number: int) -> tuple[int, int]:
        if number >= self._safe:
            return ENTRY.unpack_from(self._buffer, (number - self._safe) * ENTRY.size)
        return ENTRY.unpack(self._disk.read(self.name, number * ENTRY.size, ENTRY.size))

    def add(self, last_number: int, position: int) -> None:
        self._buffer += ENTRY.pack(last_number, position)

    def is_full(self) -> bool:
        return (len(self) - self.stored) * ENTRY.size >= BUFFERED_BYTES

    def store(self) -> None:
        if self.stored < len(self):
            if self.stored:  # The file may run on past the snapshot that we resumed from.
                self._disk.truncate(self.name, self.stored * ENTRY.size)
            else:
                self._disk.create(self.name)
            unstored = self._buffer[(self.stored - self._safe) * ENTRY.size :]
            self._disk.append(self.name, bytes(unstored))
            self.stored = len(self)

    def store_for_snapshot(self) -> None:
        if self._syncing > self._safe:  # The last snapshot failed.
            self.rewrite()
        self.store()
        self._syncing = self.stored

    def rewrite(self) -> None:
        safe = self._disk.read(self.name, 0, self._safe * ENTRY.size) if self._safe else b""
        write_whole(self._disk, self.name, safe + self._buffer)
        self._syncing = self.stored = len(self)
        self.note_synced()

    def note_synced(self) -> None:
        del self._buffer[: (self._syncing - self._safe) * ENTRY.size]
        self._safe = self._syncing


class OutboxIndex:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._entries: dict[Key, Entries] = {}
        self._is_rebuilt = False

    def resume(self, counts: Iterable[tuple[str, int, int]], position: int) -> bool:
        """Go back to the counts of the snapshot at `position`, or say that the files differ."""
        present = set(self._disk.names(FOLDER))
        kept = {(name, epoch): Entries(self._disk, (name, epoch), n) for name, epoch, n in counts}
        for entries in kept.values():
            size = entries.stored * ENTRY.size
            is_short = entries.name not in present or self._disk.size(entries.name) < size
            # One rebuilt from a shorter log than the snapshot knew has fewer entries before it.
            if is_short or (size and entries[entries.stored - 1][1] >= position):
                self._is_rebuilt = True
                return False
        self._entries = kept
        return True

    def add(self, batches: list[Batch], position: int, *, may_write: bool) -> None:
        if may_write:
            self._store_if_rebuilt()
        for batch in batches:
            key = (batch.comp_id, batch.epoch)
            entries = self._entries.get(key)
            if entries is None:
                entries = self._entries[key] = Entries(self._disk, key)
            entries.add(batch.numbers[-1], position)
            if may_write and entries.is_full():
                entries.store()

    def find(self, key: Key, number: int) -> Iterable[tuple[int, int]]:
        """The entries from the first whose batch reaches `number`."""
        entries = self._entries.get(key)
        if entries is None:
            return ()
        first = bisect_left(entries, (number, 0))
        return (entries[place] for place in range(first, len(entries)))

    def store(self, wanted: set[Key]) -> list[tuple[str, int, int]]:
        """Drop the epochs that are not wanted, write out the others, and count their entries."""
        self._entries = {key: entries for key, entries in self._entries.items() if key in wanted}
        self._store_if_rebuilt()
        for entries in self._entries.values():
            entries.store_for_snapshot()
        return [(*key, entries.stored) for key, entries in self._entries.items()]

    def sync(self) -> None:
        for entries in self._entries.values():
            self._disk.sync(entries.name)

    def remove_unused_files(self) -> None:
        """Call once the snapshot that last called `store` has been published."""
        for entries in self._entries.values():
            entries.note_synced()
        used = {entries.name for entries in self._entries.values()}
        for name in self._disk.names(FOLDER):
            if name not in used:
                self._disk.remove(name)

    def _store_if_rebuilt(self) -> None:
        """A snapshot already counts on these files, so a crash must not leave one half written."""
        if self._is_rebuilt:
            self._is_rebuilt = False
            for entries in self._entries.values():
                entries.rewrite()
