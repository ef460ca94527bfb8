"""Telling the data folder that the exchange last wrote from a copy that has been put in its place.

The identity file describes itself. A copy can keep its content and its times, and may even be given
its inode again, but is born later.
"""

from enum import Enum

from gateway.journal.disk import Disk, LocalDisk, write_whole
from gateway.journal.file_log import LIVE, find_segments, segment_name
from gateway.journal.outbox_index import FOLDER as OUTBOX
from gateway.system.birth_time import birth_ns

# Beside the segments, so that it goes when only they are replaced.
IDENTITY = "journal/identity"
_UNKNOWN = b"0 unknown\n"


class FolderOrigin(Enum):
    ORIGINAL = "original"  # Or new.
    SUSPECTED = "suspected"
    COPY = "copy"


def origin_of(disk: Disk) -> FolderOrigin:
    if not isinstance(disk, LocalDisk):
        return FolderOrigin.ORIGINAL
    try:
        stored = disk.read(IDENTITY, 0, 256).split()
    except FileNotFoundError:
        return _origin_without_identity(disk)
    found = _identity_of(disk, IDENTITY).split()
    if stored == found:
        return FolderOrigin.ORIGINAL
    if not stored or (stored[0] != found[0] and b"0" not in (stored[0], found[0])):
        return FolderOrigin.COPY
    return FolderOrigin.SUSPECTED


def is_claimed(disk: Disk) -> bool:
    return origin_of(disk) is FolderOrigin.ORIGINAL


def claim(disk: Disk) -> None:
    """The file is new each time, so that an earlier one shows even if it is copied over this."""
    if isinstance(disk, LocalDisk):
        draft = f"{IDENTITY}.draft"
        disk.create(draft)
        disk.append(draft, _identity_of(disk, draft))
        disk.sync(draft)
        disk.rename(draft, IDENTITY)


def mark_as_copy(disk: Disk) -> None:
    """The file is emptied and not removed, so that copying this folder over another shows too."""
    disk.create(IDENTITY)


def keep_origin(disk: Disk, origin: FolderOrigin) -> None:
    """Call before writing to the log, whose time is all that shows a copy of format 1."""
    if origin is not FolderOrigin.ORIGINAL and IDENTITY not in disk.names(LIVE):
        write_whole(disk, IDENTITY, b"" if origin is FolderOrigin.COPY else _UNKNOWN)


def _identity_of(disk: LocalDisk, name: str) -> bytes:
    path, lock = disk.root / name, disk.root / "lock"
    born_ns = birth_ns(path)
    # The next best, since the lock is never written. A chmod or chown moves it too.
    changed_ns = lock.stat().st_ctime_ns if not born_ns and lock.exists() else 0
    return b"%d %d %d\n" % (born_ns, path.stat().st_ino, changed_ns)


def _origin_without_identity(disk: LocalDisk) -> FolderOrigin:
    """Format 1 kept none. Its backups have no outbox index, and no lock until their first start."""
    segments, lock = find_segments(disk, LIVE), disk.root / "lock"
    if not segments:
        return FolderOrigin.ORIGINAL
    written_ns = (disk.root / segment_name(LIVE, max(segments))).stat().st_mtime_ns
    if lock.exists() and lock.stat().st_mtime_ns < written_ns:
        return FolderOrigin.ORIGINAL
    return FolderOrigin.SUSPECTED if disk.names(OUTBOX) else FolderOrigin.COPY
