"""How a request's cost grows from a shallow book to a deep one, each in a fresh process."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from gateway.cli.bench.core import deep_book
from gateway.cli.bench.core.deep_book import REQUESTS, Shape
from gateway.cli.bench.measure import BenchError

_SHALLOW_ORDERS = 10_000


@dataclass(frozen=True)
class Growth:
    shallow_orders: int
    deep_orders: int
    shallow_ns: dict[str, list[float]]  # By request, then by round.
    deep_ns: dict[str, list[float]]
    bytes_an_order: float | None  # In the deep book.


def measure_growth(shape: Shape, deep: int, rounds: int, progress: Callable[[str], None]) -> Growth:
    shallow = min(_SHALLOW_ORDERS, max(deep // 10, 1))
    batch = max(shallow // 10, 1)
    progress(f"{shape}: entering {shallow:,} and {deep:,} orders")
    with _book(shallow, shape, batch) as small, _book(deep, shape, batch) as large:
        _answer(small)
        growth = Growth(
            shallow, deep, {at: [] for at in REQUESTS}, {at: [] for at in REQUESTS}, _answer(large)
        )
        turns = [(shallow, small, growth.shallow_ns), (deep, large, growth.deep_ns)]
        for number in range(1, rounds + 1):
            for depth, child, series in turns:
                costs = _time_round(child)
                for request in REQUESTS:
                    series[request].append(costs[request])
                figures = "  ".join(f"{at} {costs[at] / 1000:.2f} µs" for at in REQUESTS)
                progress(f"round {number}/{rounds}  {depth:>10,} orders  {figures}")
            turns.reverse()
    return growth


@contextmanager
def _book(depth: int, shape: Shape, batch: int) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-P", "-m", deep_book.__name__, str(depth), shape, str(batch)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, bufsize=0) as child:
        try:
            yield child
        finally:
            child.kill()  # Freeing a deep book order by order takes seconds.


def _time_round(child: subprocess.Popen[bytes]) -> Any:
    assert child.stdin is not None
    with suppress(BrokenPipeError):  # The missing answer reports it.
        child.stdin.write(b"\n")
    return _answer(child)


def _answer(child: subprocess.Popen[bytes]) -> Any:
    assert child.stdout is not None
    line = child.stdout.readline()
    if not line:
        raise BenchError(f"the process that held the book ended with code {child.wait()}")
    return json.loads(line)
