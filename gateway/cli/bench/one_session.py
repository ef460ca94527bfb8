"""The trials of one session, which every side runs: throughput and ack latency."""

import time
from collections.abc import Sequence
from statistics import median

from gateway.cli.bench.measure import Reading, Stopwatch, Workload
from gateway.cli.bench.orders import BenchOrder, half_crossing
from gateway.cli.bench.wire import ACK, Wire, check_reports, warmed_up


def throughput_trial(address: str, workload: Workload) -> Reading:
    """Orders a second, when they are sent as fast as the exchange will read."""
    orders = half_crossing(workload.orders)
    with warmed_up(address) as wire:
        encoded = wire.encode_flood(orders)
        stopwatch = Stopwatch()
        answers = wire.flood(encoded)
        seconds, cpu_share = stopwatch.read()
    return Reading(len(orders) / seconds, cpu_share, check_reports(orders, b"".join(answers)))


def latency_trial(address: str, workload: Workload) -> Reading:
    """Each order is sent only when the one before has all its reports."""
    with warmed_up(address) as wire:
        return acks_ns(wire, half_crossing(workload.latency_orders))[1]


def acks_ns(wire: Wire, orders: Sequence[BenchOrder]) -> tuple[list[int], Reading]:
    """How long each order waited for its ack, and the median of that in microseconds."""
    waits_ns, answers = [], []
    encoded = wire.encode_orders(orders)
    stopwatch = Stopwatch()
    for order, frame in zip(orders, encoded, strict=True):
        sent_ns = time.perf_counter_ns()
        wire.link.sendall(frame)
        received = wire.receive_answers(1)
        waits_ns.append(time.perf_counter_ns() - sent_ns)
        if ACK not in received:  # No fills will come; the check below says why.
            answers.append(received)
            break
        answers.append(wire.receive_answers(order.reports, received))
    _, cpu_share = stopwatch.read()
    reports = check_reports(orders, b"".join(answers))
    return waits_ns, Reading(median(waits_ns) / 1000, cpu_share, reports)
