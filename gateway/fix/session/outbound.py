"""Hands committed output to the sockets, and closes connections once theirs has gone."""

from collections.abc import Callable
from functools import partial
from itertools import islice

import structlog

from gateway.config.tables import Limits
from gateway.fix.session.client_clock import ClientClock
from gateway.fix.session.session import FixSession
from gateway.fix.transport.connection import QUEUED_BYTES, Connection
from gateway.fix.transport.output import Output
from gateway.pipeline.counters import Counters
from matching.base.work import BYTES_A_UNIT, STEP, Work

# Time for a closing connection's last output to be read.
LINGER_NS = 2_000_000_000
# A client that takes nothing for this long, with over `unsent_bytes` waiting, has stopped reading.
STALL_NS = 5_000_000_000
WRITE = 50  # A call to the kernel, in units of work.

log = structlog.get_logger()


class Outbound:
    def __init__(
        self,
        limits: Limits,
        logged_on: dict[Connection, FixSession],
        counters: Counters,
        work: Work,
        clock: ClientClock,
        wake: Callable[[], None],
        monotonic_ns: Callable[[], int],
    ) -> None:
        """`logged_on` is the acceptor's, and is only read here."""
        self.limits = limits
        self._logged_on = logged_on
        self._counters = counters
        self._work = work
        self._clock = clock
        self._wake = wake
        self._monotonic_ns = monotonic_ns
        # Dictionaries serve as sets that keep their order.
        self._writable: dict[Connection, None] = {}
        self._slicing: dict[Connection, None] = {}  # Their next output is in the journal.
        self._has_had_step = False  # Those two have had this turn's.
        # Those over the limit: how much each was last seen to have taken, and since when.
        self._overfull: dict[Connection, tuple[int, int]] = {}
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
        connection.deadline_ns = self._clock.now_ns() + LINGER_NS
        self._lingering[connection] = None
        self._finishing.append(connection)

    def seal(self, outputs: list[tuple[Connection, Output]]) -> Callable[[], None]:
        """End the turn, and return what to call once it is committed."""
        self._has_had_step = False
        finishing, self._finishing = self._finishing, []
        arrivals, self._arrivals = self._arrivals, []
        return partial(self._release, outputs, finishing, arrivals)

    def keep_time(self, now_ns: int) -> None:
        for connection in [closing for closing in self._lingering if closing.is_overdue(now_ns)]:
            del self._lingering[connection]
            connection.transport.abort()
        for connection in list(self._overfull):
            self._check_stall(connection, now_ns)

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
        self._clock.note_release()
        released: dict[Connection, None] = {}
        most_queued = min(QUEUED_BYTES, self.limits.unsent_bytes // 4)
        for connection, output in outputs:
            connection.release(output, most_queued)
            released[connection] = None
        for connection in finishing:
            connection.end_output()
            released[connection] = None
        # Those whose requests the turn answered come first, and do not wait behind older output.
        self._pump_some(released)
        self._writable |= released
        now_ns = self._monotonic_ns()
        for since_ns, requests in arrivals:
            self._counters.order_latency_seconds.add((now_ns - since_ns) / 1e9, requests)
        if self._writable or self._slicing:
            self._wake()  # Also for whatever waits for the room that this makes.
            if not self._has_had_step:
                self._has_had_step = True
                self._pump_some(self._writable)
                self._write_slices()

    def _pump_some(self, connections: dict[Connection, None]) -> None:
        until = self._work.units + STEP
        for connection in list(islice(connections, STEP // WRITE)):
            if self._work.units >= until:
                break
            del connections[connection]
            self._pump(connection)

    def _write_slices(self) -> None:
        until = self._work.units + STEP
        while self._slicing and self._work.units < until:
            connection = next(iter(self._slicing))
            del self._slicing[connection]
            if connection.wants_slice():
                connection.write_slice()
            self._pump(connection)

    def _pump(self, connection: Connection) -> None:
        before = connection.written_bytes
        connection.pump()
        self._work.add(WRITE + (connection.written_bytes - before) // (4 * BYTES_A_UNIT))
        if connection.wants_slice():
            self._slicing[connection] = None
        if connection.held_bytes > max(self.limits.unsent_bytes, QUEUED_BYTES):
            self._drop_slow_reader(connection)
        elif connection.unsent_bytes() > self.limits.unsent_bytes:
            self._overfull.setdefault(connection, (connection.taken_bytes(), self._clock.now_ns()))

    def _check_stall(self, connection: Connection, now_ns: int) -> None:
        transport, (earlier, since_ns) = connection.transport, self._overfull[connection]
        if transport.is_closing() or connection.unsent_bytes() <= self.limits.unsent_bytes:
            del self._overfull[connection]
        # With nothing in the socket's hands, it is the client that waits for us.
        elif connection.taken_bytes() != earlier or not transport.get_write_buffer_size():
            self._overfull[connection] = (connection.taken_bytes(), now_ns)
        elif now_ns - since_ns >= STALL_NS:
            self._drop_slow_reader(connection)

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
