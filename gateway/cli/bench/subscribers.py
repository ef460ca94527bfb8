"""Orders a second from one session while others read every increment of the market."""

import time
from contextlib import ExitStack
from pathlib import Path
from statistics import mean

from gateway.cli.bench.connections import MarkCounter, NonBlockingConnection, drain, serve_lines
from gateway.cli.bench.measure import BenchError, Reading, Workload
from gateway.cli.bench.orders import half_crossing
from gateway.cli.bench.sides import exchange_in
from gateway.cli.bench.wire import Wire, audit, ends_a_flood, logged_on, warmed_up


class _Subscriber:
    def __init__(self, wire: Wire) -> None:
        wire.subscribe()
        self.line = NonBlockingConnection(wire, self._read)
        self.increments = MarkCounter(b"\x0135=X\x01")
        self.trades = MarkCounter(b"\x01278=")

    def _read(self, chunk: bytes) -> None:
        self.increments.feed(chunk)
        self.trades.feed(chunk)


def subscribers_trial(workload: Workload, folder: Path) -> Reading:
    orders, answers = half_crossing(workload.orders), list[bytes]()
    trades = sum(order.crosses for order in orders)
    roles = {f"READER{number}": "market-data" for number in range(workload.subscribers)}
    with exchange_in(folder, roles=roles) as exchange, ExitStack() as links:
        address = exchange.fix_address
        trader = NonBlockingConnection(links.enter_context(warmed_up(address)), answers.append)
        readers = [_Subscriber(links.enter_context(logged_on(address, comp_id=at))) for at in roles]
        lines = [reader.line for reader in readers]
        trader.unsent.extend(trader.wire.encode_flood(orders))
        started, cpu_started = time.perf_counter(), time.process_time()
        serve_lines([trader, *lines], lambda: ends_a_flood(trader.tail))
        if any(reader.trades.count < trades for reader in readers):
            drain(lines)
        cpu_seconds, seconds = time.process_time() - cpu_started, time.perf_counter() - started
    reports = audit(orders, b"".join(answers))
    if wrong := [reader.trades.count for reader in readers if reader.trades.count != trades]:
        raise BenchError(f"there were {trades} trades, but a subscriber read {wrong[0]}")
    details = {"increments_each": mean(reader.increments.count for reader in readers)}
    return Reading(len(orders) / seconds, cpu_seconds / seconds, reports, details)
