"""A data folder that can be read but not changed: whatever is written to it stays in memory."""

import errno
import os
from dataclasses import dataclass, field

from gateway.journal.disk import Disk


@dataclass
class _ChangedFile:
    """The start of a real file, and what has been written after that."""

    source: str = ""
    kept_bytes: int = 0
    tail: bytearray = field(default_factory=bytearray)


class ScratchDisk:
    def __init__(self, real: Disk) -> None:
        self._real = real
        self._changed: dict[str, _ChangedFile | None] = {}  # None has been removed.

    def where(self, name: str) -> str:
        return self._real.where(name)

    def names(self, folder: str) -> list[str]:
        written = [name for name in self._changed if name.rpartition("/")[0] == folder]
        every = {*self._real.names(folder), *written}
        return sorted(name for name in every if self._changed.get(name, True))

    def size(self, name: str) -> int:
        if name not in self._changed:
            return self._real.size(name)
        file = self._to_change(name)
        return file.kept_bytes + len(file.tail)

    def read(self, name: str, offset: int, size: int) -> bytes:
        if name not in self._changed:
            return self._real.read(name, offset, size)
        file = self._to_change(name)
        kept, end = file.kept_bytes, offset + size
        start = (
            self._real.read(file.source, offset, min(end, kept) - offset) if offset < kept else b""
        )
        return start + file.tail[max(offset - kept, 0) : max(end - kept, 0)]

    def create(self, name: str) -> None:
        self._changed[name] = _ChangedFile()

    def append(self, name: str, content: bytes) -> None:
        self._to_change(name).tail += content

    def truncate(self, name: str, size: int) -> None:
        file = self._to_change(name)
        file.kept_bytes = min(file.kept_bytes, size)
        file.tail = file.tail[: size - file.kept_bytes].ljust(size - file.kept_bytes, b"\0")

    def sync(self, name: str) -> None:
        """Nothing here is meant to last."""

    def rename(self, name: str, new_name: str) -> None:
        self._changed[new_name] = self._to_change(name)
        self._changed[name] = None

    def remove(self, name: str) -> None:
        self._changed[name] = None

    def _to_change(self, name: str) -> _ChangedFile:
        if name not in self._changed:
            self._changed[name] = _ChangedFile(name, self._real.size(name))
        file = self._changed[name]
        if file is None:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), self.where(name))
        return file
