"""What a standby watches: how far the stream has got, and whether the primary shows any life."""

import asyncio
import time
from collections import deque

from gateway.exchange.node_status import NodeStatus
from gateway.replication.fenced_log import FencedLog
from gateway.replication.jetstream import JetStream, Unavailable
from gateway.replication.lease import Lease, read_lease
from gateway.replication.truncation import TruncationDetector

LOOK_EVERY_S = 0.1


class LeaseMonitor:
    def __init__(
        self, stream: JetStream, fenced_log: FencedLog, node_status: NodeStatus, lease_s: float
    ) -> None:
        """`chain` is the follower's, and moves as that reads."""
        self.lease_s = lease_s
        self.first = self.last = 0
        # The lease's revision, while it is free to take. One attribute, as two threads read it.
        self.vacant_revision: int | None = None
        self.has_seen_life = False
        self._stream = stream
        self._fenced_log = fenced_log
        self._node_status = node_status
        self._revision = 0
        self._lease: Lease | None = None
        self._has_looked = False
        self._life_s = time.monotonic()
        self._truncation = TruncationDetector()
        self._unread: deque[tuple[int, float]] = deque()  # Ends of the stream, and when seen.

    def is_at_the_end(self) -> bool:
        committed = 0 if self._lease is None else self._lease.sequence
        return self._has_looked and self._fenced_log.sequence >= max(self.last, committed)

    async def run(self) -> None:
        while True:
            try:
                await self._look()
                self._node_status.note_answer()
            except Unavailable as trouble:
                self._node_status.note_trouble(trouble)
                # Only time spent watching counts: a primary cannot renew while NATS is down.
                self._has_looked, self.vacant_revision = False, None
                self._truncation.forget()
            await asyncio.sleep(LOOK_EVERY_S)

    async def _look(self) -> None:
        began_s, read = time.monotonic(), self._fenced_log.sequence
        revision, lease = await read_lease(self._stream)
        self.first, last = await self._stream.bounds()
        if not self._has_looked or (revision, last) != (self._revision, self.last):
            is_held = lease is not None and not lease.is_given_up
            self.has_seen_life |= self._has_looked and is_held and revision != self._revision
            self._life_s = time.monotonic()
        self._revision, self._lease, self.last = revision, lease, last
        self._has_looked = True
        is_open = lease is None or lease.is_open_to(self._node_status.node)
        has_lapsed = began_s - self._life_s > self.lease_s
        known = max(read, 0 if lease is None else lease.sequence)
        self.vacant_revision = revision if (is_open or has_lapsed) and last >= known else None
        self._truncation.check_end(self._stream.name, last, known)
        self._report(began_s)

    def _report(self, now_s: float) -> None:
        node_status, unread, lease = self._node_status, self._unread, self._lease
        if not unread or unread[-1][0] < self.last:
            unread.append((self.last, now_s))
        while unread and unread[0][0] <= self._fenced_log.sequence:
            unread.popleft()
        node_status.lag_messages = max(self.last - self._fenced_log.sequence, 0)
        node_status.lag_seconds = now_s - unread[0][1] if unread else 0.0
        node_status.primary = None if lease is None or lease.is_given_up else lease.node
        node_status.epoch = self._fenced_log.tip.epoch
