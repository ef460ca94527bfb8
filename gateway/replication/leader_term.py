"""One term as the primary: its epoch, its publishing and its lease. It bridges the two threads."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

import structlog
from msgspec.structs import replace

from gateway.replication.fenced_log import MessageId, MessageKind
from gateway.replication.jetstream import RETRY_S, Unavailable
from gateway.replication.lease import Lease, renew_lease
from gateway.replication.nats_thread import NatsThread
from gateway.replication.publisher import Deposed, Publisher

# A start, a stop or a recovery holds up the loop until its turn commits, unless the stream
# acknowledges nothing for this long.
SETTLE_S = 15.0
# A loop that has not turned for this long is hung, and its lease is left to lapse.
HUNG_S = 30.0

log = structlog.get_logger()


class LeaderTerm:
    def __init__(self, nats_thread: NatsThread, publisher: Publisher, lease_s: float) -> None:
        self.seen_alive_s = time.monotonic()
        # Set once the start is committed. It gives the time for the lease, on any thread.
        self.time_ns: Callable[[], int] | None = None
        self._nats_thread = nats_thread
        self._publisher = publisher
        # Often even if the lease is long, as a node that is starting waits to see a renewal.
        self._renew_every_s = min(lease_s / 5, 0.4)
        self._receipts: deque[tuple[int, MessageId]] = deque()
        self._has_update = threading.Event()
        self._renewing: Future[None] | None = None
        self._publishing: Future[None] | None = None

    @property
    def tip(self) -> MessageId:
        return self._publisher.fenced_log.tip

    async def begin(self, wake: Callable[[], None]) -> None:
        """Commit the epoch record, or raise `Deposed`. The NATS thread calls `wake`."""

        def note(receipt: tuple[int, MessageId] | None) -> None:
            if receipt is not None:
                self._receipts.append(receipt)
            self._has_update.set()
            wake()

        self._renewing = self._nats_thread.start(self._renew())
        publisher = self._publisher
        await self._nats_thread.run(publisher.begin(MessageKind.EPOCH, publisher.status.node))
        self.seen_alive_s = time.monotonic()
        publisher.on_record = lambda sequence, message_id: note((sequence, message_id))
        self._publishing = self._nats_thread.start(publisher.run())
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
        self._has_update.clear()
        self.check()
        fenced_log = self._publisher.fenced_log
        tip = fenced_log.tip
        while not self._receipts and not self._has_update.wait(SETTLE_S):
            if fenced_log.tip == tip:  # A large record may take longer, a part at a time.
                raise Deposed(f"the stream acknowledged nothing for {SETTLE_S:.0f} s")
            tip, self.seen_alive_s = fenced_log.tip, time.monotonic()
        self.seen_alive_s = time.monotonic()

    def end(self) -> None:
        for work in (self._renewing, self._publishing):
            if work is not None:
                work.cancel()

    async def hand_over(self, successor: str) -> None:
        """End it, and spare the standbys the wait for the lease to lapse."""
        self.end()
        lease = replace(self._lease(), is_given_up=True, successor=successor)
        with suppress(Unavailable):
            await self._nats_thread.run(renew_lease(self._publisher.stream, lease))

    def _lease(self) -> Lease:
        lease = Lease(self._publisher.status.node, self._publisher.fenced_log.tip_sequence)
        if self.time_ns is None:
            return replace(lease, is_starting=True)
        return replace(lease, time_ns=self.time_ns())

    async def _renew(self) -> None:
        publisher, is_failing = self._publisher, False
        while True:
            await asyncio.sleep(RETRY_S if is_failing else self._renew_every_s)
            if time.monotonic() - self.seen_alive_s > HUNG_S:
                continue
            try:
                await renew_lease(publisher.stream, self._lease())
                is_failing = False
            except Unavailable as error:
                if not is_failing:
                    log.warning("lease_not_renewed", cause=str(error))
                is_failing = True
