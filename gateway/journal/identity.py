"""Telling the data folder that the exchange last wrote from a copy that has been put in its place.

The identity file describes itself. A copy can keep its content and its times, and may even be given
its inode again, but is born later.
"""

import sys
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from gateway.journal.disk import Disk, LocalDisk, write_whole
from gateway.journal.file_log import LIVE, find_segments, segment_name
from gateway.journal.outbox_index import FOLDER as OUTBOX
from gateway.system.birth_time import birth_ns

# Beside the segments, so that it goes when only they are replaced.
IDENTITY = "journal/identity"
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_MOVED_FORMAT_1 = b"format 1\n"


class FolderOrigin(Enum):
    ORIGINAL = "original"  # Or new.
    REBOOTED = "rebooted"  # The same files, but a machine that was rolled back has those too.
    MOVED_FORMAT_1 = "moved format 1"  # No backup. Its release let a folder be copied freely.
    SUSPECTED = "suspected"
    COPY = "copy"


class _Identity(NamedTuple):
    """0 stands for what the system does not say."""

    born_ns: int
    inode: int
    lock_changed_ns: int  # The lock is never written, but a chmod or chown moves this too.
    lock_inode: int = 0
    boot: int = 0


def origin_of(disk: Disk) -> FolderOrigin:
    if not isinstance(disk, LocalDisk):
        return FolderOrigin.ORIGINAL
    try:
        content = disk.read(IDENTITY, 0, 256)
        stored = _Identity(*map(int, content.split()))
    except FileNotFoundError:
        return _origin_without_identity(disk)
    except (TypeError, ValueError):
        return FolderOrigin.MOVED_FORMAT_1 if content == _MOVED_FORMAT_1 else FolderOrigin.COPY
    found = _identity_of(disk, IDENTITY)
    if not _is_same_file(stored, found):
        return FolderOrigin.COPY if stored.born_ns and found.born_ns else FolderOrigin.SUSPECTED
    return FolderOrigin.ORIGINAL if stored.boot == found.boot else FolderOrigin.REBOOTED


def is_claimed(disk: Disk) -> bool:
    return origin_of(disk) in (FolderOrigin.ORIGINAL, FolderOrigin.REBOOTED)


def claim(disk: Disk) -> None:
    """The file is new each time, so that an earlier one shows even if it is copied over this."""
    if isinstance(disk, LocalDisk):
        draft = f"{IDENTITY}.draft"
        disk.create(draft)
        disk.append(draft, b"%d %d %d %d %d\n" % _identity_of(disk, draft))
        disk.sync(draft)
        disk.rename(draft, IDENTITY)


def mark_as_copy(disk: Disk) -> None:
    """The file is emptied and not removed, so that copying this folder over another shows too."""
    disk.create(IDENTITY)


def keep_origin(disk: Disk, origin: FolderOrigin) -> None:
    """Call before writing to the log, whose time is all that shows a copy of format 1."""
    if origin is not FolderOrigin.ORIGINAL and IDENTITY not in disk.names(LIVE):
        write_whole(disk, IDENTITY, b"" if origin is FolderOrigin.COPY else _MOVED_FORMAT_1)


def _is_same_file(stored: _Identity, found: _Identity) -> bool:
    """Some file systems, such as overlays and shared folders, give new inodes at each mount."""
    is_same_inode = stored.inode == found.inode
    if stored.born_ns and found.born_ns:  # Only on Linux can no copy keep its birth time.
        return stored.born_ns == found.born_ns and (is_same_inode or sys.platform == "linux")
    is_renumbered = stored.lock_inode != found.lock_inode
    return stored.lock_changed_ns == found.lock_changed_ns and (is_same_inode or is_renumbered)


def _identity_of(disk: LocalDisk, name: str) -> _Identity:
    path, lock = disk.root / name, disk.root / "lock"
    changed_ns, inode = (lock.stat().st_ctime_ns, lock.stat().st_ino) if lock.exists() else (0, 0)
    return _Identity(birth_ns(path), path.stat().st_ino, changed_ns, inode, boot_id())


def boot_id() -> int:
    """It is new each time the machine starts, or 0 if the system has none."""
    try:
        return int(BOOT_ID.read_text().replace("-", ""), 16)
    except (OSError, ValueError):
        return 0


def _origin_without_identity(disk: LocalDisk) -> FolderOrigin:
    """Format 1 kept none. Its backups have no outbox index, and no lock until their first start."""
    segments, lock = find_segments(disk, LIVE), disk.root / "lock"
    if not segments:
        return FolderOrigin.ORIGINAL
    written_ns = (disk.root / segment_name(LIVE, max(segments))).stat().st_mtime_ns
    if lock.exists() and lock.stat().st_mtime_ns < written_ns:
        is_moved = birth_ns(lock) > written_ns
        return FolderOrigin.MOVED_FORMAT_1 if is_moved else FolderOrigin.ORIGINAL
    return FolderOrigin.MOVED_FORMAT_1 if disk.names(OUTBOX) else FolderOrigin.COPY
