"""What a standby polls for: how far the stream has got, and whether the primary is alive."""

import asyncio
import math
import time
from collections import deque

from gateway.exchange.node_status import NodeStatus
from gateway.replication.fenced_log import FencedLog
from gateway.replication.jetstream import JetStream, Unavailable
from gateway.replication.lease import Lease, read_lease
from gateway.replication.loss_check import LossCheck
from gateway.replication.primary_clock import PrimaryClock
from gateway.replication.truncation import TruncationDetector

POLL_EVERY_S = 0.1
NEW_FOR_S = 1.0


class LeaseMonitor:
    def __init__(
        self,
        stream: JetStream,
        fenced_log: FencedLog,
        status: NodeStatus,
        lease_s: float,
        loss_check: LossCheck,
        primary_clock: PrimaryClock,
    ) -> None:
        """`fenced_log` is the follower's, and moves as that reads."""
        self.lease_s = lease_s
        self.first = self.last = 0
        # The lease's revision, while it is free to take. One attribute, as two threads read it.
        self.vacant_revision: int | None = None
        self.vacant_since_s = math.inf
        self.has_seen_renewal = False
        self._stream = stream
        self._fenced_log = fenced_log
        self._status = status
        self._loss_check = loss_check
        self._primary_clock = primary_clock
        self._revision = 0
        # As the last poll that succeeded began: the time, and the servers that were running.
        self._earlier: tuple[float, frozenset[str]] | None = None
        self.lease: Lease | None = None
        self._has_polled = False
        self._last_change_s = time.monotonic()
        self._truncation = TruncationDetector()
        self._unread: deque[tuple[int, float]] = deque()  # Ends of the stream, and when seen.

    def is_at_the_end(self) -> bool:
        committed = 0 if self.lease is None else self.lease.sequence
        return self._has_polled and self._fenced_log.sequence >= max(self.last, committed)

    async def run(self) -> None:
        while True:
            try:
                await self._poll()
                self._status.note_quorum()
            except Unavailable as error:
                self._status.note_no_quorum(error)
                # Only time spent polling counts: a primary cannot renew while NATS is down.
                self._has_polled, self.vacant_revision, self.vacant_since_s = False, None, math.inf
                self._truncation.forget()
            await asyncio.sleep(POLL_EVERY_S)

    async def _poll(self) -> None:
        began_s, read = time.monotonic(), self._fenced_log.sequence
        servers = self._stream.server_ids
        revision, lease = await read_lease(self._stream)
        self.first, last = await self._stream.bounds()
        if lease is not None and revision != self._revision:
            self._note_written(lease, is_later=revision > self._revision)
        self._earlier = began_s, servers
        if not self._has_polled or (revision, last) != (self._revision, self.last):
            self._last_change_s = time.monotonic()
        self._revision, self.lease, self.last = revision, lease, last
        self._has_polled = True
        is_open = lease is None or lease.is_open_to(self._status.node)
        has_lapsed = began_s - self._last_change_s > self.lease_s
        known = max(read, 0 if lease is None else lease.sequence)
        is_vacant = (is_open or has_lapsed) and last >= known
        self.vacant_since_s = min(self.vacant_since_s, began_s) if is_vacant else math.inf
        self.vacant_revision = revision if is_vacant else None
        self._truncation.check_end(self._stream.name, last, known)
        self._report(began_s)

    def _note_written(self, lease: Lease, *, is_later: bool) -> None:
        is_new = False
        if self._earlier is not None and is_later and not lease.is_starting:
            earlier_s, servers = self._earlier  # It has been written since.
            is_new = time.monotonic() - earlier_s < NEW_FOR_S
            self._loss_check.note_whole(servers)
            self.has_seen_renewal |= self._has_polled and not lease.is_given_up
        self._primary_clock.note_lease(lease, is_new=is_new)

    def _report(self, now_s: float) -> None:
        status, unread, lease = self._status, self._unread, self.lease
        if not unread or unread[-1][0] < self.last:
            unread.append((self.last, now_s))
        while unread and unread[0][0] <= self._fenced_log.sequence:
            unread.popleft()
        status.lag_messages = max(self.last - self._fenced_log.sequence, 0)
        status.lag_seconds = now_s - unread[0][1] if unread else 0.0
        status.primary = None if lease is None or lease.is_given_up else lease.node
        if self.vacant_revision is not None and status.last_holder is None and lease is not None:
            status.last_holder = lease.node
        status.epoch = self._fenced_log.tip.epoch
        self._primary_clock.report()
