"""`zaraba bench`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateway.cli.options import FORMAT, Format
from gateway.system.errors import UsageError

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
    ISOLATION = "isolation"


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
        int, typer.Option(min=3, max=MAX_DAYS, help="Trading days over which to read memory.")
    ] = 20,
    trades: Annotated[
        int, typer.Option(min=10, max=MAX_RESTING_ORDERS, help="Trades in the largest daily run.")
    ] = 1_000_000,
    accounts: Annotated[
        int, typer.Option(min=1, max=MAX_ACCOUNTS, help="Accounts that those trades are over.")
    ] = 10_000,
    jobs: Annotated[
        list[str] | None,
        typer.Option("--job", metavar="NAME", help="A heavy job for isolation. Default: all."),
    ] = None,
    size_percent: Annotated[
        float, typer.Option(min=0.01, max=1000, help="How large each heavy job is at first.")
    ] = 100,
    times: Annotated[
        int, typer.Option(min=1, max=100, help="How much larger it is then. 1 runs it once.")
    ] = 10,
    tape: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Order flow for the core to replay, as CSV.")
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir", metavar="DIR", help="Where journals go, on a disk. Default: the user's cache."
        ),
    ] = None,
    output: Annotated[Literal[Format.TABLE, Format.JSON], FORMAT] = Format.TABLE,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also draw throughput and latency on one page."),
    ] = None,
) -> None:
    """Measure speed beside a C++ QuickFIX exchange, or whatever --measure names."""
    from gateway.cli.bench import cluster, daily_run, memory, plots, report, restart, speed
    from gateway.cli.bench.baseline import find_baseline
    from gateway.cli.bench.folders import folder_on_disk
    from gateway.cli.bench.measure import BenchError, Workload
    from gateway.cli.bench.sides import fresh_exchange

    if plot is not None:
        if subject is not Subject.SPEED:
            raise UsageError(f"--plot draws only --measure speed, not {subject}; leave one out")
        plots.require_writable(plot)
    journals = None if subject is Subject.CORE else folder_on_disk(folder)
    workload = Workload(orders, latency_orders, sessions, subscribers)
    try:
        if journals is None:
            from gateway.cli.bench.core.findings import measure_core

            findings = measure_core(tape, resting_orders, rounds)
        elif subject is Subject.RESTART:
            with fresh_exchange(journals) as exchange:
                findings = restart.time_restarts(exchange, resting_orders, log_percent, rounds)
        elif subject is Subject.MEMORY:
            with fresh_exchange(journals) as exchange:
                findings = memory.measure_memory(exchange, days, orders)
        elif subject is Subject.DAILY_RUN:
            with fresh_exchange(journals, accounts) as exchange:
                findings = daily_run.time_daily_runs(exchange, trades, accounts)
        elif subject is Subject.ISOLATION:
            from gateway.cli.bench.isolation.findings import measure_isolation

            findings = measure_isolation(jobs or [], size_percent, times, journals)
        elif subject is Subject.CLUSTER:
            findings = cluster.measure_cluster(workload, rounds, journals)
        else:
            program = None if alone else find_baseline(baseline)
            results = speed.run_speed(program, workload, rounds, journals)
            findings = speed.speed_findings(results, program, workload, rounds)
    except BenchError as error:
        typer.echo(f"The benchmark failed: {error}", err=True)
        raise typer.Exit(1) from None
    machine = report.this_machine(journals)
    (report.print_json if output is Format.JSON else report.print_tables)(findings, machine)
    if plot is not None:
        plots.write_plots(plot, results, machine)
        typer.echo(f"Plots: {plot}", err=True)
