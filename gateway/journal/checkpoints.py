"""When snapshots are taken, and what can be archived or removed once they have been."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial

import structlog

from gateway.journal.journal import Journal
from gateway.journal.outbox_index import Key
from gateway.journal.records import SessionState, Snapshot
from gateway.system.background import Background
from gateway.system.spool import Spool
from matching.base.codec import to_fields
from matching.query import Venue
from matching.snapshot.venue import export_overrides, export_venue

SNAPSHOT_BYTES = 128 * 1024 * 1024
SNAPSHOTS_KEPT = 2  # The newest, and one to fall back on.

log = structlog.get_logger()


class Checkpoints:
    def __init__(
        self,
        journal: Journal,
        venue: Venue,
        background: Background,
        every_bytes: int | None,
        is_fork_slow: Callable[[], bool] = lambda: False,
    ) -> None:
        self._is_fork_slow = is_fork_slow
        self._journal = journal
        self._venue = venue
        self._background = background
        self._every_bytes = every_bytes
        self._due_at = self._due_after(journal.history.position)
        self._days = _days_of(venue)
        self._running = False
        self._is_stopped = False
        self.failures = 0

    def is_running(self) -> bool:
        return self._running

    def is_due(self) -> bool:
        if self._running or self._is_stopped:
            return False
        end = self._journal.log.end
        if end < self._due_at and _days_of(self._venue) == self._days:
            return False
        # Everyone waits for the fork, so it waits until it would be quick, but not for ever.
        return not self._is_fork_slow() or end >= self._due_after(self._due_after(self._due_at))

    def take_if_due(self) -> None:
        """Call, like `take`, only when everything the engine has done is committed."""
        if self.is_due():
            self.take(self._background)

    def take(self, background: Background) -> None:
        journal, history = self._journal, self._journal.history
        position = journal.log.end
        self._due_at = self._due_after(position)
        self._days = _days_of(self._venue)
        if position == history.position:
            return
        self._running = True
        journal.report_store.write()
        pieces, store_index = journal.index.begin_storing(_epochs_in_use(history.sessions))
        last_run = self._venue.house.state.last_run
        reports = journal.report_store.open_sizes(last_run)

        def write() -> bytes:
            venue = export_venue(self._venue)
            journal.log.flush()  # A snapshot must never be ahead of the log.
            store_index()
            journal.report_store.sync()
            journal.snapshots.draft(
                Snapshot(
                    position,
                    history.time_ns,
                    to_fields(self._venue.reference_data),
                    export_overrides(self._venue),
                    venue,
                    history.sessions,
                    [],
                    history.quarantined,
                    reports,
                    history.registry,
                    pieces,
                )
            )
            return b""

        background.run(write, partial(self._finish, position, last_run, reports))

    def stop(self) -> None:
        """No more fall due. Beside the closing one, another's failed sync would go unnoticed."""
        self.abandon()
        self._is_stopped = True

    def abandon(self) -> None:
        """The one that was being written, if any, has been stopped."""
        if self._running:
            self._running = False
            self._journal.report_store.note_failed_snapshot()
            # A failed disk may be why we are stopping. The next start clears drafts too.
            with suppress(OSError):
                self._journal.snapshots.remove_drafts()

    def _due_after(self, position: int) -> int:
        """By default the log grows by at least a snapshot's size, so that however large the state
        is, snapshots never cost more than the work between them."""
        if self._every_bytes is not None:
            return position + self._every_bytes
        return position + max(SNAPSHOT_BYTES, self._journal.snapshots.newest_size())

    def _finish(
        self, position: int, last_run: date | None, reports: dict[str, int], result: Spool | None
    ) -> None:
        self._running = False
        journal, snapshots = self._journal, self._journal.snapshots
        if result is None:
            # The log still holds everything, so trading carries on; only a restart gets slower.
            self.failures += 1
            log.error("snapshot_failed", file=snapshots.where(position))
            snapshots.remove_drafts()
            journal.report_store.note_failed_snapshot()
            return
        snapshots.publish(position)
        journal.history.position = position
        self._due_at = self._due_after(position)
        log.info("snapshot_taken", file=snapshots.where(position))
        positions = snapshots.positions()
        for old in positions[:-SNAPSHOTS_KEPT]:
            snapshots.remove(old)
        if len(positions) >= SNAPSHOTS_KEPT:
            journal.log.retire(positions[-SNAPSHOTS_KEPT])
        journal.index.note_stored()
        journal.report_store.note_snapshot(last_run, reports)
        journal.renew_identity()


def _days_of(venue: Venue) -> tuple[date, date | None]:
    """A snapshot follows each new trading day, and each daily run."""
    return venue.trading_day.date, venue.house.state.last_run


def _epochs_in_use(sessions: dict[str, SessionState]) -> set[Key]:
    return {
        (comp_id, epoch)
        for comp_id, state in sessions.items()
        for epoch in (state.epoch, *(span.epoch for span in state.backlog))
    }
