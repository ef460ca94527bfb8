"""Hands committed output to the sockets, and closes connections once theirs has gone."""

from collections.abc import Callable
from functools import partial

import structlog

from gateway.config.tables import Limits
from gateway.fix.session.session import FixSession
from gateway.fix.transport.connection import Connection, Output
from gateway.pipeline.counters import Counters

# Time for a closing connection's last output to be read.
LINGER_NS = 2_000_000_000

log = structlog.get_logger()


class Outbound:
    def __init__(
        self,
        limits: Limits,
        logged_on: dict[Connection, FixSession],
        counters: Counters,
        wake: Callable[[], None],
        monotonic_ns: Callable[[], int],
    ) -> None:
        """`logged_on` is the acceptor's, and is only read here."""
        self.limits = limits
        self._logged_on = logged_on
        self._counters = counters
        self._wake = wake
        self._monotonic_ns = monotonic_ns
        # Dictionaries serve as sets that keep their order.
        self._writable: dict[Connection, None] = {}
        self._lingering: dict[Connection, None] = {}
        self._finishing: list[Connection] = []
        self._arrivals: list[tuple[int, int]] = []  # When this turn's orders came, and how many.

    def write_soon(self, connection: Connection) -> None:
        self._writable[connection] = None
        self._wake()

    def note_arrivals(self, since_ns: int, requests: int) -> None:
        """Their latency is known once this turn's output has been released."""
        self._arrivals.append((since_ns, requests))

    def close_after_turn(self, connection: Connection) -> None:
        """Close it after this turn's output."""
        connection.finished = True
        connection.deadline_ns = self._monotonic_ns() + LINGER_NS
        self._lingering[connection] = None
        self._finishing.append(connection)

    def seal(self, outputs: list[tuple[Connection, Output]]) -> Callable[[], None]:
        """End the turn, and return what to call once it is committed."""
        finishing, self._finishing = self._finishing, []
        arrivals, self._arrivals = self._arrivals, []
        return partial(self._release, outputs, finishing, arrivals)

    def keep_time(self, now_ns: int) -> None:
        for connection in [closing for closing in self._lingering if closing.is_overdue(now_ns)]:
            del self._lingering[connection]
            connection.transport.abort()

    def is_draining(self) -> bool:
        """Whether a closing connection still has output to be read."""
        return any(connection.unsent_bytes() for connection in self._lingering)

    def drop_lingering(self) -> None:
        for connection in list(self._lingering):
            connection.transport.abort()

    def _release(
        self,
        outputs: list[tuple[Connection, Output]],
        finishing: list[Connection],
        arrivals: list[tuple[int, int]],
    ) -> None:
        for connection, output in outputs:
            connection.release(output)
            self._writable[connection] = None
        for connection in finishing:
            connection.end_output()
            self._writable[connection] = None
        writable, self._writable = self._writable, {}
        for connection in writable:
            if connection.pump():
                self.write_soon(connection)
            if connection.unsent_bytes() > self.limits.unsent_bytes:
                self._drop_slow_reader(connection)
        now_ns = self._monotonic_ns()
        for since_ns, requests in arrivals:
            self._counters.order_latency_seconds.add((now_ns - since_ns) / 1e9, requests)

    def _drop_slow_reader(self, connection: Connection) -> None:
        session = self._logged_on.get(connection)
        if session is not None and not connection.transport.is_closing():
            self._counters.slow_readers += 1
            log.warning(
                "slow_reader_dropped",
                session=session.comp_id,
                cause=f"over {self.limits.unsent_bytes} bytes are unsent (unsent_bytes)",
            )
        connection.transport.abort()
