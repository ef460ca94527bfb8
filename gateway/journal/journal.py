"""The running exchange's journal: recovered once, then appended to and read for resends."""

import time
from collections.abc import Callable
from itertools import islice

import structlog
from msgspec.structs import replace

from gateway.journal.digests import Decisions
from gateway.journal.disk import Disk
from gateway.journal.file_log import FileLog
from gateway.journal.identity import FolderOrigin, claim, keep_origin, origin_of
from gateway.journal.outbox_index import OutboxIndex
from gateway.journal.packing import pack, unpack
from gateway.journal.records import RESTORE, SUSPECTED, Break, Quarantine, SessionState, Span, Turn
from gateway.journal.recovery import History, load_snapshot, read_turn, read_turns, replay
from gateway.journal.report_store import ReportStore
from gateway.journal.snapshots import SnapshotStore

# One read of stored reports stops at either, so that a huge resend takes many short steps.
REPORTS_A_SLICE = 256
RECORDS_A_SLICE = 32

log = structlog.get_logger()


class Journal:
    def __init__(self, disk: Disk, source: FileLog, *, is_replica: bool = False) -> None:
        """Recover. Raises `JournalError`, having written nothing, if the history is not whole.

        A replica is checked against its stream, so it lacks nothing even if it has been copied.
        """
        self._disk = disk
        self.log = source
        self.snapshots = SnapshotStore(disk)
        self.index = OutboxIndex(disk)
        self.history: History = load_snapshot(self.snapshots, self.snapshots.positions()[::-1])
        source.check(self.history.position)  # Resends and the older snapshot rely on that part.
        if not self.index.resume(self.history.index, self.history.position):
            self._rebuild_index()
        self.report_store = ReportStore(disk, self.history.reports, self.history.last_run())
        self.history.observe = self.report_store.observe
        for position, turn in replay(source, self.history):
            self.index.add(turn.reports, position, may_write=False)
        self._origin = origin_of(disk)
        keep_origin(disk, self._origin)
        source.open_for_append()
        self.report_store.open_for_append()
        self.snapshots.remove_drafts()
        for position in self.history.bad_snapshots:
            self.snapshots.set_aside(position)
        self._is_replica = self._is_claimed = is_replica
        self.is_restored = not is_replica and self._origin is not FolderOrigin.ORIGINAL
        # The next record carries these. Until it is safe, every start finds the folder a copy.
        self._restored = self._sessions_after_restore() if self.is_restored else {}

    def session_state(self, comp_id: str) -> SessionState:
        return self._restored.get(comp_id) or self.history.sessions.get(comp_id) or SessionState()

    def append(
        self, turn: Turn, committed: Callable[[], None], *, more_to_come: bool = False
    ) -> None:
        def stored(position: int) -> None:
            self.history.note(turn)
            self.index.add(turn.reports, position, may_write=True)
            if not self._is_claimed:
                self._is_claimed = True
                claim(self._disk)
            committed()

        if self._restored:
            turn.sessions = self._restored | turn.sessions
            self.history.sessions.update(self._restored)
            self._restored = {}
        self.report_store.write()
        self.log.append(pack(turn), stored, more_to_come=more_to_come)

    def renew_identity(self) -> None:
        """So that a copy from before now shows, even if it is written over these same files."""
        if self._is_claimed and not self._is_replica:
            claim(self._disk)

    def follow(self, record: bytes, position: int) -> Turn:
        """On a standby: replay and check a record that has just been copied to the log."""
        turn = read_turn(record, self.log, position)
        self.history.replay(turn, self.log, position)
        self.index.add(turn.reports, position, may_write=True)
        self.report_store.write()
        return turn

    def quarantine(self, request: Quarantine) -> None:
        self._commit(Turn(self.history.time_ns, quarantined=[request]))

    def record_restore(self) -> None:
        self._commit(Turn(self.history.time_ns, sessions=self._sessions_after_restore()))

    def read_reports(self, comp_id: str, span: Span) -> tuple[list[tuple[int, str]], int]:
        """A slice of the committed reports in `span`, with their numbers, and the number up to
        which it is complete."""
        reports: list[tuple[int, str]] = []
        entries = self.index.find((comp_id, span.epoch), span.first)
        reached, records = span.last, 0
        for reached, position in islice(entries, RECORDS_A_SLICE):
            records += 1
            for number, frame in self._read_batch(comp_id, span.epoch, position):
                if span.first <= number <= span.last:
                    reports.append((number, frame))
                    if len(reports) == REPORTS_A_SLICE:
                        return reports, number
            if reached >= span.last:
                return reports, span.last
        return reports, reached if records == RECORDS_A_SLICE else span.last

    def _commit(self, turn: Turn) -> None:
        """A turn with no commands."""
        turn.decisions = Decisions().take()
        self.append(turn, lambda: None)
        self.log.drain()

    def _sessions_after_restore(self) -> dict[str, SessionState]:
        """Each may have gone further than the copy shows. One that has been used must reset."""
        now_ns, is_sure = time.time_ns(), self._origin is FolderOrigin.COPY
        restored: dict[str, SessionState] = {}
        for comp_id, state in self.history.sessions.items():
            earlier = state.last_break or Break()
            latest = replace(earlier, time_ns=now_ns, forgotten_ns=now_ns, is_day_incomplete=True)
            if is_sure and (state.next_in > 1 or state.epoch > 0):
                latest = replace(latest, cause=RESTORE, refused_from=2)
            elif earlier.cause != RESTORE:
                latest = replace(latest, cause=SUSPECTED)
            restored[comp_id] = replace(state, last_break=latest)
        if restored:
            log.info("data_folder_is_a_copy", folder=self._disk.where(""), is_sure=is_sure)
        return restored

    def _read_batch(self, comp_id: str, epoch: int, position: int) -> list[tuple[int, str]]:
        record = self.log.read(position)
        if record is None:
            log.error("reports_unavailable", session=comp_id, position=position)
            return []
        return [
            report
            for batch in unpack(record, Turn).reports
            if batch.comp_id == comp_id and batch.epoch == epoch
            for report in zip(batch.numbers, batch.frames, strict=True)
        ]

    def _rebuild_index(self) -> None:
        log.warning("outbox_index_rebuilt")
        for position, turn in read_turns(self.log, self.log.start):
            if position >= self.history.position:
                break
            self.index.add(turn.reports, position, may_write=False)
