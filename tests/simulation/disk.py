"""A disk that keeps no more than `gateway.journal.disk.Disk` promises, and fails on cue."""

import errno
import os
from enum import Enum

SECTOR_BYTES = 64  # Small, so that even a short record can be torn in the middle.


class DiskFault(Enum):
    KILL = "kills"
    POWER_CUT = "power cuts"
    FULL_DISK = "full disks"
    FAILED_SYNC = "failed syncs"


STRIKES_ONLY = {DiskFault.FULL_DISK: ("append", "create"), DiskFault.FAILED_SYNC: ("sync",)}


class Crash(BaseException):
    """The process is gone. Like SIGKILL, this is nothing that the exchange can catch."""


class File:
    def __init__(self):
        self.cached = bytearray()  # What a read sees.
        self.durable = bytearray()
        self.dirty_from = 0

    def write_back(self, up_to):
        start = self.dirty_from
        self.durable[start:] = bytes(max(start - len(self.durable), 0)) + self.cached[start:up_to]

    def lose_power(self, random):
        """Of what was not synced, keep nothing, all, the start, or some sectors and not others."""
        start, end = self.dirty_from, len(self.cached)
        if self.cached != self.durable:
            survives = random.choice(("nothing", "all", "start", "sectors"))
            if survives != "nothing":
                self.write_back(random.randint(start, end) if survives == "start" else end)
            if survives == "sectors":
                for offset in range(start, end, SECTOR_BYTES):
                    if random.random() < 0.3:
                        size = min(SECTOR_BYTES, end - offset)
                        self.durable[offset : offset + size] = bytes(size)
        self.cached = self.durable.copy()
        self.dirty_from = len(self.cached)


class SimulatedDisk:
    def __init__(self, random, figures):
        self.errors = 0  # How many `OSError`s it has caused.
        self.is_full = False
        self._random = random
        self._figures = figures
        self.files = {}
        self._cue = None

    # Trouble

    def cue(self, disk_fault, after, prefix=""):
        """Strike once `after` more changes have been made to files whose names start so."""
        self._cue = (disk_fault, after, prefix)

    def mend(self):
        self._cue, self.is_full = None, False

    def lose_power(self):
        for file in self.files.values():
            file.lose_power(self._random)

    def delete_folder(self, folder):
        for name in self.names(folder):
            del self.files[name]

    def _change(self, operation, name, whole, part=lambda: None):
        disk_fault = self._take_cue(operation, name)
        if disk_fault in (DiskFault.KILL, DiskFault.POWER_CUT):
            self._figures[f"crashes in {name.split('/')[0]}/"] += 1
            self._random.choice((lambda: None, part, whole))()
            raise Crash(disk_fault)
        if disk_fault is not None:
            self._figures[disk_fault.value] += 1
        if disk_fault is DiskFault.FULL_DISK:
            self.is_full = True
            part()
        if disk_fault is DiskFault.FAILED_SYNC:
            # As Linux does: the pages stay readable, but count as clean and are never written.
            file = self._file(name)
            file.dirty_from = len(file.cached)
            self._fail(errno.EIO, name)
        if self.is_full and operation in STRIKES_ONLY[DiskFault.FULL_DISK]:
            self._fail(errno.ENOSPC, name)
        whole()

    def _take_cue(self, operation, name):
        if self._cue is None:
            return None
        disk_fault, after, prefix = self._cue
        if not name.startswith(prefix) or operation not in STRIKES_ONLY.get(
            disk_fault, (operation,)
        ):
            return None
        self._cue = (disk_fault, after - 1, prefix) if after else None
        return None if after else disk_fault

    def _fail(self, number, name):
        self.errors += 1
        raise OSError(number, os.strerror(number), name)

    def _file(self, name):
        if name not in self.files:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
        return self.files[name]

    # What the journal asks of it

    def where(self, name):
        return name

    def names(self, folder):
        return sorted(name for name in self.files if name.startswith(f"{folder}/"))

    def size(self, name):
        return len(self._file(name).cached)

    def read(self, name, offset, size):
        return bytes(self._file(name).cached[offset : offset + size])

    def create(self, name):
        self._change("create", name, lambda: self.files.update({name: File()}))

    def append(self, name, content):
        cached = self._file(name).cached
        self._change(
            "append",
            name,
            whole=lambda: cached.extend(content),
            part=lambda: cached.extend(content[: self._random.randint(0, len(content))]),
        )

    def truncate(self, name, size):
        file = self._file(name)

        def cut():
            file.cached[size:] = bytes(max(size - len(file.cached), 0))
            file.dirty_from = min(file.dirty_from, size)

        self._change("truncate", name, cut)

    def sync(self, name):
        file = self._file(name)

        def write_back():
            file.write_back(len(file.cached))
            file.dirty_from = len(file.cached)

        self._change("sync", name, write_back)

    def rename(self, name, new_name):
        self._file(name)
        self._change(
            "rename", new_name, lambda: self.files.update({new_name: self.files.pop(name)})
        )

    def remove(self, name):
        self._change("remove", name, lambda: self.files.pop(name, None))
