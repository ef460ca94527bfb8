"""What the files of a running exchange show of its journal."""

from pathlib import Path

from gateway.journal import file_log, snapshots


def newest_snapshot(data: Path) -> int:
    return max((int(path.stem) for path in (data / snapshots.FOLDER).glob("*.snapshot")), default=0)


def log_end(data: Path) -> int:
    segment = max((data / file_log.LIVE).glob("*.log"))
    return int(segment.stem) + segment.stat().st_size
