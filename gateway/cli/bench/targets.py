"""What zaraba aims for, each as a ratio within one run."""

import operator
from dataclasses import dataclass

from gateway.cli.bench.latency import LATENCY
from gateway.cli.bench.loads import Loads
from gateway.cli.bench.rounds import Results
from gateway.cli.bench.throughput import THROUGHPUT

_RELATIONS = {"≥": operator.ge, "≤": operator.le, "<": operator.lt}


@dataclass(frozen=True)
class Target:
    key: str
    title: str
    figure: float | None  # None if it needs the baseline, and there was none.
    relation: str
    bound: float

    @property
    def met(self) -> bool | None:
        if self.figure is None:
            return None
        return bool(_RELATIONS[self.relation](self.figure, self.bound))


def targets(results: Results, loads: Loads) -> list[Target]:
    rate = {series.side.key: series.median for series in results[THROUGHPUT]}
    ack = {series.side.key: series.median for series in results[LATENCY]}
    files = _ratio(rate["zaraba"], rate.get("baseline_file_store"))
    memory = _ratio(rate["zaraba"], rate.get("baseline_memory_store"))
    unsynced = _ratio(ack["zaraba_no_sync"], ack.get("baseline_file_store"))
    syncs = (ack["zaraba"] - ack["zaraba_no_sync"]) / loads.fdatasync.median
    tail = loads.paced.detail("tail_to_median")
    crowd = loads.sessions.median / loads.one_session.median
    slowest = loads.sessions.detail("slowest_share")
    watched = loads.subscribers.median / loads.one_session.median
    return [
        Target("file_store", "Throughput ÷ FileStore's", files, "≥", 2.5),
        Target("memory_store", "Throughput ÷ MemoryStore's", memory, "≥", 1),
        Target("ack_no_sync", "Ack, sync = false ÷ FileStore's", unsynced, "≤", 1.25),
        Target("ack_sync", "What syncing adds to an ack ÷ one fdatasync", syncs, "≤", 1),
        Target("ack_tail", "Ack at half rate: 99.9th percentile ÷ median", tail, "<", 10),
        Target("sessions", f"{loads.sessions.title} ÷ one", crowd, "≥", 0.7),
        Target("slowest_session", "Slowest session's progress ÷ the mean", slowest, "≥", 0.5),
        Target("subscribers", f"{loads.subscribers.title} ÷ none", watched, "≥", 0.5),
    ]


def _ratio(ours: float, theirs: float | None) -> float | None:
    return None if theirs is None else ours / theirs
