"""The running exchange's journal: recovered once, then appended to and read for resends."""

from collections.abc import Callable
from itertools import islice

import structlog

from gateway.journal.digests import Decisions
from gateway.journal.disk import Disk
from gateway.journal.file_log import FileLog
from gateway.journal.outbox_index import OutboxIndex
from gateway.journal.packing import pack, unpack
from gateway.journal.records import Quarantine, Span, Turn
from gateway.journal.recovery import History, load_snapshot, read_turn, read_turns, replay
from gateway.journal.report_store import ReportStore
from gateway.journal.snapshots import SnapshotStore

# One read of stored reports stops at either, so that a huge resend takes many short steps.
REPORTS_A_SLICE = 256
RECORDS_A_SLICE = 32

log = structlog.get_logger()


class Journal:
    def __init__(self, disk: Disk, source: FileLog) -> None:
        """Recover. Raises `JournalError`, having written nothing, if the history is not whole."""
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
        source.open_for_append()
        self.report_store.open_for_append()
        self.snapshots.remove_drafts()
        for position in self.history.bad_snapshots:
            self.snapshots.set_aside(position)

    def append(
        self, turn: Turn, committed: Callable[[], None], *, more_to_come: bool = False
    ) -> None:
        def stored(position: int) -> None:
            self.history.note(turn)
            self.index.add(turn.reports, position, may_write=True)
            committed()

        self.report_store.write()
        self.log.append(pack(turn), stored, more_to_come=more_to_come)

    def follow(self, record: bytes, position: int) -> Turn:
        """On a standby: replay and check a record that has just been copied to the log."""
        turn = read_turn(record, self.log, position)
        self.history.replay(turn, self.log, position)
        self.index.add(turn.reports, position, may_write=True)
        self.report_store.write()
        return turn

    def quarantine(self, request: Quarantine) -> None:
        turn = Turn(self.history.time_ns, decisions=Decisions().take(), quarantined=[request])
        self.append(turn, lambda: None)
        self.log.drain()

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
