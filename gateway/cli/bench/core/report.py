"""The core's figures, as tables or as JSON."""

import json
from dataclasses import asdict
from pathlib import Path
from statistics import median

from rich import box
from rich.console import Console
from rich.table import Table

from gateway.cli.bench.core.deep_book import REQUESTS
from gateway.cli.bench.core.run import CoreFigures
from gateway.cli.bench.core.targets import SHAPE_TITLES, judge
from gateway.cli.bench.report import this_machine


def as_json(figures: CoreFigures) -> str:
    machine = asdict(this_machine(Path()))
    del machine["file_system"]  # Nothing is written.
    targets = [asdict(verdict) for verdict in judge(figures.sides, figures.depth)]
    return json.dumps({"targets": targets, **asdict(figures), **machine}, indent=2)


def print_tables(figures: CoreFigures) -> None:
    console = Console(highlight=False, markup=False)
    if figures.sides:
        console.print(_tape_table(figures))
    console.print(_depth_table(figures))
    table = _table("Measure", "figure", "target", "met")
    for at in judge(figures.sides, figures.depth):
        table.add_row(at.title, f"{at.figure:,.2f}", at.target, "yes" if at.met else "no")
    console.print(table)
    machine = this_machine(Path())
    core = "compiled" if machine.compiled_core else "interpreted; `make install` compiles it"
    for line in (
        *figures.left_out,
        f"Median of {figures.rounds} round{'s' * (figures.rounds != 1)}.",
        f"{machine.system}, {machine.cores} cores, Python {machine.python}.",
        f"The matching core is {core}.",
    ):
        console.print(line, soft_wrap=True)


def _tape_table(figures: CoreFigures) -> Table:
    listed = f"of {figures.tape_fills:,} listed"
    table = _table(f"Tape of {figures.tape_rows:,} rows", "rows/s", "fills", listed)
    for name, laps in figures.sides.items():
        rate = median(laps.rows_a_second)
        table.add_row(name, f"{rate:,.0f}", f"{laps.fills:,}", f"{laps.listed_fills:,}")
    return table


def _depth_table(figures: CoreFigures) -> Table:
    table = _table("Resting orders", *(f"{request}, µs" for request in REQUESTS))
    for shape, growth in figures.depth.items():
        for depth, costs in (
            (growth.shallow_orders, growth.shallow_ns),
            (growth.deep_orders, growth.deep_ns),
        ):
            medians = (f"{median(costs[request]) / 1000:.2f}" for request in REQUESTS)
            table.add_row(f"{depth:,} {SHAPE_TITLES[shape]}", *medians)
    return table


def _table(subject: str, *headings: str) -> Table:
    table = Table(subject, box=box.SIMPLE_HEAD)
    for heading in headings:
        table.add_column(heading, justify="right")
    return table
