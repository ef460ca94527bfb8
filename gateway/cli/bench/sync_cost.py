"""What the disk charges for making one small append durable."""

import os
import time
from pathlib import Path
from statistics import median

from gateway.cli.bench.measure import Reading

_APPENDS = 300
_RECORD = b"x" * 512  # About what one order adds to the log.


def sync_trial(folder: Path) -> Reading:
    sync = getattr(os, "fdatasync", os.fsync)
    costs_ns = []
    started, cpu_started = time.perf_counter(), time.process_time()
    with (folder / "appends").open("ab", buffering=0) as file:
        for _ in range(_APPENDS):
            file.write(_RECORD)
            written_ns = time.perf_counter_ns()
            sync(file.fileno())
            costs_ns.append(time.perf_counter_ns() - written_ns)
    cpu_share = (time.process_time() - cpu_started) / (time.perf_counter() - started)
    return Reading(median(costs_ns) / 1000, cpu_share, reports=0)
