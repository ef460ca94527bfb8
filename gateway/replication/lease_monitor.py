"""What a standby watches: how far the stream has got, and whether the primary shows any life."""

import asyncio
import time
from collections import deque

from gateway.exchange.node_status import Standing
from gateway.replication.fenced_log import Chain
from gateway.replication.jetstream import JetStream, Unavailable
from gateway.replication.lease import Lease, read_lease
from gateway.replication.truncation import Shortfall

LOOK_EVERY_S = 0.1


class Lookout:
    def __init__(self, stream: JetStream, chain: Chain, standing: Standing, lease_s: float) -> None:
        """`chain` is the follower's, and moves as that reads."""
        self.lease_s = lease_s
        self.first = self.last = 0
        # The lease's revision, while it is free to take. One attribute, as two threads read it.
        self.vacant_revision: int | None = None
        self.has_seen_life = False
        self._stream = stream
        self._chain = chain
        self._standing = standing
        self._revision = 0
        self._lease: Lease | None = None
        self._has_looked = False
        self._life_s = time.monotonic()
        self._shortfall = Shortfall()
        self._unread: deque[tuple[int, float]] = deque()  # Ends of the stream, and when seen.

    def is_at_the_end(self) -> bool:
        committed = 0 if self._lease is None else self._lease.sequence
        return self._has_looked and self._chain.sequence >= max(self.last, committed)

    async def run(self) -> None:
        while True:
            try:
                await self._look()
                self._standing.note_answer()
            except Unavailable as trouble:
                self._standing.note_trouble(trouble)
                # Only time spent watching counts: a primary cannot renew while NATS is down.
                self._has_looked, self.vacant_revision = False, None
                self._shortfall.forget()
            await asyncio.sleep(LOOK_EVERY_S)

    async def _look(self) -> None:
        began_s, read = time.monotonic(), self._chain.sequence
        revision, lease = await read_lease(self._stream)
        self.first, last = await self._stream.bounds()
        if not self._has_looked or (revision, last) != (self._revision, self.last):
            is_held = lease is not None and not lease.is_given_up
            self.has_seen_life |= self._has_looked and is_held and revision != self._revision
            self._life_s = time.monotonic()
        self._revision, self._lease, self.last = revision, lease, last
        self._has_looked = True
        is_open = lease is None or lease.is_open_to(self._standing.node)
        has_lapsed = began_s - self._life_s > self.lease_s
        known = max(read, 0 if lease is None else lease.sequence)
        self.vacant_revision = revision if (is_open or has_lapsed) and last >= known else None
        self._shortfall.check_end(self._stream.name, last, known)
        self._report(began_s)

    def _report(self, now_s: float) -> None:
        standing, unread, lease = self._standing, self._unread, self._lease
        if not unread or unread[-1][0] < self.last:
            unread.append((self.last, now_s))
        while unread and unread[0][0] <= self._chain.sequence:
            unread.popleft()
        standing.lag_messages = max(self.last - self._chain.sequence, 0)
        standing.lag_seconds = now_s - unread[0][1] if unread else 0.0
        standing.primary = None if lease is None or lease.is_given_up else lease.node
        standing.epoch = self._chain.tip.epoch
