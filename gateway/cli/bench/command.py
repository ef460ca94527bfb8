"""`zaraba bench`."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.system.errors import UsageError

if TYPE_CHECKING:
    from gateway.cli.bench.measure import Workload
    from gateway.cli.bench.soak import Findings, Soak

# An order is stamped when it is encoded, and a FIX session refuses one two minutes old.
MAX_ORDERS = 500_000
MAX_LATENCY_ORDERS = 20_000
MAX_RESTING_ORDERS = 10_000_000
MAX_ACCOUNTS = 50_000
MAX_SESSIONS = 500  # Each is a socket, and a process is often allowed only 1,024 files.
MAX_DAYS = 36  # The contract that is traded expires soon after.


class Subject(StrEnum):
    SPEED = "speed"
    RESTART = "restart"
    MEMORY = "memory"
    DAILY_RUN = "daily-run"
    CORE = "core"
    CLUSTER = "cluster"


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


def bench(
    subject: Annotated[
        Subject, typer.Option("--measure", case_sensitive=False, help="What to measure.")
    ] = Subject.SPEED,
    baseline: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            envvar="ZARABA_BASELINE",
            help="The C++ exchange to compare with: source or program. Default: the last compiled.",
        ),
    ] = None,
    alone: Annotated[bool, typer.Option("--alone", help="Measure no baseline.")] = False,
    rounds: Annotated[int, typer.Option(min=1, help="Trials of each side, or restarts.")] = 5,
    orders: Annotated[
        int, typer.Option(min=2, max=MAX_ORDERS, help="Orders in a throughput trial, or a day.")
    ] = 50_000,
    latency_orders: Annotated[
        int, typer.Option(min=2, max=MAX_LATENCY_ORDERS, help="Orders in a latency trial.")
    ] = 2_000,
    sessions: Annotated[
        int, typer.Option(min=2, max=MAX_SESSIONS, help="Sessions that send orders at once.")
    ] = 200,
    subscribers: Annotated[
        int, typer.Option(min=1, max=MAX_SESSIONS, help="Subscribers to market data.")
    ] = 50,
    resting_orders: Annotated[
        int, typer.Option(min=1, max=MAX_RESTING_ORDERS, help="Orders in the deepest book.")
    ] = 1_000_000,
    log_percent: Annotated[
        int, typer.Option(min=0, max=99, help="How near the next snapshot is, at a kill.")
    ] = 99,
    days: Annotated[
        int, typer.Option(min=3, max=MAX_DAYS, help="Trading days over which to watch memory.")
    ] = 20,
    trades: Annotated[
        int, typer.Option(min=10, max=MAX_RESTING_ORDERS, help="Trades in the largest daily run.")
    ] = 1_000_000,
    accounts: Annotated[
        int, typer.Option(min=1, max=MAX_ACCOUNTS, help="Accounts that those trades are over.")
    ] = 10_000,
    tape: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Order flow for the core to replay, as CSV.")
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir", metavar="DIR", help="Where journals go, on a disk. Default: the user's cache."
        ),
    ] = None,
    output: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="How to print the figures.")
    ] = Format.TABLE,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also draw throughput and latency on one page."),
    ] = None,
) -> None:
    """Measure speed beside a C++ QuickFIX exchange, or whatever --measure names."""
    from gateway.cli.bench import report
    from gateway.cli.bench.baseline import find_baseline
    from gateway.cli.bench.daily_run import time_daily_runs
    from gateway.cli.bench.folders import folder_on_disk
    from gateway.cli.bench.loads import run_loads
    from gateway.cli.bench.measure import Measure, Reading, Workload
    from gateway.cli.bench.memory import watch_memory
    from gateway.cli.bench.plots import require_writable, write_plots
    from gateway.cli.bench.restart import time_restarts
    from gateway.cli.bench.rounds import run_rounds
    from gateway.cli.bench.sides import Contender, sides
    from gateway.cli.bench.throughput import THROUGHPUT

    def show(number: int, title: str, unit: str, reading: Reading) -> None:
        # Plain lines between trials: a live display would draw on the client's core during them.
        figure = f"{reading.value:>9,.0f} {unit}"
        typer.echo(f"round {number}/{rounds}  {title:<26}{figure}", err=True)

    def progress(number: int, measure: Measure, side: Contender, reading: Reading) -> None:
        show(number, side.title, measure.unit, reading)

    if plot is not None:
        if subject is not Subject.SPEED:
            raise UsageError(f"--plot draws only --measure speed, not {subject}; leave one out")
        require_writable(plot)
    if subject is Subject.CORE:
        _core(tape, resting_orders, rounds, output)
        return
    folder = folder_on_disk(folder)
    if subject is Subject.RESTART:
        _soak(partial(time_restarts, resting_orders, log_percent, rounds), folder, output)
        return
    if subject is Subject.MEMORY:
        _soak(partial(watch_memory, days, orders), folder, output)
        return
    if subject is Subject.DAILY_RUN:
        _soak(partial(time_daily_runs, trades, accounts), folder, output, accounts)
        return
    if subject is Subject.CLUSTER:
        _cluster(Workload(orders, latency_orders), rounds, folder, output)
        return
    program = None if alone else find_baseline(baseline)
    if program:
        typer.echo(f"Baseline: {program}", err=True)
    else:
        typer.echo("No baseline, so zaraba is measured alone. --baseline PATH adds one.", err=True)
    workload = Workload(orders, latency_orders, sessions, subscribers)
    with _exit_on_failure("The benchmark failed, in"):
        results = run_rounds(sides(program), workload, rounds, folder, progress)
        loads = run_loads(workload, results[THROUGHPUT][0].median, rounds, folder, show)
    conditions = report.conditions(rounds, workload, program, folder)
    if output is Format.JSON:
        typer.echo(report.as_json(results, loads, conditions))
    else:
        report.print_tables(results, loads, conditions)
    if plot is not None:
        write_plots(plot, results, loads, conditions)
        typer.echo(f"Plots: {plot}", err=True)


def _core(tape: Path | None, resting_orders: int, rounds: int, output: Format) -> None:
    from gateway.cli.bench.core.report import as_json, print_tables
    from gateway.cli.bench.core.run import run_core

    with _exit_on_failure():
        figures = run_core(tape, resting_orders, rounds, partial(typer.echo, err=True))
    if output is Format.JSON:
        typer.echo(as_json(figures))
    else:
        print_tables(figures)


def _soak(soak: "Soak", folder: Path, output: Format, customers: int = 0) -> None:
    from gateway.cli.bench.soak import run_soak

    with _exit_on_failure():
        findings = run_soak(soak, folder, partial(typer.echo, err=True), customers)
    _show(findings, folder, output)


def _cluster(workload: "Workload", rounds: int, folder: Path, output: Format) -> None:
    from gateway.cli.bench.cluster import measure_cluster

    with _exit_on_failure():
        findings = measure_cluster(workload, rounds, folder, partial(typer.echo, err=True))
    _show(findings, folder, output)


def _show(findings: "Findings", folder: Path, output: Format) -> None:
    from gateway.cli.bench.report import this_machine
    from gateway.cli.bench.soak import as_json, print_table

    if output is Format.JSON:
        typer.echo(as_json(findings, this_machine(folder)))
    else:
        print_table(findings, this_machine(folder))


@contextmanager
def _exit_on_failure(lead: str = "The benchmark failed:") -> Iterator[None]:
    from gateway.cli.bench.measure import BenchError

    try:
        yield
    except BenchError as error:
        typer.echo(f"{lead} {error}", err=True)
        raise typer.Exit(1) from None
