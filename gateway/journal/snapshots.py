"""Snapshot files, each named for the position in the log up to which it is complete."""

import re

import msgspec

from gateway.journal.disk import Disk
from gateway.journal.envelope import HEADER_BYTES, header_of, read_header, too_new
from gateway.journal.packing import pack, unpack
from gateway.journal.records import Snapshot

FOLDER = "snapshots"
_NAME = re.compile(r"\w+/([0-9]{20})\.snapshot")
# A sync of the log, and so an order, can wait for all that a snapshot has yet to get to the disk.
BYTES_A_SYNC = 4 * 1024 * 1024


class BadSnapshotError(Exception):
    pass


class SnapshotStore:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk

    def positions(self) -> list[int]:
        """Oldest first."""
        matches = map(_NAME.fullmatch, self._disk.names(FOLDER))
        return [int(match[1]) for match in matches if match]

    def newest_size(self) -> int:
        return sum(self._disk.size(snapshot_name(position)) for position in self.positions()[-1:])

    def where(self, position: int) -> str:
        return self._disk.where(snapshot_name(position))

    def load(self, position: int) -> Snapshot:
        name = snapshot_name(position)
        try:
            content = self._disk.read(name, 0, self._disk.size(name))
        except OSError as error:
            raise BadSnapshotError(error.strerror) from error
        header = read_header(content)
        if header is not None and header.is_too_new():
            raise too_new(self.where(position), header.version)
        payload = memoryview(content)[HEADER_BYTES:]
        if header is None or header.position != position or not header.describes(payload):
            raise BadSnapshotError("its checksum is wrong")
        try:
            return unpack(payload, Snapshot)
        except msgspec.DecodeError as error:
            raise BadSnapshotError(str(error)) from error

    def draft(self, snapshot: Snapshot) -> None:
        """Write it where no restart will look."""
        name = _draft_name(snapshot.position)
        self._disk.create(name)
        payload = pack(snapshot)
        # To join the two would take as much memory again.
        for start in range(-HEADER_BYTES, len(payload), BYTES_A_SYNC):
            header = header_of(payload, snapshot.position) if start < 0 else b""
            self._disk.append(name, header + payload[max(start, 0) : start + BYTES_A_SYNC])
            self._disk.sync(name)

    def publish(self, position: int) -> None:
        self._disk.rename(_draft_name(position), snapshot_name(position))

    def set_aside(self, position: int) -> None:
        """Keep a bad one for inspection, where it cannot take a good one's place."""
        self._disk.rename(snapshot_name(position), f"{snapshot_name(position)}.bad")

    def remove(self, position: int) -> None:
        self._disk.remove(snapshot_name(position))

    def remove_drafts(self) -> None:
        for name in self._disk.names(FOLDER):
            if name.endswith(".draft"):
                self._disk.remove(name)


def snapshot_name(position: int) -> str:
    return f"{FOLDER}/{position:020}.snapshot"


def _draft_name(position: int) -> str:
    return f"{snapshot_name(position)}.draft"
