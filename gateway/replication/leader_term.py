"""One spell as the primary: its epoch, its publishing and its lease. It bridges the two threads."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

import structlog

from gateway.exchange.node_status import Standing
from gateway.replication.fenced_log import Chain, Kind, Stamp
from gateway.replication.jetstream import JetStream, Unavailable
from gateway.replication.lease import Lease, renew_lease, renewal_interval
from gateway.replication.nats_thread import Courier
from gateway.replication.publisher import Deposed, Publisher

# A start, a stop or a recovery holds up the loop until its turn commits, but no longer than this.
SETTLE_S = 15.0
# A loop that has not turned for this long is hung, and its lease is left to lapse.
HUNG_S = 30.0

log = structlog.get_logger()


class Tenure:
    def __init__(
        self, courier: Courier, stream: JetStream, chain: Chain, standing: Standing, lease_s: float
    ) -> None:
        self.seen_alive_s = time.monotonic()
        self._courier = courier
        self._stream = stream
        self._standing = standing
        self._lease_s = lease_s
        self._publisher = Publisher(stream, chain, standing)
        self._receipts: deque[tuple[int, Stamp]] = deque()
        self._news = threading.Event()
        self._renewing: Future[None] | None = None
        self._publishing: Future[None] | None = None

    @property
    def epoch(self) -> int:
        return self._publisher.chain.tip.epoch

    async def begin(self, wake: Callable[[], None]) -> None:
        """Commit the epoch record, or raise `Deposed`. `wake` is called from the courier."""

        def note(receipt: tuple[int, Stamp] | None) -> None:
            if receipt is not None:
                self._receipts.append(receipt)
            self._news.set()
            wake()

        self._renewing = self._courier.start(self._renew())
        await self._courier.run(self._publisher.begin(Kind.EPOCH, self._standing.node))
        self.seen_alive_s = time.monotonic()
        self._publisher.on_record = lambda sequence, stamp: note((sequence, stamp))
        self._publishing = self._courier.start(self._publisher.run())
        self._publishing.add_done_callback(lambda _: note(None))

    def submit(self, record: bytes) -> None:
        self._courier.loop.call_soon_threadsafe(self._publisher.submit, record)

    def check(self) -> None:
        """Raise `Deposed`, or whatever else has ended the publishing."""
        if self._publishing is not None and self._publishing.done():
            self._publishing.result()

    def has_receipt(self) -> bool:
        self.check()
        return bool(self._receipts)

    def take_receipt(self) -> tuple[int, Stamp]:
        """Where the oldest record that still lacked one was stored."""
        return self._receipts.popleft()

    def wait_for_receipt(self) -> None:
        self._news.clear()
        self.check()
        if not self._receipts and not self._news.wait(SETTLE_S):
            raise Deposed(f"the stream acknowledged nothing for {SETTLE_S:.0f} s")
        self.seen_alive_s = time.monotonic()

    def end(self) -> None:
        for work in (self._renewing, self._publishing):
            if work is not None:
                work.cancel()

    async def hand_over(self, successor: str) -> None:
        """End it, and spare the standbys the wait for the lease to lapse."""
        self.end()
        lease = Lease(self._standing.node, self._publisher.chain.tip_sequence, True, successor)
        with suppress(Unavailable):
            await self._courier.run(renew_lease(self._stream, lease))

    async def _renew(self) -> None:
        is_failing = False
        while True:
            await asyncio.sleep(renewal_interval(self._lease_s))
            if time.monotonic() - self.seen_alive_s > HUNG_S:
                continue
            try:
                lease = Lease(self._standing.node, self._publisher.chain.tip_sequence)
                await renew_lease(self._stream, lease)
                is_failing = False
            except Unavailable as trouble:
                if not is_failing:
                    log.warning("lease_not_renewed", cause=str(trouble))
                is_failing = True
