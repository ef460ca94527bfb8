"""Uploads a primary's new snapshots to the object store, one at a time and in the background."""

import time
from concurrent.futures import Future

import structlog

from gateway.replication.jetstream import Unavailable
from gateway.replication.replica import Replica
from gateway.system.errors import JournalError

RETRY_S = 5.0

log = structlog.get_logger()


class SnapshotUploader:
    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._uploading: Future[None] | None = None
        self._retry_at_s = 0.0

    def upload_if_due(self) -> None:
        replica, now_s = self._replica, time.monotonic()
        if self._uploading is not None and self._uploading.done():
            try:
                self._uploading.result()
            except (Unavailable, JournalError, OSError) as error:
                # The stream keeps all that the object store lacks, so trading carries on.
                log.error("shelving_failed", cause=str(error))
                replica.status.failed_uploads += 1
                replica.uploaded, self._retry_at_s = 0, now_s + RETRY_S
            else:
                log.info("shelved", position=replica.uploaded)
            self._uploading = None
        is_due = replica.journal.history.position > replica.uploaded and now_s >= self._retry_at_s
        if is_due and self._uploading is None:
            upload = replica.upload()
            replica.uploaded = upload.bookmark.position
            self._uploading = replica.nats_thread.start(replica.archive.store(upload))

    def abandon(self) -> None:
        if self._uploading is not None:
            self._uploading.cancel()
