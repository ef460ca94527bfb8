"""How a request's cost grows from a shallow book to a deep one, each in a fresh process."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from gateway.cli.bench.core import deep_book
from gateway.cli.bench.core.deep_book import REQUESTS, Shape
from gateway.cli.bench.measure import BenchError, in_turn, progress

_SHALLOW_ORDERS = 10_000


@dataclass(frozen=True)
class DepthCosts:
    shallow_orders: int
    deep_orders: int
    shallow_ns: dict[str, list[float]]  # By request, then by round.
    deep_ns: dict[str, list[float]]
    bytes_an_order: float | None  # In the deep book.


def measure_growth(shape: Shape, deep: int, rounds: int) -> DepthCosts:
    shallow = min(_SHALLOW_ORDERS, max(deep // 10, 1))
    batch = max(shallow // 10, 1)
    progress(f"{shape}: entering {shallow:,} and {deep:,} orders")
    shallow_ns: dict[str, list[float]] = {request: [] for request in REQUESTS}
    deep_ns: dict[str, list[float]] = {request: [] for request in REQUESTS}
    with _book(shallow, shape, batch) as small, _book(deep, shape, batch) as large:
        _answer(small)
        bytes_an_order = _answer(large)
        books = [(shallow, small, shallow_ns), (deep, large, deep_ns)]
        for number in range(1, rounds + 1):
            for depth, child, series in in_turn(books, number):
                costs = _time_round(child)
                for request in REQUESTS:
                    series[request].append(costs[request])
                figures = "  ".join(f"{name} {ns / 1000:.2f} µs" for name, ns in costs.items())
                progress(f"round {number}/{rounds}  {depth:>10,} orders  {figures}")
    return DepthCosts(shallow, deep, shallow_ns, deep_ns, bytes_an_order)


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
