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
from gateway.cli.bench.measure import BenchError

Replay = Callable[[OrderTape], tuple[float, list[Fill]]]  # Gives the seconds that it took.

BOOK, ENGINE, LIQUIBOOK, LIGHT = "book", "engine", "liquibook", "lightmatchingengine"
_OURS: dict[str, Replay] = {BOOK: replay_book, ENGINE: replay_engine}
_THEIRS: dict[str, Replay] = {LIQUIBOOK: replay_liquibook, LIGHT: replay_lightmatchingengine}


@dataclass
class Rounds:
    rows_a_second: list[float] = field(default_factory=list)
    fills: int = 0
    listed_fills: int = 0  # Those of its fills that are on the tape.


def absent_libraries() -> list[str]:
    return [name for name in _THEIRS if find_spec(name) is None]


def run_rounds(tape: OrderTape, rounds: int, progress: Callable[[str], None]) -> dict[str, Rounds]:
    absent = absent_libraries()
    sides = [side for side in (_OURS | _THEIRS).items() if side[0] not in absent]
    results = {name: Rounds() for name, _ in sides}
    for number in range(rounds):
        lead = number % len(sides)
        for name, replay in sides[lead:] + sides[:lead]:
            gc.collect()  # No side pays for the garbage of the one before.
            seconds, fills = replay(tape)
            if name in _OURS:
                _require_listed_fills(name, fills, tape.fills)
            laps, rate = results[name], len(tape.rows) / seconds
            laps.rows_a_second.append(rate)
            laps.fills = len(fills)
            laps.listed_fills = (Counter(fills) & Counter(tape.fills)).total()
            progress(f"round {number + 1}/{rounds}  {name:<22}{rate:>11,.0f} rows/s")
    return results


def _require_listed_fills(name: str, fills: list[Fill], listed: list[Fill]) -> None:
    for number, (made, due) in enumerate(zip_longest(fills, listed), 1):
        if made != due:
            raise BenchError(
                f"the {name}'s fill {number} is {_words(made)}, where the tape lists {_words(due)}"
            )


def _words(fill: Fill | None) -> str:
    return "none" if fill is None else f"order {fill[0]} taking {fill[2]} from order {fill[1]}"
