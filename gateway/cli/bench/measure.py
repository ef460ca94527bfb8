"""What the measures share: their inputs, their readings and their instruments."""

import re
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


class BenchError(Exception):
    """A trial went wrong, so the run has no figures."""


@dataclass(frozen=True)
class Workload:
    orders: int
    latency_orders: int
    sessions: int
    subscribers: int


@dataclass(frozen=True)
class Reading:
    value: float
    client_cpu_share: float  # Of one core, while the clock ran.
    reports: int
    details: dict[str, float] = field(default_factory=dict)  # Whatever else the trial found.


class Stopwatch:
    def __init__(self) -> None:
        self._started, self._cpu_started = time.perf_counter(), time.process_time()

    def read(self) -> tuple[float, float]:
        """The seconds so far, and the share of one core that this process has used in them."""
        cpu_seconds = time.process_time() - self._cpu_started
        seconds = time.perf_counter() - self._started
        return seconds, cpu_seconds / seconds


def in_turn(trials: Iterable[T], round_number: int) -> list[T]:
    """A different one leads each round, from round 1, so that drift in the machine favours none."""
    listed = list(trials)
    lead = (round_number - 1) % len(listed)
    return listed[lead:] + listed[:lead]


def resident_bytes(pid: int) -> int | None:
    """None where the system is not Linux."""
    return _bytes_in(Path(f"/proc/{pid}/status"), "VmRSS")


def available_bytes() -> int | None:
    return _bytes_in(Path("/proc/meminfo"), "MemAvailable")


def _bytes_in(path: Path, key: str) -> int | None:
    found = re.search(rf"{key}:\s*(\d+) kB", path.read_text()) if path.exists() else None
    return int(found[1]) * 1024 if found else None


def progress(line: str) -> None:
    # Plain lines between trials: a live display would draw on the client's core during them.
    print(line, file=sys.stderr, flush=True)
