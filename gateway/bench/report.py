"""A run's figures, as tables or as JSON."""

import json
import os
import platform
from dataclasses import asdict, dataclass
from importlib.machinery import ExtensionFileLoader
from importlib.util import find_spec
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from gateway.bench.folders import file_system
from gateway.bench.measure import Workload
from gateway.bench.rounds import Results


@dataclass(frozen=True)
class Machine:
    compiled_core: bool
    file_system: str
    system: str
    cores: int | None
    python: str

    def __str__(self) -> str:
        core = "compiled" if self.compiled_core else "interpreted; `make install` compiles it"
        return (
            f"{self.system}, {self.cores} cores, Python {self.python}, "
            f"journal on {self.file_system}.\nThe matching core is {core}."
        )


@dataclass(frozen=True)
class Conditions:
    """What a reader needs to know to judge the figures."""

    rounds: int
    workload: Workload
    baseline: str | None
    machine: Machine


def this_machine(folder: Path) -> Machine:
    engine = find_spec("matching.engine")
    return Machine(
        compiled_core=engine is not None and isinstance(engine.loader, ExtensionFileLoader),
        file_system=file_system(folder),
        system=f"{platform.system()} {platform.machine()}",
        cores=os.cpu_count(),
        python=platform.python_version(),
    )


def conditions(rounds: int, workload: Workload, baseline: Path | None, folder: Path) -> Conditions:
    return Conditions(rounds, workload, str(baseline) if baseline else None, this_machine(folder))


def as_json(results: Results, run: Conditions) -> str:
    measures = {
        measure.key: {
            "unit": measure.unit,
            "sides": {
                series.side.key: {
                    "median": series.median,
                    "rounds": series.values,
                    "zaraba_ratio": all_series[0].median / series.median,
                    "client_cpu_share": series.client_cpu_share,
                    "reports": sum(reading.reports for reading in series.readings),
                }
                for series in all_series
            },
        }
        for measure, all_series in results.items()
    }
    facts = asdict(run)
    machine = facts.pop("machine")
    return json.dumps({**facts, **machine, "measures": measures}, indent=2)


def print_tables(results: Results, run: Conditions) -> None:
    console = Console(highlight=False, markup=False)
    for measure, all_series in results.items():
        table = Table(
            title=measure.title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True
        )
        table.add_column(no_wrap=True)
        for heading in (measure.unit, "range", "zaraba ÷ this", "client CPU"):
            table.add_column(heading, justify="right")
        for series in all_series:
            table.add_row(
                series.side.title,
                f"{series.median:,.0f}",
                f"{min(series.values):,.0f} to {max(series.values):,.0f}",
                f"{all_series[0].median / series.median:.2f}",
                f"{series.client_cpu_share:.0%}",
            )
        console.print(table)
    console.print(
        f"Median of {run.rounds} round{'s' * (run.rounds != 1)}: {run.workload.orders:,} orders "
        f"for throughput, {run.workload.latency_orders:,} for latency.\n"
        f"{run.machine}",
        soft_wrap=True,
    )
