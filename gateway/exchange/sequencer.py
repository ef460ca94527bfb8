"""The loop. A turn reads what has arrived, runs it, commits it, and only then lets anything out."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial

from gateway.fix.acceptor import Acceptor
from gateway.journal.checkpoints import Checkpoints
from gateway.journal.journal import Journal
from gateway.journal.records import Turn
from gateway.pipeline.command_processor import CommandProcessor
from gateway.pipeline.counters import Counters
from gateway.pipeline.faults import Fault
from gateway.system.clock import WallClock
from gateway.system.errors import JournalError

# With this many turns waiting for the log, nothing more is read.
UNCOMMITTED_TURNS = 8
# Long work fills every turn, and an order in another contract waits behind all of those.
UNCOMMITTED_BUSY_TURNS = 2

# An idle exchange records the wall clock this often, so that a start can tell how long it was out.
RECORD_TIME_NS = 10 * 10**9

Release = Callable[[], None]
AdminTask = Callable[[], Release]  # Runs inside a turn, and says what to do once that is committed.


class Sequencer:
    def __init__(
        self,
        processor: CommandProcessor,
        acceptor: Acceptor,
        journal: Journal,
        checkpoints: Checkpoints,
        counters: Counters,
        wake: Callable[[], None],
    ) -> None:
        """`wake` asks whoever drives the loop to call `turn` soon."""
        self._processor = processor
        self._acceptor = acceptor
        self._journal = journal
        self._checkpoints = checkpoints
        self._counters = counters
        self._wake = wake
        self._admin_tasks: deque[tuple[AdminTask, bool]] = deque()
        self._uncommitted: deque[list[Release]] = deque()
        self._recorded_ns = processor.clock_ns
        self._day = processor.venue.trading_day
        acceptor.directory.follow_day(self._day, is_new=False)

    def run_admin_task(self, task: AdminTask, *, only_reads: bool = False) -> None:
        self._admin_tasks.append((task, only_reads))
        self._wake()

    def turn(self) -> None:
        if self._uncommitted:
            self._collect_commits()
            if self._must_wait():
                return
        if not self._uncommitted:
            self._acceptor.redeliver()
        releases: list[Release] = []
        # No order may be matched while something scheduled before it has yet to run.
        has_caught_up = self._processor.catch_up()
        self._make_resets()
        if has_caught_up:
            self._acceptor.read(self._processor.has_work_due)
            has_caught_up = self._processor.run_due()  # A mass cancel, say.
        engine = self._processor.engine
        if has_caught_up:
            has_caught_up = self._processor.advance_long_work()
        if has_caught_up and self._may_run_admin_task():
            releases.append(self._admin_tasks.popleft()[0]())
            self._make_resets()  # It may have moved the clock.
        turn = Turn()
        releases.append(self._acceptor.seal(turn))
        has_work = (
            self._processor.is_holding
            or self._processor.has_work_due()
            or engine.has_clearing_work
            or engine.has_busy_books
        )
        if self._admin_tasks or not has_caught_up or has_work:
            self._wake()
        self._processor.seal(turn)
        self._commit(turn, releases)
        if not self._uncommitted:
            self._checkpoints.take_if_due()

    def is_committed(self) -> bool:
        return not self._uncommitted

    def turn_and_commit(self) -> None:
        """For a start or a stop, when there is no loop to come back to."""
        self.turn()
        self._journal.log.drain()

    def answer_admin_tasks(self) -> None:
        """In place of a turn, on a standby: its admin tasks only read, and all is committed."""
        while self._admin_tasks:
            self._admin_tasks.popleft()[0]()()

    def _may_run_admin_task(self) -> bool:
        if not self._admin_tasks:
            return False
        processor, only_reads = self._processor, self._admin_tasks[0][1]
        return only_reads or not (processor.is_holding and processor.must_wait_in_hold())

    def _collect_commits(self) -> None:
        """Let out what the log has made safe since the last turn."""
        self._journal.log.collect()
        if not self._uncommitted:
            self._checkpoints.take_if_due()

    def _must_wait(self) -> bool:
        # These two need a moment at which all is committed, and a flood would never leave one.
        must_drain = self._checkpoints.is_due() or self._acceptor.is_redelivering()
        is_busy = self._processor.engine.has_busy_books
        most = UNCOMMITTED_BUSY_TURNS if is_busy else UNCOMMITTED_TURNS
        # With no quorum, no member can act. That is an outage, in which no auction may be held.
        return len(self._uncommitted) >= (1 if must_drain or self._acceptor.is_stalled else most)

    def _make_resets(self) -> None:
        venue = self._processor.venue
        if venue.trading_day is not self._day:
            is_new = venue.trading_day.date != self._day.date
            self._day = venue.trading_day
            self._acceptor.directory.follow_day(self._day, is_new=is_new)
        self._acceptor.make_resets(self._processor.clock_ns, venue.reference_data.rulebook.zone)

    def _commit(self, turn: Turn, releases: list[Release]) -> None:
        if not turn.is_empty() or self._must_record_time(turn.time_ns):
            self._recorded_ns = turn.time_ns
            self._uncommitted.append(releases)
            committed = partial(self._committed, time.perf_counter())
            more_to_come = self._acceptor.has_input() or self._processor.engine.has_busy_books
            self._journal.append(turn, committed, more_to_come=more_to_come)
        elif self._uncommitted:
            self._uncommitted[-1] += releases  # It may have read what an earlier turn did.
        else:
            for release in releases:
                release()

    def _must_record_time(self, time_ns: int) -> bool:
        # With no quorum, this record is what an idle exchange's next turn waits for.
        is_due = time_ns - self._recorded_ns >= RECORD_TIME_NS or self._acceptor.is_stalled
        return is_due and isinstance(self._processor.clock, WallClock)

    def _committed(self, started: float) -> None:
        self._counters.commit_seconds.add(time.perf_counter() - started)
        try:
            for release in self._uncommitted.popleft():
                release()
        except (JournalError, OSError, MemoryError):
            raise
        except Exception as error:
            raise Fault from error  # A later turn may be running, and is not to blame.
