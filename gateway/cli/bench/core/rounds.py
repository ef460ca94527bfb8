"""Every side replays the tape, in turn, round after round."""

import gc
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.util import find_spec
from itertools import zip_longest

from gateway.cli.bench.core.order_tape import Fill, OrderTape
from gateway.cli.bench.core.our_replays import replay_book, replay_engine
from gateway.cli.bench.core.their_replays import replay_lightmatchingengine, replay_liquibook
from gateway.cli.bench.measure import BenchError, in_turn, progress

Replay = Callable[[OrderTape], tuple[float, list[Fill]]]  # Gives the seconds that it took.

BOOK, ENGINE, LIQUIBOOK, LIGHT = "book", "engine", "liquibook", "lightmatchingengine"
_OURS: dict[str, Replay] = {BOOK: replay_book, ENGINE: replay_engine}
_THEIRS: dict[str, Replay] = {LIQUIBOOK: replay_liquibook, LIGHT: replay_lightmatchingengine}


@dataclass
class Replays:
    rows_a_second: list[float] = field(default_factory=list)
    fills: int = 0
    listed_fills: int = 0  # Those of its fills that are on the tape.


def replay_rounds(tape: OrderTape, rounds: int) -> dict[str, Replays]:
    """A library that is not installed is left out."""
    sides = _OURS | {name: replay for name, replay in _THEIRS.items() if find_spec(name)}
    results = {name: Replays() for name in sides}
    for number in range(1, rounds + 1):
        for name, replay in in_turn(sides.items(), number):
            gc.collect()  # No side pays for the garbage of the one before.
            seconds, fills = replay(tape)
            if name in _OURS:
                _require_listed_fills(name, fills, tape.fills)
            result, rate = results[name], len(tape.rows) / seconds
            result.rows_a_second.append(rate)
            result.fills = len(fills)
            result.listed_fills = (Counter(fills) & Counter(tape.fills)).total()
            progress(f"round {number}/{rounds}  {name:<22}{rate:>11,.0f} rows/s")
    return results


def _require_listed_fills(name: str, fills: list[Fill], listed: list[Fill]) -> None:
    for number, (made, due) in enumerate(zip_longest(fills, listed), 1):
        if made != due:
            raise BenchError(
                f"the {name}'s fill {number} is {_text(made)}, where the tape lists {_text(due)}"
            )


def _text(fill: Fill | None) -> str:
    return "none" if fill is None else f"order {fill[0]} taking {fill[2]} from order {fill[1]}"
