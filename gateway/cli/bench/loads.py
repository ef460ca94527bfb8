"""Trials that compare zaraba with itself: many sessions, many subscribers, and the disk alone."""

import os
import time
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from statistics import mean, median

from gateway.cli.bench.connections import MarkCounter, NonBlockingConnection, drain, poll_until
from gateway.cli.bench.measure import BenchError, Reading, Stopwatch, Workload
from gateway.cli.bench.orders import BenchOrder, half_crossing
from gateway.cli.bench.sides import exchange_in
from gateway.cli.bench.wire import ACK, Wire, check_reports, ends_a_flood, logged_on, warmed_up

# Unacknowledged orders a session. With no such bound a session's whole share would fit in one
# read, and its progress would say only where it stood in the queue.
_WINDOW = 20
_APPENDS = 300
_RECORD = b"x" * 512  # About what one order adds to the log.


class _Trader:
    def __init__(self, wire: Wire, orders: Sequence[BenchOrder]) -> None:
        self.connection = NonBlockingConnection(wire, self._read)
        self.chunks = list[bytes]()
        self.acks = MarkCounter(ACK)
        self._rejects = MarkCounter(b"\x0158=")
        self._frames = wire.encode_orders(orders)
        self._sent = 0
        self._fill_window()

    @property
    def finished(self) -> bool:
        """A reject ends it too, and `check_reports` explains that."""
        return self.acks.count >= len(self._frames) or self._rejects.count > 0

    def send_the_rest(self) -> None:
        self._send_up_to(len(self._frames))

    def _read(self, chunk: bytes) -> None:
        self.chunks.append(chunk)
        self.acks.feed(chunk)
        self._rejects.feed(chunk)
        self._fill_window()

    def _fill_window(self) -> None:
        self._send_up_to(self.acks.count + _WINDOW)

    def _send_up_to(self, count: int) -> None:
        self.connection.unsent.extend(b"".join(self._frames[self._sent : count]))
        self._sent = max(self._sent, count)


def sessions_trial(workload: Workload, folder: Path) -> Reading:
    """Orders a second from many sessions at once, and how the slowest of them fares."""
    # However the sessions interleave, an order that is to cross follows one of its own session's
    # that rests, so the book always has a lot for it and the number of trades is known.
    orders = half_crossing(max(workload.orders // workload.sessions, 2))
    roles = {f"TRADER{number}": "trading" for number in range(workload.sessions)}
    with exchange_in(folder, roles=roles) as exchange, ExitStack() as stack:
        address = exchange.fix_address
        stack.enter_context(warmed_up(address))
        wires = [stack.enter_context(logged_on(address, comp_id)) for comp_id in roles]
        traders = [_Trader(wire, orders) for wire in wires]
        connections = [trader.connection for trader in traders]
        stopwatch = Stopwatch()
        poll_until(connections, lambda: any(trader.finished for trader in traders))
        acks = [trader.acks.count for trader in traders]
        poll_until(connections, lambda: all(trader.finished for trader in traders))
        for trader in traders:
            trader.send_the_rest()  # Only one that was refused has any left.
        drain(connections)  # Another session's order may have filled one since its last ack.
        seconds, cpu_share = stopwatch.read()
    everything = orders * workload.sessions
    reports = check_reports(everything, b"".join(chain(*(trader.chunks for trader in traders))))
    details = {"slowest_share": min(acks) / mean(acks)}
    return Reading(len(everything) / seconds, cpu_share, reports, details)


class _Subscriber:
    def __init__(self, wire: Wire) -> None:
        wire.subscribe()
        self.connection = NonBlockingConnection(wire, self._read)
        self.increments = MarkCounter(b"\x0135=X\x01")
        self.trades = MarkCounter(b"\x01278=")

    def _read(self, chunk: bytes) -> None:
        self.increments.feed(chunk)
        self.trades.feed(chunk)


def subscribers_trial(workload: Workload, folder: Path) -> Reading:
    """Orders a second from one session while others read every increment of market data."""
    orders, answers = half_crossing(workload.orders), list[bytes]()
    trades = sum(order.crosses for order in orders)
    roles = {f"READER{number}": "market-data" for number in range(workload.subscribers)}
    with exchange_in(folder, roles=roles) as exchange, ExitStack() as stack:
        address = exchange.fix_address
        trader = NonBlockingConnection(stack.enter_context(warmed_up(address)), answers.append)
        wires = (stack.enter_context(logged_on(address, comp_id)) for comp_id in roles)
        readers = [_Subscriber(wire) for wire in wires]
        connections = [reader.connection for reader in readers]
        trader.unsent.extend(trader.wire.encode_flood(orders))
        stopwatch = Stopwatch()
        poll_until([trader, *connections], lambda: ends_a_flood(trader.tail))
        # Market data may come some turns behind the reports, and behind a Heartbeat.
        poll_until(connections, lambda: all(reader.trades.count >= trades for reader in readers))
        seconds, cpu_share = stopwatch.read()
    reports = check_reports(orders, b"".join(answers))
    if wrong := [reader.trades.count for reader in readers if reader.trades.count != trades]:
        raise BenchError(f"there were {trades} trades, but a subscriber read {wrong[0]}")
    details = {"increments_each": mean(reader.increments.count for reader in readers)}
    return Reading(len(orders) / seconds, cpu_share, reports, details)


def sync_trial(folder: Path) -> Reading:
    """How long the disk takes to make one small append durable."""
    sync = getattr(os, "fdatasync", os.fsync)
    costs_ns = []
    stopwatch = Stopwatch()
    with (folder / "appends").open("ab", buffering=0) as file:
        for _ in range(_APPENDS):
            file.write(_RECORD)
            written_ns = time.perf_counter_ns()
            sync(file.fileno())
            costs_ns.append(time.perf_counter_ns() - written_ns)
    _, cpu_share = stopwatch.read()
    return Reading(median(costs_ns) / 1000, cpu_share, reports=0)
