"""Orders a second: one session sends as fast as the exchange will read."""

import time

from gateway.cli.bench.measure import Measure, Reading, Workload
from gateway.cli.bench.orders import half_crossing
from gateway.cli.bench.wire import audit, warmed_up


def _trial(address: str, workload: Workload) -> Reading:
    orders = half_crossing(workload.orders)
    with warmed_up(address) as wire:
        encoded = wire.encode_flood(orders)
        started, cpu_started = time.perf_counter(), time.process_time()
        answers = wire.flood(encoded)
        cpu_seconds, seconds = time.process_time() - cpu_started, time.perf_counter() - started
    return Reading(len(orders) / seconds, cpu_seconds / seconds, audit(orders, b"".join(answers)))


THROUGHPUT = Measure("throughput", "Throughput: one session, half crossing", "orders/s", _trial)
