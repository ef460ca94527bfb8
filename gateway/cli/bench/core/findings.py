"""One run of the core's measures, from the options to the figures and their targets."""

from dataclasses import asdict
from pathlib import Path
from statistics import median

from rich.table import Table

from gateway.cli.bench.core.deep_book import REQUESTS, Shape
from gateway.cli.bench.core.growth import DepthCosts, measure_growth
from gateway.cli.bench.core.order_tape import OrderTape, read_tape
from gateway.cli.bench.core.rounds import BOOK, ENGINE, LIGHT, LIQUIBOOK, Replays, replay_rounds
from gateway.cli.bench.report import Findings, Target, rounds_text, table
from gateway.system.garbage import no_collections

MOST_GROWTH = 1.5
MOST_BYTES_AN_ORDER = 600
_SHAPE_TITLES = {Shape.SPREAD: "over prices", Shape.ONE_PRICE: "at one price"}


def measure_core(path: Path | None, resting_orders: int, rounds: int) -> Findings:
    rows = fills = 0
    sides: dict[str, Replays] = {}
    tables = []
    if path is None:
        left_out = ["The book and the engine on a tape are left out. --tape FILE adds them."]
    else:
        with no_collections():  # It leaves the collector as a server has it while trading.
            tape = read_tape(path)
        rows, fills, sides = len(tape.rows), len(tape.fills), replay_rounds(tape, rounds)
        tables.append(_tape_table(tape, sides))
        left_out = [
            f"{name} is left out, as it is not installed. `python -m pip install {name}` in "
            "zaraba's environment adds it, as does the `bench` extra."
            for name in (LIQUIBOOK, LIGHT)
            if name not in sides
        ]
    depth = {shape: measure_growth(shape, resting_orders, rounds) for shape in Shape}
    figures: dict[str, object] = {
        "rounds": rounds,
        "tape_rows": rows,
        "tape_fills": fills,
        "sides": {name: asdict(replays) for name, replays in sides.items()},
        "depth": {shape: asdict(growth) for shape, growth in depth.items()},
        "left_out": left_out,
    }
    summary = "\n".join([*left_out, f"{rounds_text(rounds)}."])
    return Findings(figures, [*tables, _depth_table(depth)], summary, targets(sides, depth))


def targets(sides: dict[str, Replays], depth: dict[Shape, DepthCosts]) -> list[Target]:
    found = []
    for ours, theirs, relation in ((BOOK, LIQUIBOOK, ">"), (ENGINE, LIGHT, "≥")):
        if theirs in sides:
            ratio = median(sides[ours].rows_a_second) / median(sides[theirs].rows_a_second)
            found.append(Target(ours, f"{ours.title()} ÷ {theirs}", ratio, relation, 1))
    for shape, growth in depth.items():
        where = _SHAPE_TITLES[shape]
        for request in REQUESTS:
            ratio = median(growth.deep_ns[request]) / median(growth.shallow_ns[request])
            title = f"Growth in {request} cost, {where}"
            found.append(Target(f"{shape}_{request}", title, ratio, "≤", MOST_GROWTH))
        if (size := growth.bytes_an_order) is not None:
            title = f"Bytes an order, {where}"
            found.append(Target(f"{shape}_bytes", title, size, "≤", MOST_BYTES_AN_ORDER))
    return found


def _tape_table(tape: OrderTape, sides: dict[str, Replays]) -> Table:
    rows = [
        (name, f"{median(side.rows_a_second):,.0f}", f"{side.fills:,}", f"{side.listed_fills:,}")
        for name, side in sides.items()
    ]
    listed = f"of {len(tape.fills):,} listed"
    return table((f"Tape of {len(tape.rows):,} rows", "rows/s", "fills", listed), rows)


def _depth_table(depth: dict[Shape, DepthCosts]) -> Table:
    rows = []
    for shape, growth in depth.items():
        books = (growth.shallow_orders, growth.shallow_ns), (growth.deep_orders, growth.deep_ns)
        for orders, costs in books:
            medians = (f"{median(costs[request]) / 1000:.2f}" for request in REQUESTS)
            rows.append((f"{orders:,} {_SHAPE_TITLES[shape]}", *medians))
    return table(("Resting orders", *(f"{request}, µs" for request in REQUESTS)), rows)
