"""Ack latency: each order is sent only when the one before has all its reports."""

import time
from collections.abc import Sequence
from statistics import median

from gateway.cli.bench.measure import Measure, Reading, Workload
from gateway.cli.bench.orders import BenchOrder, half_crossing
from gateway.cli.bench.wire import ACK, TRAILER, Wire, audit, warmed_up


def acks_ns(wire: Wire, orders: Sequence[BenchOrder]) -> tuple[list[int], Reading]:
    """How long each order waited for its ack, and the median of that in microseconds."""
    waits_ns, answers = [], []
    encoded = wire.encode_orders(orders)
    started, cpu_started = time.perf_counter(), time.process_time()
    for order, frame in zip(orders, encoded, strict=True):
        received = b""
        sent_ns = time.perf_counter_ns()
        wire.link.sendall(frame)
        while TRAILER not in received:
            received += wire.receive(received)
        waits_ns.append(time.perf_counter_ns() - sent_ns)
        if ACK not in received:  # No fills will come; the audit says why.
            answers.append(wire.receive_messages(1, received))
            break
        answers.append(wire.receive_messages(order.reports, received))
    cpu_share = (time.process_time() - cpu_started) / (time.perf_counter() - started)
    return waits_ns, Reading(median(waits_ns) / 1000, cpu_share, audit(orders, b"".join(answers)))


def _trial(address: str, workload: Workload) -> Reading:
    with warmed_up(address) as wire:
        return acks_ns(wire, half_crossing(workload.latency_orders))[1]


LATENCY = Measure("ack_latency", "Ack latency: median, one order at a time", "µs", _trial)
