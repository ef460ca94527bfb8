"""`zaraba bench`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

# An order is stamped when it is encoded, and a FIX session refuses one two minutes old.
MAX_ORDERS = 500_000
MAX_LATENCY_ORDERS = 20_000


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


def bench(
    baseline: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            envvar="ZARABA_BASELINE",
            help="The C++ exchange to compare with: source or program. Default: the last compiled.",
        ),
    ] = None,
    alone: Annotated[bool, typer.Option("--alone", help="Measure no baseline.")] = False,
    rounds: Annotated[int, typer.Option(min=1, help="Trials of each side.")] = 5,
    orders: Annotated[
        int, typer.Option(min=2, max=MAX_ORDERS, help="Orders in a throughput trial.")
    ] = 50_000,
    latency_orders: Annotated[
        int, typer.Option(min=2, max=MAX_LATENCY_ORDERS, help="Orders in a latency trial.")
    ] = 2_000,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir", metavar="DIR", help="Where journals go, on a disk. Default: the user's cache."
        ),
    ] = None,
    output: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="How to print the figures.")
    ] = Format.TABLE,
) -> None:
    """Measure throughput and latency, beside a C++ QuickFIX exchange if there is one."""
    from gateway.bench import report
    from gateway.bench.baseline import find_baseline
    from gateway.bench.folders import folder_on_disk
    from gateway.bench.measure import BenchError, Measure, Reading, Workload
    from gateway.bench.rounds import run_rounds
    from gateway.bench.sides import Side, sides

    def progress(number: int, measure: Measure, side: Side, reading: Reading) -> None:
        # Plain lines between trials: a live display would draw on the client's core during them.
        figure = f"{reading.value:>9,.0f} {measure.unit}"
        typer.echo(f"round {number}/{rounds}  {side.title:<22}{figure}", err=True)

    folder = folder_on_disk(folder)
    program = None if alone else find_baseline(baseline)
    if program:
        typer.echo(f"Baseline: {program}", err=True)
    else:
        typer.echo("No baseline, so zaraba is measured alone. --baseline PATH adds one.", err=True)
    workload = Workload(orders, latency_orders)
    try:
        results = run_rounds(sides(program), workload, rounds, folder, progress)
    except BenchError as error:
        typer.echo(f"The benchmark failed, in {error}", err=True)
        raise typer.Exit(1) from None
    conditions = report.conditions(rounds, workload, program, folder)
    if output is Format.JSON:
        typer.echo(report.as_json(results, conditions))
    else:
        report.print_tables(results, conditions)
