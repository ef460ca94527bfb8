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

from gateway.cli.bench.folders import file_system
from gateway.cli.bench.loads import Loads
from gateway.cli.bench.measure import Workload
from gateway.cli.bench.rounds import Results
from gateway.cli.bench.targets import targets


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


def as_json(results: Results, loads: Loads, run: Conditions) -> str:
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
    under_load = {
        key: {
            "unit": trials.unit,
            "median": trials.median,
            "rounds": trials.values,
            "client_cpu_share": trials.client_cpu_share,
            "reports": sum(reading.reports for reading in trials.readings),
            "details": {
                name: {"median": trials.detail(name), "rounds": trials.details(name)}
                for name in trials.readings[0].details
            },
        }
        for key, trials in vars(loads).items()
    }
    verdicts = [{**asdict(target), "met": target.met} for target in targets(results, loads)]
    figures = {"measures": measures, "loads": under_load, "targets": verdicts}
    return json.dumps({**facts, **machine, **figures}, indent=2)


def print_tables(results: Results, loads: Loads, run: Conditions) -> None:
    console = Console(highlight=False, markup=False)
    for measure, all_series in results.items():
        table = _table(measure.title, measure.unit, "range", "zaraba ÷ this", "client CPU")
        for series in all_series:
            table.add_row(
                series.side.title,
                f"{series.median:,.0f}",
                f"{min(series.values):,.0f} to {max(series.values):,.0f}",
                f"{all_series[0].median / series.median:.2f}",
                f"{series.client_cpu_share:.0%}",
            )
        console.print(table)
    _print_loads(console, loads)
    console.print(
        f"Median of {run.rounds} round{'s' * (run.rounds != 1)}: {run.workload.orders:,} orders "
        f"for throughput, {run.workload.latency_orders:,} for latency.\n"
        f"{run.machine}",
        soft_wrap=True,
    )
    _print_targets(console, results, loads)


def _print_loads(console: Console, loads: Loads) -> None:
    table = _table("zaraba under other loads", "median", "", "range", "client CPU")
    for trials in vars(loads).values():
        table.add_row(
            trials.title,
            f"{trials.median:,.0f}",
            trials.unit,
            f"{min(trials.values):,.0f} to {max(trials.values):,.0f}",
            f"{trials.client_cpu_share:.0%}",
        )
    console.print(table)
    paced = loads.paced
    console.print(
        f"Each subscriber read {loads.subscribers.detail('increments_each'):,.0f} increments.\n"
        f"At {paced.detail('orders_a_second'):,.0f} orders/s, the 99th percentile ack took "
        f"{paced.detail('p99_us'):,.0f} µs and the 99.9th {paced.detail('p999_us'):,.0f} µs.\n"
        f"A snapshot began in every such trial, and also ended in "
        f"{sum(paced.details('snapshot_ended')):.0f} of {len(paced.readings)}.\n",
        soft_wrap=True,
    )


def _print_targets(console: Console, results: Results, loads: Loads) -> None:
    table = _table("\nTargets", "figure", "target", "met")
    for target in targets(results, loads):
        table.add_row(
            target.title,
            "no baseline" if target.figure is None else f"{target.figure:.2f}",
            f"{target.relation} {target.bound:g}",
            {True: "yes", False: "no", None: ""}[target.met],
        )
    console.print(table)


def _table(title: str, *headings: str) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True)
    table.add_column(no_wrap=True)
    for heading in headings:
        table.add_column(heading, justify="right")
    return table
