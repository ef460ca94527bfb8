"""Ack latency at a steady rate, across a snapshot. No order waits for the ack of another."""

import gc
import math
import re
import select
import time
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from statistics import median

from gateway.cli.bench.connections import NonBlockingConnection
from gateway.cli.bench.folders import log_end, newest_snapshot
from gateway.cli.bench.measure import BenchError, Reading, Workload
from gateway.cli.bench.orders import half_crossing
from gateway.cli.bench.sides import exchange_in
from gateway.cli.bench.wire import (
    ACK,
    STALL_SECONDS,
    TRAILER,
    WARM_UP_ORDERS,
    Wire,
    check_reports,
    ends_a_flood,
    warmed_up,
)

# The name of each detail, and the share of acks that come within it.
PERCENTILES = {"p50_us": 0.5, "p90_us": 0.9, "p99_us": 0.99, "p999_us": 0.999, "longest_us": 1.0}

_MOST_LOG_BYTES_AN_ORDER = 1_000
_SNAPSHOT_POLL_SECONDS = 0.02
_WHOLE_ACK = re.compile(re.escape(ACK[:-1]) + rb"(?=\x01).*?" + TRAILER + rb"\d{3}\x01", re.DOTALL)

Arrival = tuple[int, bytes]  # Nanoseconds since the first order was due, and what was read then.


def paced_trial(rate: float, workload: Workload, folder: Path) -> Reading:
    orders, interval_ns = half_crossing(workload.orders), 1e9 / rate
    snapshot_bytes = (WARM_UP_ORDERS + len(orders) // 2) * _MOST_LOG_BYTES_AN_ORDER
    data = folder / "data"
    with (
        exchange_in(folder, snapshot_bytes=snapshot_bytes) as exchange,
        warmed_up(exchange.fix_address) as wire,
    ):
        _approach_snapshot(wire, data, snapshot_bytes, len(orders) // 3)
        frames = [*wire.encode_orders(orders), wire.encode_flood([])]
        log_before, cpu_started = log_end(data), time.process_time()
        arrivals = _send_on_time(wire, frames, interval_ns)
        cpu_share = (time.process_time() - cpu_started) / (arrivals[-1][0] / 1e9)
        log_after, ended = log_end(data), newest_snapshot(data) > log_before
        reports = check_reports(orders, b"".join(chunk for _, chunk in arrivals))
        position = _await_snapshot(data, log_before)
        if not log_before < position <= log_after:
            raise BenchError("no snapshot was taken while the orders were timed")
    waits_us = sorted(wait / 1000 for wait in waits_ns(arrivals, interval_ns))
    count = len(waits_us)
    details = {
        **{name: waits_us[math.ceil(count * share) - 1] for name, share in PERCENTILES.items()},
        "orders_a_second": rate,
        "snapshot_began_at_share": (position - log_before) / (log_after - log_before),
        "snapshot_ended": float(ended),
    }
    details["tail_to_median"] = details["p999_us"] / median(waits_us)
    return Reading(median(waits_us), cpu_share, reports, details)


def waits_ns(arrivals: Sequence[Arrival], interval_ns: float) -> list[float]:
    """From when each order was due, so a stall counts against every order that it held up."""
    ends = list(accumulate(len(chunk) for _, chunk in arrivals))
    acks = _WHOLE_ACK.finditer(b"".join(chunk for _, chunk in arrivals))
    return [
        arrivals[bisect_left(ends, ack.end())][0] - number * interval_ns
        for number, ack in enumerate(acks)
    ]


def _approach_snapshot(wire: Wire, data: Path, snapshot_bytes: int, spare_orders: int) -> None:
    """Trade until the snapshot is about `spare_orders` away, in ever smaller steps."""
    while True:
        end = log_end(data)
        pairs = int(((snapshot_bytes - end) * wire.sent / end - spare_orders) / 4)
        if pairs < 1:
            return
        wire.enter(half_crossing(2 * pairs))


def _send_on_time(wire: Wire, frames: Sequence[bytes], interval_ns: float) -> list[Arrival]:
    arrivals = list[Arrival]()
    connection = NonBlockingConnection(
        wire, lambda chunk: arrivals.append((time.perf_counter_ns() - start_ns, chunk))
    )
    sent = 0
    gc.disable()  # A pause of the client's would be taken for the exchange's.
    try:
        start_ns = time.perf_counter_ns()
        while not ends_a_flood(connection.tail):
            due = int((time.perf_counter_ns() - start_ns) / interval_ns) + 1
            connection.unsent.extend(b"".join(frames[sent:due]))
            sent = due
            if connection.unsent:
                connection.write()
            next_due_ns = start_ns + sent * interval_ns - time.perf_counter_ns()
            timeout = max(next_due_ns / 1e9, 0) if sent < len(frames) else STALL_SECONDS
            blocked = [wire.link] if connection.unsent else []
            readable, writable, _ = select.select([wire.link], blocked, [], timeout)
            if readable:
                connection.read()
            elif not writable and sent >= len(frames):
                raise TimeoutError("timed out")
    finally:
        gc.enable()
    return arrivals


def _await_snapshot(data: Path, after: int) -> int:
    deadline = time.monotonic() + STALL_SECONDS
    while newest_snapshot(data) <= after and time.monotonic() < deadline:
        time.sleep(_SNAPSHOT_POLL_SECONDS)
    return newest_snapshot(data)
