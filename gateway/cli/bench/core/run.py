"""One run of the core's measures, from the options to the figures."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gateway.cli.bench.core.deep_book import Shape
from gateway.cli.bench.core.growth import Growth, measure_growth
from gateway.cli.bench.core.order_tape import read_tape
from gateway.cli.bench.core.rounds import Rounds, absent_libraries, run_rounds
from gateway.system.garbage import no_collections


@dataclass(frozen=True)
class CoreFigures:
    rounds: int
    tape_rows: int
    tape_fills: int
    sides: dict[str, Rounds]
    depth: dict[Shape, Growth]
    left_out: list[str]


def run_core(
    path: Path | None, resting_orders: int, rounds: int, progress: Callable[[str], None]
) -> CoreFigures:
    rows = fills = 0
    sides: dict[str, Rounds] = {}
    if path is None:
        left_out = ["The book and the engine on a tape are left out. --tape FILE adds them."]
    else:
        with no_collections():  # It leaves the collector as a server has it while trading.
            tape = read_tape(path)
        rows, fills, sides = len(tape.rows), len(tape.fills), run_rounds(tape, rounds, progress)
        left_out = [
            f"{name} is left out, as it is not installed. `python -m pip install {name}` in "
            "zaraba's environment adds it, as does the `bench` extra."
            for name in absent_libraries()
        ]
    depth = {shape: measure_growth(shape, resting_orders, rounds, progress) for shape in Shape}
    return CoreFigures(rounds, rows, fills, sides, depth, left_out)
