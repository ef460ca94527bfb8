"""Seconds from starting the process until it listens, with a deep book to bring back."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from gateway.cli.bench.folders import log_end, newest_snapshot
from gateway.cli.bench.measure import BenchError, progress
from gateway.cli.bench.orders import SYMBOL, half_crossing, resting
from gateway.cli.bench.report import Findings, range_text, table
from gateway.cli.bench.wire import Wire, logged_on
from gateway.journal.checkpoints import SNAPSHOT_BYTES
from zaraba import ExchangeProcess

_STEP_ORDERS = 200  # Their records come to far less than a hundredth of SNAPSHOT_BYTES.
_MIB = 1 << 20


def time_restarts(
    exchange: ExchangeProcess, orders: int, log_percent: int, rounds: int
) -> Findings:
    data = exchange.config.parent / "data"
    empty = _restarts(exchange, exchange.stop, 0, rounds)
    progress(f"Entering {orders:,} orders")
    with logged_on(exchange.fix_address) as wire:
        wire.enter(resting(orders))
    progress("Stopping and starting")
    stopped = _restarts(exchange, exchange.stop, orders, rounds)
    progress(f"Trading {log_percent}% of the way to the next snapshot")
    with logged_on(exchange.fix_address, after=wire) as wire:
        traded = _grow_log(wire, data, SNAPSHOT_BYTES * log_percent // 100)
    log_bytes = log_end(data) - newest_snapshot(data)
    progress("Killing and starting")
    killed = _restarts(exchange, exchange.kill, orders, rounds)

    cases = [
        ("empty", "Empty book", empty),
        ("after_stop", "After a clean stop", stopped),
        ("after_kill", "After a kill", killed),
    ]
    figures: dict[str, object] = {
        "resting_orders": orders,
        "log_bytes": log_bytes,
        "log_orders": traded,
        "seconds": {key: {"median": median(times), "rounds": times} for key, _, times in cases},
    }
    rows = [(title, f"{median(times):.2f}", range_text(times, ".2f")) for _, title, times in cases]
    summary = (
        f"Median of {rounds}, with {orders:,} resting orders. A kill leaves "
        f"{log_bytes / _MIB:.1f} MiB of log to replay, from {traded:,} more orders."
    )
    return Findings(figures, [table(("Restart", "seconds", "range"), rows)], summary)


def _restarts(
    exchange: ExchangeProcess, end: Callable[[], int], orders: int, rounds: int
) -> list[float]:
    digest = exchange.admin("digest")
    seconds = []
    for _ in range(rounds):
        if (code := end()) > 0:
            raise BenchError(f"the exchange exited with code {code}")
        started = time.perf_counter()
        exchange.start()
        seconds.append(time.perf_counter() - started)
        book = exchange.admin(f"books/{SYMBOL}")
        found = sum(level["orders"] for level in book["bids"] + book["asks"])
        if found != orders:
            raise BenchError(f"{orders} orders were resting, but {found} came back")
    if exchange.admin("digest") != digest:
        raise BenchError("a restart changed the digest")
    return seconds


def _grow_log(wire: Wire, data: Path, size: int) -> int:
    """Trade until the log since the snapshot is that long. Returns how many orders it took."""
    snapshot, step, orders = newest_snapshot(data), half_crossing(_STEP_ORDERS), 0
    while log_end(data) - snapshot < size:
        wire.enter(step)
        orders += len(step)
    if newest_snapshot(data) != snapshot:
        raise BenchError("a snapshot was taken early, so a kill would leave too little to replay")
    return orders
