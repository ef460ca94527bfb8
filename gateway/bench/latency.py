"""Ack latency: each order is sent only when the one before has all its reports."""

import time
from statistics import median

from gateway.bench.measure import Measure, Reading, Workload
from gateway.bench.orders import half_crossing
from gateway.bench.wire import TRAILER, audit, warmed_up

_ACK = b"\x01150=0\x01"


def _trial(address: str, workload: Workload) -> Reading:
    orders = half_crossing(workload.latency_orders)
    waits_ns, answers = [], []
    with warmed_up(address) as wire:
        encoded = wire.encode_orders(orders)
        started, cpu_started = time.perf_counter(), time.process_time()
        for order, frame in zip(orders, encoded, strict=True):
            received = b""
            sent_ns = time.perf_counter_ns()
            wire.link.sendall(frame)
            while TRAILER not in received:
                received += wire.receive(received)
            waits_ns.append(time.perf_counter_ns() - sent_ns)
            if _ACK not in received:  # No fills will come; the audit says why.
                answers.append(wire.receive_messages(1, received))
                break
            answers.append(wire.receive_messages(order.reports, received))
        cpu_seconds, seconds = time.process_time() - cpu_started, time.perf_counter() - started
    return Reading(median(waits_ns) / 1000, cpu_seconds / seconds, audit(orders, b"".join(answers)))


LATENCY = Measure("ack_latency", "Ack latency: median, one order at a time", "µs", _trial)
