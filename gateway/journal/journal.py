"""The running exchange's journal: recovered once, then appended to and read for resends."""

import time
from collections.abc import Callable, Iterable

import structlog
from msgspec.structs import replace

from gateway.journal.digests import Decisions
from gateway.journal.disk import Disk
from gateway.journal.file_log import FileLog
from gateway.journal.identity import FolderOrigin, claim, keep_origin, origin_of
from gateway.journal.outbox_index import Key, OutboxIndex
from gateway.journal.packing import pack
from gateway.journal.pieces import Piece
from gateway.journal.records import (
    RESTORE,
    SUSPECTED,
    Break,
    Loss,
    Quarantine,
    SessionState,
    Span,
    Turn,
)
from gateway.journal.recovery import History, load_snapshot, read_turn, replay_records
from gateway.journal.report_store import ReportStore
from gateway.journal.snapshots import SnapshotStore
from matching.base.work import BYTES_A_UNIT, ENTRY, Work

# One read of stored reports stops at any of these, so that a huge resend takes many short steps.
REPORTS_A_SLICE = 256
BYTES_A_SLICE = 64 * 1024
PIECES_A_SLICE = 32
FILE_READ = 100  # In units of work.

log = structlog.get_logger()


class Journal:
    def __init__(self, disk: Disk, source: FileLog, *, is_replica: bool = False) -> None:
        """Recover. Raises `JournalError`, having written nothing, if the history is not whole.

        A replica is checked against its stream, so it lacks nothing even if it has been copied.
        """
        self._disk = disk
        self.log = source
        self.lost_ranges = 0  # Of reports that a client was to be sent, and that cannot be read.
        self.snapshots = SnapshotStore(disk)
        self.index = OutboxIndex(disk)
        self.history: History = load_snapshot(self.snapshots, self.snapshots.positions()[::-1])
        source.check(self.history.position)  # Resends and the older snapshot rely on that part.
        is_index_new = self._open_index()
        self.report_store = ReportStore(disk, self.history.reports, self.history.last_run())
        self.history.observe = self.report_store.observe
        for position, record, turn in replay_records(source, self.history):
            self.index.add(record, turn.reports, position)
        origin = origin_of(disk)
        keep_origin(disk, origin)
        source.open_for_append()
        if is_index_new:
            self.index.store_now()
        self.report_store.open_for_append()
        self.snapshots.remove_drafts()
        for position in self.history.bad_snapshots:
            self.snapshots.set_aside(position)
        self.is_replica = self._is_claimed = is_replica
        self.origin = FolderOrigin.ORIGINAL if is_replica else origin
        # The next record carries these. Until it is safe, every start finds the folder a copy.
        self._restored: dict[str, SessionState] = {}

    def session_state(self, comp_id: str) -> SessionState:
        return self._restored.get(comp_id) or self.history.sessions.get(comp_id) or SessionState()

    def append(
        self, turn: Turn, committed: Callable[[], None], *, more_to_come: bool = False
    ) -> None:
        def stored(position: int) -> None:
            self.history.note(turn)
            self.index.expect(record, turn.reports, position)
            if not self._is_claimed:
                self._is_claimed = True
                claim(self._disk)
            committed()
            self.index.catch_up()  # Only now, so that no answer waits for it.

        if self._restored:
            turn.sessions = self._restored | turn.sessions
            self.history.sessions.update(self._restored)
            self._restored = {}
        self.origin = FolderOrigin.ORIGINAL  # This record answers for whatever it was.
        self.report_store.write()
        record = pack(turn)
        self.log.append(record, stored, more_to_come=more_to_come)

    def renew_identity(self) -> None:
        """So that a copy from before now shows, even if it is written over these same files."""
        if self._is_claimed and not self.is_replica:
            claim(self._disk)

    def follow(self, record: bytes, position: int) -> Turn:
        """On a standby: replay and check a record that has just been copied to the log."""
        turn = read_turn(record, self.log, position)
        self.history.replay(turn, self.log, position)
        self.index.add(record, turn.reports, position)
        self.report_store.write()
        return turn

    def quarantine(self, request: Quarantine) -> None:
        self._commit(Turn(self.history.time_ns, quarantined=[request]))

    def break_sessions(self) -> None:
        """Each may have gone further than we know. After a sure restore, a used one must reset."""
        now_ns, is_sure = time.time_ns(), self.origin is FolderOrigin.COPY
        for comp_id, state in self.history.sessions.items():
            earlier = state.last_break or Break()
            latest = replace(earlier, time_ns=now_ns, forgotten_ns=now_ns, is_day_incomplete=True)
            if is_sure and (state.next_in > 1 or state.epoch > 0):
                latest = replace(latest, cause=RESTORE, refused_from=2)
            elif earlier.cause != RESTORE:
                latest = replace(latest, cause=SUSPECTED)
            self._restored[comp_id] = replace(state, last_break=latest)
        if self.origin not in (FolderOrigin.ORIGINAL, FolderOrigin.REBOOTED):
            log.info("data_folder_is_a_copy", folder=self._disk.where(""), is_sure=is_sure)

    def note_loss(self, loss: Loss, comp_ids: Iterable[str]) -> None:
        """Every session is to be told of it. `comp_ids` may name some that have no record yet."""
        for comp_id in dict.fromkeys([*self.history.sessions, *comp_ids]):
            state = self.session_state(comp_id)
            self._restored[comp_id] = replace(state, losses=[*(state.losses or ()), loss])

    def read_reports(
        self, comp_id: str, span: Span, work: Work, lost: list[Span] | None = None
    ) -> tuple[list[tuple[int, str]], int]:
        """A slice of the committed reports in `span`, with their numbers, and the number up to
        which it is complete. `lost` gains the ranges whose reports cannot be read."""
        reports: list[tuple[int, str]] = []
        pieces, reads = self.index.find((comp_id, span.epoch), span.first, PIECES_A_SLICE)
        work.add(reads * FILE_READ + len(pieces) * ENTRY)
        size, first = 0, span.first
        for piece in pieces:
            found = piece.reports_in(self.log.read_part(piece.position, piece.size))
            work.add(FILE_READ + piece.frames * ENTRY // 2 + piece.size // BYTES_A_UNIT)
            if found is not None:
                reports += [report for report in found if span.first <= report[0] <= span.last]
            elif lost is not None:
                self._note_lost(comp_id, piece, Span(span.epoch, first, span.last), lost)
            size, first = size + piece.size, piece.last_number + 1
            if piece.last_number >= span.last:
                return reports, span.last
            if size >= BYTES_A_SLICE or len(reports) >= REPORTS_A_SLICE:
                return reports, piece.last_number
        return reports, pieces[-1].last_number if len(pieces) == PIECES_A_SLICE else span.last

    def position_of(self, comp_id: str, span: Span) -> int | None:
        """Where the log holds the first report in `span`, or one after it."""
        pieces, _ = self.index.find((comp_id, span.epoch), span.first, 1)
        return pieces[0].position if pieces else None

    def _commit(self, turn: Turn) -> None:
        """A turn with no commands."""
        turn.decisions = Decisions().take()
        self.append(turn, lambda: None)
        self.log.drain()

    def _note_lost(self, comp_id: str, piece: Piece, wanted: Span, lost: list[Span]) -> None:
        """The piece is the first that reaches `wanted`. Only its last number is known."""
        epoch, first, last = wanted.epoch, wanted.first, min(piece.last_number, wanted.last)
        if piece.frames == 1 and piece.last_number > last:
            return
        if lost and (lost[-1].epoch, lost[-1].last + 1) == (epoch, first):
            lost[-1] = Span(epoch, lost[-1].first, last)
            return
        lost.append(Span(epoch, last if piece.frames == 1 else first, last))
        self.lost_ranges += 1
        if self.log.is_deleted(piece.position):
            log.info("reports_not_kept", session=comp_id, position=piece.position)
        else:
            log.error("reports_unavailable", session=comp_id, position=piece.position)

    def _open_index(self) -> bool:
        """Bring it up to the snapshot, and say whether that took the log's records."""
        history, source, index = self.history, self.log, self.index
        if not history.record_index and index.resume(history.index, history.position):
            return False
        counts = history.index or history.record_index
        listed = (
            index.records_of_format_1(counts, history.position) if history.record_index else None
        )
        if listed is None:
            self._rebuild_index({(comp_id, epoch): count for comp_id, epoch, count in counts})
            return True
        for position, last_numbers in sorted(listed.items()):
            if (record := source.read(position)) is not None:
                batches = read_turn(record, source, position).reports
                index.add(record, batches, position, only=last_numbers)
            else:
                for key, last_number in last_numbers.items():
                    index.add_unreadable(key, last_number, position)
        return True

    def _rebuild_index(self, counts: dict[Key, int]) -> None:
        """The log may begin later than it did, which the snapshot's counts show."""
        log.warning("outbox_index_rebuilt")
        history, source = self.history, self.log
        firsts: dict[Key, int] = {}
        for position, record in source.records(source.start):
            if position >= history.position:
                break
            batches = read_turn(record, source, position).reports
            self.index.add(record, batches, position, only=counts)
            for batch in batches:
                firsts.setdefault((batch.comp_id, batch.epoch), batch.numbers[0])
        for key, count in counts.items():
            if source.start > 0 and self.index.count(key) < count:
                last = firsts[key] - 1 if key in firsts else _last_report(history.sessions, key)
                self.index.add_unreadable(key, last, 0, is_oldest=True)


def _last_report(sessions: dict[str, SessionState], key: Key) -> int:
    """The number of the last report of that epoch that may still be wanted, or one after it."""
    state, epoch = sessions[key[0]], key[1]
    if epoch == state.epoch:
        return state.last_report or state.next_out - 1
    return max((span.last for span in state.backlog if span.epoch == epoch), default=0)
