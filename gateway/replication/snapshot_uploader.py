"""Puts each of a primary's new snapshots on the shelf, one at a time and in the background."""

import time
from concurrent.futures import Future

import structlog

from gateway.replication.jetstream import Unavailable
from gateway.replication.replica import Replica
from gateway.system.errors import JournalError

RESHELVE_S = 5.0

log = structlog.get_logger()


class Shelver:
    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._shelving: Future[None] | None = None
        self._retry_at_s = 0.0

    def shelve_if_due(self) -> None:
        replica, now_s = self._replica, time.monotonic()
        if self._shelving is not None and self._shelving.done():
            try:
                self._shelving.result()
            except (Unavailable, JournalError, OSError) as error:
                # The stream keeps all that the shelf lacks, so trading carries on.
                log.error("shelving_failed", cause=str(error))
                replica.standing.failed_shelvings += 1
                replica.shelved, self._retry_at_s = 0, now_s + RESHELVE_S
            else:
                log.info("shelved", position=replica.shelved)
            self._shelving = None
        is_due = replica.journal.history.position > replica.shelved and now_s >= self._retry_at_s
        if is_due and self._shelving is None:
            consignment = replica.consignment()
            replica.shelved = consignment.bookmark.position
            self._shelving = replica.courier.start(replica.shelf.stock(consignment))

    def abandon(self) -> None:
        if self._shelving is not None:
            self._shelving.cancel()
