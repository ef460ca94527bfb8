"""What really limits this process's memory. Only Linux says; elsewhere no limit is known."""

import ctypes
import errno
import mmap
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gateway.system.heap import Freed, freed_memory

_M_ARENA_MAX = -8
# What Python raises with no room for a library, a thread's stack or the `MemoryError` itself.
_DISGUISES = (ImportError, RuntimeError, SystemError)
_LARGEST_MAPPING_BYTES = 16 * 1024 * 1024
_FAILURE_BYTES = 3 * 1024 * 1024
_OWN_LIMITS = (
    ("RLIMIT_AS", resource.RLIMIT_AS, "VmSize"),
    ("RLIMIT_DATA", resource.RLIMIT_DATA, "VmData"),
)
# For each version of cgroups: where it is mounted, its limit, its use, and its figures' prefix.
_CGROUP_V1 = ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_CGROUP_V2 = ("sys/fs/cgroup", "memory.max", "memory.current", "")
_NO_LIMIT = 1 << 60


class MemoryLimit(NamedTuple):
    name: str
    free_bytes: int
    is_shared: bool  # With our forks. Under a limit that is not, each has as much again.


class Memory:
    def __init__(self, root: Path = Path("/")) -> None:
        self._root = root
        self._cgroups = list(self._find_cgroups())

    def used_bytes(self) -> int:
        figures = _figures(self._root / "proc/self/status")
        return figures.get("VmRSS", 0) + figures.get("VmSwap", 0)

    def freed(self) -> Freed:
        """Of what is used. It takes longer to find than the other figures."""
        return freed_memory()

    def limits(self) -> Iterator[MemoryLimit]:
        for name, kind, figure in _OWN_LIMITS:
            most = resource.getrlimit(kind)[0]
            if most != resource.RLIM_INFINITY:
                used = _figures(self._root / "proc/self/status").get(figure, 0)
                yield MemoryLimit(name, most - used, is_shared=False)
        for limit, usage, prefix in self._cgroups:
            with suppress(OSError, ValueError):  # "max" is no number.
                if (most := int(limit.read_text())) < _NO_LIMIT:
                    # The journal fills the page cache, which the kernel takes back at need.
                    figures = _figures(limit.with_name("memory.stat"))
                    cache = sum(figures.get(f"{prefix}{x}active_file", 0) for x in ("", "in"))
                    free = most - int(usage.read_text()) + cache
                    yield MemoryLimit("the cgroup's limit", free, is_shared=True)
        if (available := _figures(self._root / "proc/meminfo").get("MemAvailable")) is not None:
            yield MemoryLimit("the machine's memory", available, is_shared=True)

    def _find_cgroups(self) -> Iterator[tuple[Path, Path, str]]:
        """Ours and each above it. A container sees its own at the top, whatever its path."""
        with suppress(OSError):
            for line in (self._root / "proc/self/cgroup").read_text().splitlines():
                _, controllers, path = line.split(":", 2)
                if not controllers or "memory" in controllers.split(","):
                    mount, limit, usage, prefix = _CGROUP_V1 if controllers else _CGROUP_V2
                    own = Path(path.lstrip("/"))
                    for folder in (self._root / mount / each for each in (own, *own.parents)):
                        if (folder / limit).exists():
                            yield folder / limit, folder / usage, prefix


def spare_address_space() -> None:
    """glibc would set 64 MiB of it aside for each thread, whenever that first runs."""
    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def room_to_fail() -> mmap.mmap:
    """For a `with`. If memory runs out inside, this much is freed for passing the error on."""
    return mmap.mmap(-1, _FAILURE_BYTES, mmap.MAP_PRIVATE)


def is_lack_of_memory(error: BaseException | None) -> bool:
    """Whether that is the error's cause, however it has been wrapped."""
    if error is None:
        return False
    return (
        isinstance(error, MemoryError)
        or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
        or (isinstance(error, _DISGUISES) and _has_reached_own_limit())
        or is_lack_of_memory(error.__cause__ or error.__context__)
    )


def _has_reached_own_limit() -> bool:
    """Only the peak of the address space is recorded, which is above that of the data."""
    peak = _figures(Path("/proc/self/status")).get("VmPeak", 0)
    limits = [resource.getrlimit(kind)[0] for _, kind, _ in _OWN_LIMITS]
    return any(0 < most < peak + _LARGEST_MAPPING_BYTES for most in limits)


def _figures(path: Path) -> dict[str, int]:
    """Lines such as `VmRSS: 12 kB` and `active_file 4096`, in bytes."""
    try:
        rows = [line.split() for line in path.read_text("latin-1").splitlines()]
    except OSError:
        return {}
    return {
        row[0].rstrip(":"): int(row[1]) * (1024 if row[-1] == "kB" else 1)
        for row in rows
        if len(row) > 1 and row[1].isdecimal()
    }
