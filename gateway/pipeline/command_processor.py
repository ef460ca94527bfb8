"""The way to the engine: stamps each command with its time, writes it down, and passes on the
events that it causes."""

from collections import deque
from collections.abc import Callable
from typing import Any, Final, final

from gateway.journal.digests import Decisions
from gateway.journal.member_registry import RegistryEntry
from gateway.journal.order_rows import row_of
from gateway.journal.records import Turn
from gateway.pipeline.faults import Fault
from gateway.pipeline.id_floor import id_floor_at
from gateway.pipeline.shortage import Shortage
from gateway.system.clock import Clock
from matching.base.old_decisions import LOGIC_VERSION
from matching.base.work import ENTRY, MESSAGE, STEP
from matching.engine import Engine
from matching.model.commands import (
    AdvanceBook,
    AdvanceRun,
    CancelOnDisconnect,
    Command,
    QuarantineProduct,
    RunDue,
    SkipIds,
    UpgradeLogic,
)
from matching.model.events import Event, OrderEvent, ReportRowsAdded, Traded
from matching.query import CLEARING, Job, job_before

# Work that is due stops for a commit after this much. In catching up, nobody is being served.
DUE_A_TURN: Final = 2 * STEP
CATCH_UP_A_TURN: Final = 10 * STEP


class BusyError(Exception):
    """A book's job is in the way of a command, which has not been run."""


@final
class CommandProcessor:
    def __init__(self, engine: Engine, clock: Clock, time_ns: int) -> None:
        self.engine: Final = engine
        self.venue: Final = engine.venue
        self.clock: Final = clock
        self.now_ns = time_ns  # The time of this turn. It never goes back, whatever the clock does.
        self.listeners: Final[list[Callable[[list[Event]], None]]] = []
        # These get only the commands that did more than change orders and make trades.
        self.non_trading_listeners: Final[list[Callable[[list[Event]], None]]] = []
        self.shortage: Shortage | None = None  # While there is one, nothing is to be added.
        self._is_late = False  # Jobs then go in order, and ahead of all else.
        self._rounds: dict[int, int] = {}  # By job: the round of steps in which it last had one.
        self._round = 0
        self._rows: list[Any] = []
        self._entries: list[RegistryEntry] = []
        self._decisions: Final = Decisions()

    def catch_up(self) -> bool:
        """Read the clock and run what has fallen due. False means that more has."""
        self.now_ns = max(self.now_ns, min(self.clock.now_ns(), self.venue.schedule.last_ns))
        return self.run_due()

    def has_work_due(self) -> bool:
        return self.venue.next_due_ns <= self.now_ns or self._is_late

    def run_due(self) -> bool:
        """Run a turn's worth of what is due, with the clock left unread. False if more is."""
        engine, work, jobs = self.engine, self.venue.work, self.venue.jobs
        began = work.units
        while True:
            self._is_late = engine.is_late(self.now_ns) or (self._is_late and bool(jobs.pending))
            if not self.has_work_due():
                return True
            if work.units - began >= (CATCH_UP_A_TURN if self._is_late else DUE_A_TURN):
                return False
            job = jobs.oldest() if self._is_late else None
            if job is not None:
                self._step(job, engine.time_ns)
                continue
            product = engine.next_due_product()
            try:
                work.add(MESSAGE + ENTRY * _size(self._execute(RunDue(), engine.next_due_ns)))
            except Exception as error:
                raise Fault(product=product) from error

    def finish_jobs(self) -> None:
        """For a start or a stop: let the busy books' jobs count as work that is due."""
        self._is_late = bool(self.venue.jobs.pending)

    def advance_books(self) -> None:
        """Share a step's work among the busy books. A new job may be short, so those go first."""
        ready, rounds = self.venue.jobs.ready(), self._rounds
        new = [job for job in ready if job.number not in rounds]
        begun = [job for job in ready if job.number in rounds]
        self._rounds = {job.number: rounds[job.number] for job in begun}
        self._share(new, STEP // 2)
        self._share(sorted(begun, key=lambda job: rounds[job.number]), STEP)

    def advance_run(self) -> None:
        try:
            self.submit(AdvanceRun())
        except Exception as error:
            raise Fault(product=CLEARING) from error

    def keep_in_quarantine(self, products: list[str]) -> None:
        """These products and no others. Nothing may trade that cannot be cleared."""
        now = {code: product.quarantined for code, product in self.venue.product_states.items()}
        for code, is_held in {CLEARING: self.venue.house.is_quarantined, **now}.items():
            if is_held != (code in products or CLEARING in products):
                self._execute(QuarantineProduct(code, not is_held), self.engine.time_ns)

    def skip_ids(self, real_ns: int) -> None:
        """After a restore. It goes ahead of any work that is due, whose reports take ids."""
        self._execute(SkipIds(id_floor_at(real_ns, self.venue)), self.engine.time_ns)

    def upgrade_logic(self) -> None:
        """It goes ahead of any work that is due, which the old logic would otherwise decide."""
        if self.venue.logic_version < LOGIC_VERSION:
            self._execute(UpgradeLogic(LOGIC_VERSION), self.engine.time_ns)

    def submit(self, command: Command) -> list[Event]:
        return self._execute(command, self.now_ns)

    def submit_if_free(self, command: Command) -> list[Event]:
        """Raises `BusyError` where `submit` would first finish a job, however long."""
        if job_before(self.venue, command) is not None:
            raise BusyError
        return self.submit(command)

    def cancel_on_disconnect(self, trader: str) -> None:
        """It goes ahead of any work that is due, which might otherwise trade those orders."""
        self._execute(CancelOnDisconnect(trader), min(self.now_ns, self.engine.next_due_ns))

    def register_members(self, entries: list[RegistryEntry]) -> None:
        """They are committed with this turn's commands."""
        self._entries += entries

    def seal(self, turn: Turn) -> None:
        turn.time_ns = self.now_ns
        turn.commands, self._rows = self._rows, []
        turn.decisions = self._decisions.take()
        if self._entries:
            turn.registry, self._entries = self._entries, []

    def _share(self, ready: list[Job], units: int) -> None:
        work, queue = self.venue.work, deque(ready)
        until = work.units + units
        while queue and work.units < until and self.run_due():
            job = queue.popleft()
            if job.number in self.venue.jobs.pending:
                self._round += 1
                self._rounds[job.number] = self._round
                self._step(job, self.now_ns)
                queue.append(job)

    def _step(self, job: Job, time_ns: int) -> None:
        contract = job.book.contract
        try:
            self._execute(AdvanceBook(contract.symbol), time_ns)
        except Exception as error:
            raise Fault(product=contract.product) from error

    def _execute(self, command: Command, time_ns: int) -> list[Event]:
        events = self.engine.execute(command, time_ns)
        self._rows.append(row_of(command, time_ns))
        self._decisions.add(events, self.venue)
        for listener in self.listeners:
            listener(events)
        if not _is_plain_trading(events):
            for listener in self.non_trading_listeners:
                listener(events)
        return events


def _size(events: list[Event]) -> int:
    """Each row of a report may become a message, as an event does."""
    return sum([len(event.rows) if isinstance(event, ReportRowsAdded) else 1 for event in events])


def _is_plain_trading(events: list[Event]) -> bool:
    return all(isinstance(event, (OrderEvent, Traded)) for event in events)
