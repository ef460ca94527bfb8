"""Telling the data folder that the exchange last wrote from a copy that has been put in its place.

A copy can keep a file's content and times, and may even be given its inode again, but not the time
at which the inode last changed. The lock file is never written, so its time stays.
"""

from gateway.journal.disk import Disk, LocalDisk, write_whole

# Beside the segments, so that it goes when only they are replaced.
IDENTITY = "journal/identity"


def is_claimed(disk: Disk) -> bool:
    """False for a new folder too, and for one whose release kept no identity."""
    if not isinstance(disk, LocalDisk):
        return True
    try:
        return disk.read(IDENTITY, 0, 256) == _identity_of(disk)
    except FileNotFoundError:
        return False


def claim(disk: Disk) -> None:
    if isinstance(disk, LocalDisk) and (disk.root / "lock").exists():
        write_whole(disk, IDENTITY, _identity_of(disk))


def mark_as_copy(disk: Disk) -> None:
    """The file is emptied and not removed, so that copying this folder over another shows too."""
    disk.create(IDENTITY)


def _identity_of(disk: LocalDisk) -> bytes:
    status = (disk.root / "lock").stat()
    return b"%d %d\n" % (status.st_ino, status.st_ctime_ns)
