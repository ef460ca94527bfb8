"""One spell as the primary: its epoch, its publishing and its lease. It bridges the two threads."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

import structlog

from gateway.exchange.node_status import NodeStatus
from gateway.replication.fenced_log import FencedLog, MessageId, MessageKind
from gateway.replication.jetstream import JetStream, Unavailable
from gateway.replication.lease import Lease, renew_lease, renewal_interval
from gateway.replication.nats_thread import NatsThread
from gateway.replication.publisher import Deposed, Publisher

# A start, a stop or a recovery holds up the loop until its turn commits, but no longer than this.
SETTLE_S = 15.0
# A loop that has not turned for this long is hung, and its lease is left to lapse.
HUNG_S = 30.0

log = structlog.get_logger()


class LeaderTerm:
    def __init__(
        self,
        nats_thread: NatsThread,
        stream: JetStream,
        fenced_log: FencedLog,
        node_status: NodeStatus,
        lease_s: float,
    ) -> None:
        self.seen_alive_s = time.monotonic()
        self._nats_thread = nats_thread
        self._stream = stream
        self._node_status = node_status
        self._lease_s = lease_s
        self._publisher = Publisher(stream, fenced_log, node_status)
        self._receipts: deque[tuple[int, MessageId]] = deque()
        self._news = threading.Event()
        self._renewing: Future[None] | None = None
        self._publishing: Future[None] | None = None

    @property
    def epoch(self) -> int:
        return self._publisher.fenced_log.tip.epoch

    async def begin(self, wake: Callable[[], None]) -> None:
        """Commit the epoch record, or raise `Deposed`. `wake` is called from the courier."""

        def note(receipt: tuple[int, MessageId] | None) -> None:
            if receipt is not None:
                self._receipts.append(receipt)
            self._news.set()
            wake()

        self._renewing = self._nats_thread.start(self._renew())
        await self._nats_thread.run(
            self._publisher.begin(MessageKind.EPOCH, self._node_status.node)
        )
        self.seen_alive_s = time.monotonic()
        self._publisher.on_record = lambda sequence, stamp: note((sequence, stamp))
        self._publishing = self._nats_thread.start(self._publisher.run())
        self._publishing.add_done_callback(lambda _: note(None))

    def submit(self, record: bytes) -> None:
        self._nats_thread.loop.call_soon_threadsafe(self._publisher.submit, record)

    def check(self) -> None:
        """Raise `Deposed`, or whatever else has ended the publishing."""
        if self._publishing is not None and self._publishing.done():
            self._publishing.result()

    def has_receipt(self) -> bool:
        self.check()
        return bool(self._receipts)

    def take_receipt(self) -> tuple[int, MessageId]:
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
        lease = Lease(
            self._node_status.node, self._publisher.fenced_log.tip_sequence, True, successor
        )
        with suppress(Unavailable):
            await self._nats_thread.run(renew_lease(self._stream, lease))

    async def _renew(self) -> None:
        is_failing = False
        while True:
            await asyncio.sleep(renewal_interval(self._lease_s))
            if time.monotonic() - self.seen_alive_s > HUNG_S:
                continue
            try:
                lease = Lease(self._node_status.node, self._publisher.fenced_log.tip_sequence)
                await renew_lease(self._stream, lease)
                is_failing = False
            except Unavailable as trouble:
                if not is_failing:
                    log.warning("lease_not_renewed", cause=str(trouble))
                is_failing = True
