"""Runs trials round after round, and keeps their readings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from gateway.cli.bench.measure import BenchError, Reading, in_turn, progress


@dataclass(frozen=True)
class Series:
    """One trial, and its reading in each round."""

    title: str
    unit: str
    trial: Callable[[Path], Reading]  # Given an empty folder.
    readings: list[Reading] = field(default_factory=list)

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

    def figures(self) -> dict[str, object]:
        return {
            "median": self.median,
            "rounds": self.values,
            "client_cpu_share": self.client_cpu_share,
            "reports": sum(reading.reports for reading in self.readings),
        }


Group = dict[str, Series]  # Those that are compared with each other, by their keys in JSON.


def run_rounds(groups: Mapping[str, Group], rounds: int, folder: Path) -> None:
    """A round adds a reading to every series, a group at a time."""
    for number in range(1, rounds + 1):
        for name, group in groups.items():
            for series in in_turn(group.values(), number):
                try:
                    with TemporaryDirectory(dir=folder) as fresh:
                        reading = series.trial(Path(fresh))
                except BenchError as error:
                    raise BenchError(f"{name}, {series.title}: {error}") from None
                series.readings.append(reading)
                figure = f"{reading.value:>9,.0f} {series.unit}"
                progress(f"round {number}/{rounds}  {series.title:<26}{figure}")
