"""The few things the journal asks of a disk, so that a simulated one can stand in."""

import ctypes
import fcntl
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from gateway.system.errors import UsageError

PRIVATE_FILE = 0o600
PRIVATE_FOLDER = 0o700
# A sync of a whole segment, or the removal of one, would hold up orders for 10 ms or much more.
LARGE_BYTES = 1024 * 1024

_SYNC_FILE_RANGE_WRITE = 2
_sync_file_range = getattr(ctypes.CDLL(None), "sync_file_range", None)  # Only Linux has it.


class Disk(Protocol):
    """Files named `folder/file`. Creating, renaming and removing one is durable on return;
    what is written to one is durable only after `sync`. Failures are `OSError`s."""

    def where(self, name: str) -> str:
        """The file's name for an operator."""

    def names(self, folder: str) -> list[str]:
        """The folder's files in order, as `folder/file`; none if there is no such folder."""

    def size(self, name: str) -> int: ...
    def read(self, name: str, offset: int, size: int) -> bytes: ...
    def create(self, name: str) -> None: ...
    def append(self, name: str, content: bytes) -> None: ...
    def truncate(self, name: str, size: int) -> None: ...
    def sync(self, name: str) -> None: ...
    def rename(self, name: str, new_name: str) -> None: ...
    def remove(self, name: str) -> None: ...


def write_whole(disk: Disk, name: str, content: bytes) -> None:
    """After a crash the file is as it was before, or complete."""
    write_chunks(disk, name, [content])


def write_chunks(disk: Disk, name: str, chunks: Iterable[bytes]) -> None:
    draft = f"{name}.draft"
    disk.create(draft)
    for chunk in chunks:
        disk.append(draft, chunk)
    disk.sync(draft)
    disk.rename(draft, name)


class LocalDisk:
    def __init__(self, root: Path) -> None:
        self.root = root
        # The file last appended to stays open: it is nearly always the newest segment.
        self._open_name = ""
        self._descriptor = -1
        self._lock = -1
        self._unsynced_bytes = 0

    def lock(self) -> None:
        """Claim the folder until `close`, or until this process ends in any way."""
        self._make_folder(self.root)
        descriptor = os.open(self.root / "lock", os.O_RDWR | os.O_CREAT, PRIVATE_FILE)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise UsageError(
                f"{self.root} is in use by another exchange; "
                "stop that one, or set journal.dir to another folder"
            ) from None
        self._lock = descriptor

    def close(self) -> None:
        self.close_file()
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1

    def where(self, name: str) -> str:
        return str(self.root / name)

    def names(self, folder: str) -> list[str]:
        try:
            return sorted(f"{folder}/{path.name}" for path in (self.root / folder).iterdir())
        except FileNotFoundError:
            return []

    def size(self, name: str) -> int:
        return (self.root / name).stat().st_size

    def read(self, name: str, offset: int, size: int) -> bytes:
        with (self.root / name).open("rb") as file:
            file.seek(offset)
            return file.read(size)

    def create(self, name: str) -> None:
        path = self.root / name
        self._make_folder(path.parent)
        self.close_file()
        os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, PRIVATE_FILE))
        _sync_folder(path.parent)

    def append(self, name: str, content: bytes) -> None:
        descriptor = self._hold(name)
        written = os.write(descriptor, content)
        while written < len(content):
            written += os.write(descriptor, memoryview(content)[written:])
        self._unsynced_bytes += written
        if self._unsynced_bytes >= LARGE_BYTES:
            self._unsynced_bytes = 0
            _start_writing_out(descriptor)

    def truncate(self, name: str, size: int) -> None:
        os.ftruncate(self._hold(name), size)

    def sync(self, name: str) -> None:
        _sync_file(self._hold(name))
        self._unsynced_bytes = 0

    def rename(self, name: str, new_name: str) -> None:
        path, new_path = self.root / name, self.root / new_name
        self._make_folder(new_path.parent)
        self.close_file()
        path.replace(new_path)
        _sync_folder(new_path.parent)
        if path.parent != new_path.parent:
            _sync_folder(path.parent)

    def remove(self, name: str) -> None:
        path = self.root / name
        self.close_file()
        with suppress(FileNotFoundError), _freed_later(path):
            path.unlink()
            _sync_folder(path.parent)

    def _hold(self, name: str) -> int:
        if name != self._open_name:
            self.close_file()
            self._descriptor = os.open(self.root / name, os.O_WRONLY | os.O_APPEND)
            self._open_name = name
        return self._descriptor

    def close_file(self) -> None:
        if self._open_name:
            self._open_name = ""
            os.close(self._descriptor)

    def _make_folder(self, folder: Path) -> None:
        if not folder.is_dir():
            self._make_folder(folder.parent)
            folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
            _sync_folder(folder.parent)


def _sync_file(descriptor: int) -> None:
    if hasattr(fcntl, "F_FULLFSYNC"):  # On macOS, fsync stops at the drive's cache.
        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    else:
        os.fdatasync(descriptor)


def _start_writing_out(descriptor: int) -> None:
    """It does not wait, and leaves any failure for the next sync to report."""
    if _sync_file_range is not None:
        whole = ctypes.c_int64(0)
        _sync_file_range(descriptor, whole, whole, _SYNC_FILE_RANGE_WRITE)


@contextmanager
def _freed_later(path: Path) -> Iterator[None]:
    """A file's blocks are freed when it is last closed, which a thread can do."""
    if path.lstat().st_size < LARGE_BYTES or not os.access(path, os.R_OK):
        yield
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        yield
    finally:
        try:
            threading.Thread(target=os.close, args=[descriptor], name="file-remover").start()
        except RuntimeError:  # No thread could be started.
            os.close(descriptor)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
