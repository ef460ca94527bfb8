"""Deleting archived segments that are older than `journal.archive_days`, a step at a time."""

from collections.abc import Iterator

import structlog

from gateway.journal.journal import Journal
from gateway.journal.records import SessionState, Span
from gateway.journal.recovery import time_at
from gateway.system.clock import from_ns
from matching.rulebook.local_time import SECOND_NS

DAY_NS = 86_400 * SECOND_NS
PASS_NS = 60 * SECOND_NS  # How often it looks, when no snapshot has been taken.
SESSIONS_A_STEP = 8  # Each may take a search of its index on disk.

log = structlog.get_logger()


class Retention:
    def __init__(self, journal: Journal, days: int) -> None:
        self._journal = journal
        self._days = days
        self._steps: Iterator[None] = iter(())
        self._snapshot = -1
        self._due_ns = 0
        self._holder = ""  # The session that was last logged as keeping a segment.

    def step(self, now_ns: int, monotonic_ns: int) -> None:
        """`now_ns` is on the exchange's clock, as records' times are."""
        try:
            if next(self._steps, True) is None:
                return
        except OSError as error:  # The next pass tries again.
            log.error("archive_not_deleted", file=error.filename, cause=error.strerror)
        if self._journal.history.position != self._snapshot or monotonic_ns >= self._due_ns:
            self._snapshot, self._due_ns = self._journal.history.position, monotonic_ns + PASS_NS
            self._steps = self._pass(now_ns - self._days * DAY_NS)

    def _pass(self, before_ns: int) -> Iterator[None]:
        journal, source = self._journal, self._journal.log
        if self._expired(before_ns) is None:
            return
        # Reports this old do not come to be owed again, so the sessions can be read in steps.
        owed_from, holder = source.end, ""
        for count, comp_id in enumerate(list(journal.history.sessions), 1):
            for span in _owed(journal.history.sessions[comp_id]):
                position = journal.position_of(comp_id, span)
                if position is not None and position < owed_from:
                    owed_from, holder = position, comp_id
            if count % SESSIONS_A_STEP == 0:
                yield
        while (expired := self._expired(before_ns)) is not None:
            end, kept_from_ns = expired
            if end > owed_from:
                if holder != self._holder:
                    log.warning("archive_kept", session=holder, file=source.where(owed_from))
                    self._holder = holder
                return
            file = source.delete_oldest()
            log.info("archive_deleted", file=file, kept_from=from_ns(kept_from_ns).isoformat())
            yield

    def _expired(self, before_ns: int) -> tuple[int, int] | None:
        """The position and time of the record after the oldest segment, if that may go."""
        source, snapshots = self._journal.log, self._journal.snapshots.positions()
        # A start falls back on the older snapshot, and a replay begins at it.
        ends = source.after_oldest_archived(snapshots[0]) if len(snapshots) > 1 else []
        for end in ends:  # The operator may have deleted the next one.
            if (time_ns := time_at(source, end)) is not None:
                return (end, time_ns) if time_ns < before_ns else None
        return None


def _owed(state: SessionState) -> list[Span]:
    """For each epoch, from its first report that is unwritten, or that a reset would send again."""
    spans = [*state.unwritten, *state.backlog]
    if state.unconfirmed_from and state.unconfirmed_from <= state.last_report:
        spans.append(Span(state.epoch, state.unconfirmed_from, state.last_report))
    return list({span.epoch: span for span in sorted(spans, reverse=True)}.values())
