"""The primary's time, as a standby knows it from the lease, and how far its own clock is off."""

from collections import deque

import structlog

from gateway.exchange.node_status import NodeStatus
from gateway.replication.jetstream import JetStream
from gateway.replication.lease import Lease, time_lease
from gateway.system.clock import WallClock
from matching.rulebook.local_time import SECOND_NS

TOLERANCE_NS = 5 * SECOND_NS
NATS_TOLERANCE_NS = 60 * SECOND_NS  # Its servers' clocks may differ from each other.
READINGS = 5

log = structlog.get_logger()


class PrimaryClock:
    """Times are kept as offsets from the steady clock. Only the NATS thread changes them."""

    def __init__(self, stream: JetStream, wall: WallClock, status: NodeStatus) -> None:
        self._stream = stream
        self._wall = wall
        self._status = status
        # A delay can only make a reading early, so the latest time is the truest.
        self._readings: deque[int] = deque(maxlen=READINGS)
        self._offset_ns: int | None = None
        self._tolerance_ns = TOLERANCE_NS

    def note_lease(self, lease: Lease, *, is_new: bool) -> None:
        """`is_new` means that it was written within the last second."""
        if not lease.time_ns:
            return
        offset_ns = lease.time_ns - self._wall.steady_ns()
        if is_new:
            self._readings.append(offset_ns)
            self._offset_ns, self._tolerance_ns = max(self._readings), TOLERANCE_NS
        elif self._offset_ns is not None and offset_ns > self._offset_ns + self._tolerance_ns:
            self.forget()  # The primary has accepted a step, which this node did not see.

    async def ask_nats_if_unknown(self) -> None:
        """NATS's clock, however it is set, tells how long ago the lease was last written."""
        if self._offset_ns is None and (time_ns := await time_lease(self._stream)):
            self._offset_ns = time_ns - self._wall.steady_ns()
            self._tolerance_ns = NATS_TOLERANCE_NS
            self.report()

    def forget(self) -> None:
        self._readings.clear()
        self._offset_ns = None

    def report(self) -> None:
        status, offset_ns = self._status, self._offset_ns
        off_ns = 0 if offset_ns is None else self._wall.offset_read_ns() - offset_ns
        seconds = round(off_ns / SECOND_NS) if abs(off_ns) > self._tolerance_ns else 0
        if seconds and not status.clock_differs_seconds:
            log.error("clock_differs", seconds_ahead=seconds)
        elif status.clock_differs_seconds and not seconds:
            log.warning("clock_agrees")
        status.clock_differs_seconds = seconds

    def take_over(self, journal_ns: int, *, is_in_doubt: bool) -> None:
        """Tell the wall clock what the time is, so that it shows a step if it reads otherwise."""
        wall, offset_ns = self._wall, self._offset_ns
        wall.is_vouched_for = offset_ns is not None
        if offset_ns is not None:
            own_ns = wall.offset_read_ns()
            if abs(own_ns - offset_ns) <= self._tolerance_ns and not is_in_doubt:
                offset_ns = own_ns
            wall.expect(max(wall.steady_ns() + offset_ns, journal_ns - TOLERANCE_NS))
        self.forget()
        self._status.clock_differs_seconds = 0
