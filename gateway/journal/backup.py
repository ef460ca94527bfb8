"""Copying a data folder while an exchange writes to it.

No lock is needed. A snapshot never changes, and a report or a segment only grows, so a copy of
the snapshots, the reports and then the log is what a crash at some instant could have left.
"""

import errno
import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from gateway.journal.disk import Disk, LocalDisk
from gateway.journal.file_log import (
    ARCHIVE,
    LIVE,
    NEWEST,
    DamagedArchiveError,
    FileLog,
    find_segments,
    segment_name,
)
from gateway.journal.identity import mark_as_copy
from gateway.journal.report_store import FOLDER as REPORTS
from gateway.journal.snapshots import SnapshotStore, snapshot_name
from gateway.journal.verification import Verification, verify
from gateway.system.errors import JournalError, UsageError

CHUNK_BYTES = 1024 * 1024


def back_up(source: Disk, folder: Path, warn: Callable[[str], object] = print) -> Verification:
    """Make `folder` a data folder. It appears only once it is whole, synced and replayed.

    Damage to the archive does not keep the state from being copied, and is told to `warn`.
    """
    folder = folder.resolve()
    if folder.is_relative_to(Path(source.where("")).resolve()):
        raise UsageError(f"{folder} is within the data folder; name a folder outside it")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UsageError(f"{folder} is already there, and is never overwritten; name a new folder")
    folder.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(".draft", f"{folder.name}.", folder.parent))
    try:
        with closing(_Backup(draft, source)) as backup:
            verification = backup.make()
        # This fails if anything has been put in the folder since.
        LocalDisk(folder.parent).rename(draft.name, folder.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    for warning in backup.warnings:
        warn(warning)
    return verification


class _Backup(LocalDisk):
    """It leaves out the outbox index, which cannot be checked, and which a start rebuilds."""

    def __init__(self, root: Path, source: Disk) -> None:
        super().__init__(root)
        self._source = source
        self.warnings: list[str] = []

    def where(self, name: str) -> str:
        """Damage found in the copy is the original's."""
        return self._source.where(name)

    def make(self) -> Verification:
        self._copy_snapshots()
        for name in self._source.names(REPORTS):
            self._copy(name)
        self._copy(NEWEST)  # Before the segments, so that it names none that we lack.
        segments = self._copy_segments()
        verification = self._verify()
        if verification is None:
            raise UsageError(f"{self.where('')} holds no journal; there is nothing to back up")
        last = segments[-1]  # It may end in a record that was being written.
        self.truncate(last, verification.end - int(Path(last).stem))
        self.sync(last)
        mark_as_copy(self)
        return verification

    def _verify(self) -> Verification | None:
        while True:
            try:
                verification = verify(self)
                break
            except DamagedArchiveError as damage:
                if max(SnapshotStore(self).positions(), default=0) <= damage.position:
                    raise
                kept = f"{damage.segment}.damaged"  # Or a start would stop at it, to index it.
                self.rename(damage.segment, kept)
                self.warnings.append(f"{damage}. The backup has it only as {kept}")
        if not self.warnings and (segment := FileLog(self).before_gap()):
            self.warnings.append(
                f"{self.where(segment)} is cut short, or the segment after it is missing; "
                "the backup has the same gap, and the log before it was not checked"
            )
        return verification

    def _copy_snapshots(self) -> None:
        store = SnapshotStore(self._source)
        while positions := store.positions():
            # One that has gone was replaced by newer ones.
            if sum(self._copy(snapshot_name(position)) for position in reversed(positions)):
                return
            if positions == store.positions():
                raise JournalError(f"{store.where(positions[-1])} cannot be read; move it away")

    def _copy_segments(self) -> list[str]:
        # In this order, a segment that moves to the archive meanwhile is seen at least once.
        live = find_segments(self._source, LIVE)
        archived = find_segments(self._source, ARCHIVE)
        taken = []
        for start in sorted({*live, *(old for old in archived if not live or old < max(live))}):
            for name in (segment_name(LIVE, start), segment_name(ARCHIVE, start)):
                if self._copy(name):
                    taken.append(name)
                    break
        return taken

    def _copy(self, name: str) -> bool:
        """False if the file is not there, or goes while it is being read."""
        try:
            size = self._source.size(name)
            self.create(name)
            for offset in range(0, size, CHUNK_BYTES):
                self.append(name, self._source.read(name, offset, min(CHUNK_BYTES, size - offset)))
        except FileNotFoundError:
            self.remove(name)
            return False
        except OSError as error:
            if error.errno != errno.EIO or not name.startswith(ARCHIVE):
                raise
            self.remove(name)
            self.warnings.append(f"{self.where(name)} is left out of the backup: {error.strerror}")
            return False
        self.sync(name)
        return True
