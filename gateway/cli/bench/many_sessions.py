"""Orders a second from many sessions at once, and how the slowest of them fares."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import mean

from gateway.cli.bench.connections import MarkCounter, NonBlockingConnection, drain, serve_lines
from gateway.cli.bench.measure import Reading, Workload
from gateway.cli.bench.orders import BenchOrder, half_crossing
from gateway.cli.bench.sides import exchange_in
from gateway.cli.bench.wire import ACK, Wire, audit, logged_on, warmed_up

# Unacknowledged orders a session. With no such bound a session's whole share would fit in one
# read, and its progress would say only where it stood in the queue.
_WINDOW = 20


class _Trader:
    def __init__(self, wire: Wire, orders: Sequence[BenchOrder]) -> None:
        self.line = NonBlockingConnection(wire, self._read)
        self.chunks = list[bytes]()
        self.acks = MarkCounter(ACK)
        self._rejects = MarkCounter(b"\x0158=")
        self._frames = wire.encode_orders(orders)
        self._sent = 0
        self._fill_window()

    @property
    def finished(self) -> bool:
        """A refusal ends it too, for the audit to explain."""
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
        self.line.unsent.extend(b"".join(self._frames[self._sent : count]))
        self._sent = max(self._sent, count)


def crowd_trial(workload: Workload, folder: Path) -> Reading:
    # However the sessions interleave, an order that is to cross follows one of its own session's
    # that rests, so the book always has a lot for it and the number of trades is known.
    orders = half_crossing(max(workload.orders // workload.sessions, 2))
    roles = {f"TRADER{number}": "trading" for number in range(workload.sessions)}
    with exchange_in(folder, roles=roles) as exchange, ExitStack() as links:
        address = exchange.fix_address
        links.enter_context(warmed_up(address))
        wires = [links.enter_context(logged_on(address, comp_id=comp_id)) for comp_id in roles]
        traders = [_Trader(wire, orders) for wire in wires]
        lines = [trader.line for trader in traders]
        started, cpu_started = time.perf_counter(), time.process_time()
        serve_lines(lines, lambda: any(trader.finished for trader in traders))
        progress = [trader.acks.count for trader in traders]
        serve_lines(lines, lambda: all(trader.finished for trader in traders))
        for trader in traders:
            trader.send_the_rest()  # Only one that was refused has any left.
        drain(lines)  # Another session's order may have filled one since its last ack.
        cpu_seconds, seconds = time.process_time() - cpu_started, time.perf_counter() - started
    everything = orders * workload.sessions
    reports = audit(everything, b"".join(chunk for each in traders for chunk in each.chunks))
    details = {"slowest_share": min(progress) / mean(progress)}
    return Reading(len(everything) / seconds, cpu_seconds / seconds, reports, details)
