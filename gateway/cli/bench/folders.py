"""Where the benchmark keeps its files, and what those of a running exchange show."""

import os
import re
from pathlib import Path

from gateway.journal import file_log, snapshots
from gateway.system.errors import UsageError

_IN_MEMORY = ("tmpfs", "ramfs", "devtmpfs")
_MOUNTS = Path("/proc/self/mounts")


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "zaraba"


def folder_on_disk(given: Path | None) -> Path:
    """A folder for the journals. One held in memory would make syncing free, so it is refused."""
    folder = (given or cache_folder() / "bench").absolute()
    advice = "give --dir a writable folder on a disk"
    if (kind := file_system(folder)) in _IN_MEMORY:
        raise UsageError(f"{folder} is on {kind}, where syncing costs nothing; {advice}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"{folder}: {error.strerror}; {advice}") from None
    if not os.access(folder, os.W_OK):
        raise UsageError(f"{folder} is not writable; {advice}")
    return folder


def file_system(folder: Path) -> str:
    """The kind of file system that holds a folder, or "unknown" off Linux."""
    if not _MOUNTS.exists():
        return "unknown"
    kinds = {}
    for line in _MOUNTS.read_text(errors="surrogateescape").splitlines():
        _, point, kind, *_ = line.split(" ")
        kinds[Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), point))] = kind
    real = folder.resolve()
    return next((kinds[path] for path in (real, *real.parents) if path in kinds), "unknown")


def newest_snapshot(data: Path) -> int:
    return max((int(path.stem) for path in (data / snapshots.FOLDER).glob("*.snapshot")), default=0)


def log_end(data: Path) -> int:
    segment = max((data / file_log.LIVE).glob("*.log"))
    return int(segment.stem) + segment.stat().st_size
