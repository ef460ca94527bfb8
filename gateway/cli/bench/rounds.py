"""Runs every measure on every side, round after round."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from gateway.cli.bench.latency import LATENCY
from gateway.cli.bench.measure import BenchError, Measure, Reading, Workload
from gateway.cli.bench.sides import Contender
from gateway.cli.bench.throughput import THROUGHPUT

MEASURES = (THROUGHPUT, LATENCY)


@dataclass(frozen=True)
class Readings:
    """A reading a round."""

    readings: list[Reading] = field(default_factory=list, kw_only=True)

    @property
    def values(self) -> list[float]:
        return [reading.value for reading in self.readings]

    @property
    def median(self) -> float:
        return median(self.values)

    @property
    def client_cpu_share(self) -> float:
        return median(reading.client_cpu_share for reading in self.readings)

    def details(self, name: str) -> list[float]:
        return [reading.details[name] for reading in self.readings]

    def detail(self, name: str) -> float:
        return median(self.details(name))


@dataclass(frozen=True)
class Series(Readings):
    """One side's readings of one measure."""

    side: Contender


Results = dict[Measure, list[Series]]


def run_rounds(
    sides: Sequence[Contender],
    workload: Workload,
    rounds: int,
    folder: Path,
    progress: Callable[[int, Measure, Contender, Reading], None],
) -> Results:
    results = {measure: [Series(side) for side in sides] for measure in MEASURES}
    for number in range(rounds):
        for measure, all_series in results.items():
            # A different side leads each round, so that drift in the machine favours none.
            lead = number % len(sides)
            for series in all_series[lead:] + all_series[:lead]:
                reading = _trial(measure, series.side, workload, folder)
                series.readings.append(reading)
                progress(number + 1, measure, series.side, reading)
    return results


def _trial(measure: Measure, side: Contender, workload: Workload, folder: Path) -> Reading:
    try:
        with tempfile.TemporaryDirectory(dir=folder) as fresh, side.serve(Path(fresh)) as address:
            return measure.trial(address, workload)
    except BenchError as error:
        raise BenchError(f"{measure.key} of {side.title}: {error}") from None
