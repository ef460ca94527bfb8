"""The way to the engine: stamps each command with its time, writes it down, and passes on the
events that it causes."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any, Final, final

from gateway.journal.digests import Decisions
from gateway.journal.member_registry import RegistryEntry
from gateway.journal.order_rows import row_of
from gateway.journal.records import Turn
from gateway.pipeline.faults import Fault
from gateway.pipeline.id_floor import id_floor_at
from gateway.pipeline.interruptions import Interruptions
from gateway.pipeline.shortage import Shortage
from gateway.pipeline.waiters import Waiter
from gateway.system.clock import Clock, MovableClock
from matching.base.old_decisions import LOGIC_VERSION
from matching.base.work import ENTRY, MESSAGE, STEP
from matching.engine import LATE_NS, Engine
from matching.model.commands import (
    AdvanceBook,
    AdvanceRun,
    CancelOnDisconnect,
    CancelUnreconciled,
    Command,
    DateEvents,
    DeferRun,
    QuarantineProduct,
    RunDue,
    SkipIds,
    UpgradeLogic,
)
from matching.model.doubt import DoubtCause
from matching.model.events import Event, OrderEvent, ReportRowsAdded, Traded
from matching.query import CLEARING, Job, job_before, trades_through_roll

# Work that is due stops for a commit after this much. In catching up, nobody is being served.
DUE_A_TURN: Final = 2 * STEP
CATCH_UP_A_TURN: Final = 10 * STEP


class BusyError(Exception):
    """A book's job is in the way of a command, which has not been run."""

    def __init__(self, job: Job) -> None:
        self.job: Final = job


@final
class CommandProcessor:
    def __init__(self, engine: Engine, clock: Clock, time_ns: int) -> None:
        self.engine: Final = engine
        self.venue: Final = engine.venue
        self.clock: Final = clock
        self.clock_ns = (
            time_ns  # As this turn read it. It never goes back, whatever the clock does.
        )
        self.now_ns = time_ns  # For this turn's commands. It is behind only in a hold or in doubt.
        # In a hold, time stays at one instant until long work is done, and requests run as of it.
        self.is_holding = False
        self.may_hold = False  # Not in a start or a stop.
        self.held_back: Final[dict[str, int]] = {}  # The sessions that may begin no long work.
        self.listeners: Final[list[Callable[[list[Event]], None]]] = []
        # These get only the commands that did more than change orders and make trades.
        self.non_trading_listeners: Final[list[Callable[[list[Event]], None]]] = []
        self.shortage: Shortage | None = None  # While there is one, nothing is to be added.
        self.interruptions: Final = Interruptions(engine.venue, clock, self._run_ahead)
        self._dates_by_clock = False  # While `now_ns` stands, what happens is dated `clock_ns`.
        self._is_late = False  # Jobs then go in order, and ahead of all else.
        # Until a request comes in a hold, the work goes in just the order that it would without.
        self._has_requests = False
        self._hold_waiter: Final = Waiter(self.held_back)
        self._clearing_waiter: Final = Waiter(self.held_back)
        self._rounds: dict[int, int] = {}  # By job: the round of steps in which it last had one.
        self._round = 0
        self._rows: list[Any] = []
        self._entries: list[RegistryEntry] = []
        self._decisions: Final = Decisions()
        if self.venue.doubts:  # The journal's time has run on, and the engine's must not follow.
            self._stand_still()

    @property
    def dated_ns(self) -> int:
        """The time that this turn's answers bear."""
        return self.clock_ns if self._dates_by_clock else self.now_ns

    def catch_up(self) -> bool:
        """Read the clock and run what has fallen due. False means that no input may be read."""
        venue, earlier_ns = self.venue, self.clock_ns
        self.clock_ns = max(earlier_ns, min(self.clock.now_ns(), venue.schedule.last_ns))
        self.interruptions.follow_clock(earlier_ns, self.clock_ns)
        if venue.doubts:
            self._stand_still()
            return self._run_due()
        self.clock_ns = max(self.clock_ns, venue.outage.ends_ns)
        if not self.is_holding and self._must_hold_before_roll():
            self._hold(venue.trading_day.ends_ns - 1, has_requests=True)
        if self.is_holding and self._has_requests:
            if self._must_hold_on():
                return self.run_due()
            self._hold_waiter.finish()
        self.is_holding = self._has_requests = self._dates_by_clock = False
        self.now_ns = self.clock_ns
        return self._run_due()

    def has_work_due(self) -> bool:
        """Whether any must come before the next request."""
        if self.is_holding:
            return self._has_requests and self.venue.next_due_ns <= self.now_ns
        return self.venue.next_due_ns <= self.now_ns or self._is_late

    def must_wait_in_hold(self) -> bool:
        """Ask it of each request in a hold. The rest of that instant's schedule goes first."""
        self._has_requests, self._is_late = True, False
        return self.has_work_due()

    def run_due(self) -> bool:
        """Run a turn's worth of what is due, with the clock left unread. False if more is."""
        if not self.is_holding:
            return self._run_due()
        until = self.venue.work.units + DUE_A_TURN
        while self.has_work_due():
            if self.venue.work.units >= until:
                return False
            if self.engine.is_run_overdue():
                self.submit(DeferRun())
            else:
                self._run_next_due()
        return True

    def finish_jobs(self) -> None:
        """For a start or a stop: let the busy books' jobs count as work that is due."""
        self.may_hold = self.is_holding = False
        self._hold_waiter.finish()
        self._is_late = bool(self.venue.jobs.pending)

    def advance_long_work(self) -> bool:
        """A step for the busy books, and one for clearing. False means that work is due."""
        engine, jobs = self.engine, self.venue.jobs
        if jobs.pending and not self._is_in_order():
            self._advance_books()
            if not self.run_due():
                return False
        if not (engine.has_clearing_work or engine.has_deferred_work()):
            self._clearing_waiter.finish()
        elif not (self._clearing_waiter.waits_for(jobs.oldest_trading()) or self._is_in_order()):
            self._advance_run()
            return self.run_due()
        return True

    def keep_in_quarantine(self, products: list[str], failed_symbols: set[str]) -> None:
        """These products and no others. Nothing may trade that cannot be cleared.

        A sweep or an auction that is under way there is finished first, unless it is what fails.
        """
        jobs = self.venue.jobs
        for job in jobs.ready():
            contract = job.book.contract
            would_end = job.may_trade and (contract.product in products or CLEARING in products)
            if would_end and contract.symbol not in failed_symbols:
                while job.number in jobs.pending:
                    self._step(job, self.engine.time_ns)
        now = {code: product.quarantined for code, product in self.venue.product_states.items()}
        for code, is_held in {CLEARING: self.venue.house.is_quarantined, **now}.items():
            if is_held != (code in products or CLEARING in products):
                self._execute(QuarantineProduct(code, not is_held), self.engine.time_ns)

    def skip_ids(self, known_ns: int) -> None:
        """Past any that were given after that real time. It goes ahead of any work that is due."""
        clock = self.clock
        real_ns = time.time_ns() if isinstance(clock, MovableClock) else clock.reading_ns
        self._run_ahead(SkipIds(id_floor_at(real_ns, self.venue, known_ns)))

    def raise_doubt(self, cause: DoubtCause, text: str) -> None:
        self.interruptions.raise_doubt(cause, text)
        self._stand_still()

    def end_doubts(self, pre_open_ns: int, keep_orders: bool = False) -> int:
        """Gives the number of orders that it cancels. Submit nothing more in this turn."""
        cancelled = 0
        causes = [doubt.cause for doubt in self.venue.doubts]
        if DoubtCause.HISTORY in causes and not keep_orders:
            for trader, blotter in self.venue.blotters.items():
                cancelled += blotter.working_orders
                self.cancel_unreconciled(trader)
        self.clock_ns = self.interruptions.end_doubts(self.clock_ns, pre_open_ns)
        return cancelled

    def upgrade_logic(self) -> None:
        """It goes ahead of any work that is due, which the old logic would otherwise decide."""
        if self.venue.logic_version < LOGIC_VERSION:
            self._execute(UpgradeLogic(LOGIC_VERSION), self.engine.time_ns)

    def submit(self, command: Command) -> list[Event]:
        if self._dates_by_clock:
            self._date_events()
        return self._execute(command, self.now_ns)

    def submit_if_free(self, command: Command) -> list[Event]:
        """Raises `BusyError` where `submit` would first finish a job, however long."""
        if (job := job_before(self.venue, command)) is not None:
            raise BusyError(job)
        return self.submit(command)

    def cancel_on_disconnect(self, trader: str) -> None:
        """It goes ahead of any work that is due, which might otherwise trade those orders."""
        if self._dates_by_clock:
            self._date_events()
        self._execute(CancelOnDisconnect(trader), min(self.now_ns, self.engine.next_due_ns))

    def cancel_unreconciled(self, trader: str) -> None:
        """Its orders may have filled in a lost history. It goes ahead of any work that is due."""
        blotter = self.venue.blotters.get(trader)
        if blotter is not None and blotter.working_orders:
            if self._dates_by_clock:
                self._date_events()
            self._run_ahead(CancelUnreconciled(trader))

    def register_members(self, entries: list[RegistryEntry]) -> None:
        """They are committed with this turn's commands."""
        self._entries += entries

    def seal(self, turn: Turn) -> None:
        turn.time_ns = self.clock_ns
        turn.commands, self._rows = self._rows, []
        turn.decisions = self._decisions.take()
        if self._entries:
            turn.registry, self._entries = self._entries, []

    def _run_due(self) -> bool:
        engine, work, jobs = self.engine, self.venue.work, self.venue.jobs
        began = instant_began = work.units
        while True:
            self._is_late = engine.is_late(self.now_ns) or (self._is_late and bool(jobs.pending))
            if not self.has_work_due():
                return True
            instant_ns = engine.time_ns
            job = jobs.oldest() if self._is_late else None
            is_long = work.units - instant_began >= DUE_A_TURN
            # On the wall clock, an order must not trade in a market that has since shut.
            may_hold = is_long and self.may_hold and isinstance(self.clock, MovableClock)
            if may_hold and (job is not None or engine.is_run_overdue()):
                self._hold(instant_ns, has_requests=False)
                return True
            if work.units - began >= (CATCH_UP_A_TURN if self._is_late else DUE_A_TURN):
                return False
            if job is not None:
                self._step(job, instant_ns)
                continue
            before = work.units
            self._run_next_due()
            if engine.time_ns > instant_ns:
                instant_began = before

    def _run_next_due(self) -> None:
        engine = self.engine
        product = engine.next_due_product()
        try:
            events = self._execute(RunDue(), engine.next_due_ns)
        except Exception as error:
            raise Fault(product=product) from error
        self.venue.work.add(MESSAGE + ENTRY * _size(events))

    def _hold(self, time_ns: int, *, has_requests: bool) -> None:
        self.is_holding, self.now_ns, self._has_requests = True, time_ns, has_requests
        self._dates_by_clock = not isinstance(self.clock, MovableClock)

    def _stand_still(self) -> None:
        self._hold_waiter.finish()
        self.is_holding = self._has_requests = False
        self.now_ns, self._dates_by_clock = self.engine.time_ns, True

    def _date_events(self) -> None:
        if self.venue.sink.dated_ns() < self.clock_ns:
            self._run_ahead(DateEvents(self.clock_ns))

    def _run_ahead(self, command: Command) -> None:
        self._execute(command, self.engine.time_ns)

    def _is_in_order(self) -> bool:
        return self.is_holding and not self._has_requests

    def _must_hold_before_roll(self) -> bool:
        """The day cannot end in mid-job, and so a market that stays open trades on in that day."""
        venue, ends_ns = self.venue, self.venue.trading_day.ends_ns
        return (
            self.may_hold
            and bool(venue.jobs.pending)
            and self.engine.time_ns < ends_ns <= self.clock_ns
            and not (self._is_late or self.engine.is_late(self.clock_ns))
            and trades_through_roll(venue)
        )

    def _must_hold_on(self) -> bool:
        venue = self.venue
        if self.clock_ns > self.now_ns + LATE_NS and not isinstance(self.clock, MovableClock):
            return False
        return (
            self._hold_waiter.waits_for(venue.jobs.oldest())
            or self.has_work_due()
            or (self.engine.has_clearing_work and venue.house.deferred_ns > self.now_ns)
        )

    def _advance_books(self) -> None:
        """Share a step's work among the busy books. A new job may be short, so those go first."""
        ready, rounds = self.venue.jobs.ready(), self._rounds
        new = [job for job in ready if job.number not in rounds]
        begun = [job for job in ready if job.number in rounds]
        self._rounds = {job.number: rounds[job.number] for job in begun}
        self._share(new, STEP // 2)
        self._share(sorted(begun, key=lambda job: rounds[job.number]), STEP)

    def _advance_run(self) -> None:
        try:
            self.submit(AdvanceRun())
        except Exception as error:
            raise Fault(product=CLEARING) from error

    def _share(self, ready: list[Job], units: int) -> None:
        work, queue = self.venue.work, deque(ready)
        until = work.units + units
        while queue and work.units < until and self.run_due() and not self._is_in_order():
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
            raise Fault(product=contract.product, symbol=contract.symbol) from error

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
