"""The one way into the core: a command and its time go in, events come out."""

from collections.abc import Callable
from typing import Any, Final, final

from matching.accounts.clearing_house import CLEARING
from matching.base.old_decisions import LOGIC_VERSION
from matching.base.work import STEP
from matching.clearing.customer_names import note_old_spellings
from matching.clearing.default.fund_figures import note_funds
from matching.clearing.dispatch import submit_request
from matching.clearing.due_work import advance_clearing, is_clearing_next
from matching.clearing.margin.asset_prices import start_lapsing_prices
from matching.clearing.repricing import reprice_open_days
from matching.control.actions import take_action
from matching.control.adoption import admit_members, adopt_reference_data, share_terms
from matching.control.amendment import amend_members, stage_members, unstage_members
from matching.control.doubts import clear_doubt, date_events, raise_doubt, record_outage
from matching.control.recount import upgrade_lots
from matching.model.commands import (
    AdoptReferenceData,
    AdvanceBook,
    AdvanceClock,
    AdvanceRun,
    AmendMembers,
    AmendOrder,
    CancelAll,
    CancelOnDisconnect,
    CancelOrder,
    CancelUnreconciled,
    ClearDoubt,
    Command,
    DateEvents,
    DeferRun,
    EnterOrder,
    QuarantineProduct,
    RaiseDoubt,
    RecordGatewayAction,
    RecordOutage,
    RecordReject,
    RejectRequest,
    Remark,
    RunDue,
    SkipIds,
    StageMembers,
    SubmitClearingRequest,
    TakeAction,
    UnstageMembers,
    UpgradeLogic,
)
from matching.model.events import Event
from matching.model.reference_data import ReferenceData
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.schedule import NO_CHANGES
from matching.state import Venue
from matching.trading.mass_cancel import cancel_all, cancel_on_disconnect, cancel_unreconciled
from matching.trading.moved_lots import review_moves
from matching.trading.order_entry import amend_order, cancel_order, enter_order, reject_request
from matching.trading.steps import advance_job
from matching.trading.trading_day import due_product, job_before_due, run_due, set_quarantine
from matching.trading.waiting import job_before

# Work that is due is being caught up on if its time passed longer ago than this.
LATE_NS: Final = 10 * SECOND_NS
AHEAD_OF_DUE: Final = (
    RunDue,
    AdvanceBook,
    DeferRun,
    QuarantineProduct,
    CancelOnDisconnect,
    CancelUnreconciled,
    SkipIds,
    UpgradeLogic,
    RaiseDoubt,
    ClearDoubt,
    RecordOutage,
    DateEvents,
)
SHARING_ROOM: Final = (RunDue, CancelOnDisconnect, CancelUnreconciled)


@final
class Engine:
    def __init__(self, venue: Venue) -> None:
        self.venue: Final = venue  # For reading. Only `execute` changes it.

    @property
    def time_ns(self) -> int:
        return self.venue.sink.time_ns

    @property
    def next_due_ns(self) -> int:
        """When the timetable or the end of a halt next needs the engine."""
        return self.venue.next_due_ns

    @property
    def has_clearing_work(self) -> bool:
        """Whether clearing has work for `AdvanceRun`. Left alone, it falls due within the hour."""
        return _has_clearing_work(self.venue)

    @property
    def has_busy_books(self) -> bool:
        return bool(self.venue.jobs.pending)

    def has_deferred_work(self) -> bool:
        """Whether settlement or clearing is due, but for a sweep or an auction."""
        venue, day = self.venue, self.venue.trading_day
        if not venue.jobs.trading or venue.house.is_quarantined:
            return False
        is_closed = not venue.is_settled and day.closes_ns <= self.time_ns
        return is_closed or venue.house.due_ns(day, venue.is_settled) <= self.time_ns

    def is_run_overdue(self) -> bool:
        """Whether clearing's long work is due at this instant, and has not been deferred."""
        now, house = self.time_ns, self.venue.house
        return house.is_busy() and house.deferred_ns <= now and is_clearing_next(self.venue, now)

    def next_due_product(self) -> str:
        """The product that the next `RunDue` will work on, or "" if it is none in particular."""
        venue = self.venue
        product = due_product(venue, venue.next_due_ns)
        if product is not None:
            return product.code
        job = job_before_due(venue)
        if job is not None:
            return job.book.contract.product
        return CLEARING if is_clearing_next(venue, venue.next_due_ns) else ""

    def is_late(self, time_ns: int) -> bool:
        """Whether to catch up: to finish each instant's jobs, in order, before going on."""
        return self.venue.next_due_ns + LATE_NS < time_ns

    def execute(self, command: Command, time_ns: int) -> list[Event]:
        """Run whatever fell due before `time_ns` and any job that is in its way, then the command.

        A caller that wants each scheduled event under its own time, and in bounded steps, sends
        `RunDue` at `next_due_ns` until that lies in the future. It sends `AdvanceBook` while any
        book is busy, and holds back each command for which `waiting.py` names a job.
        """
        venue = self.venue
        assert time_ns >= venue.sink.time_ns
        if isinstance(command, QuarantineProduct):
            assert time_ns == venue.sink.time_ns
        if venue.next_due_ns > time_ns and not venue.jobs.pending:
            return self._run(command, time_ns)
        if isinstance(command, AHEAD_OF_DUE):
            assert time_ns <= venue.next_due_ns  # They never go past it.
            return self._run(command, time_ns)
        events: list[Event] = []
        is_late = False
        while True:
            is_late = self.is_late(time_ns) or (is_late and self.has_busy_books)
            if is_late and (job := venue.jobs.oldest()) is not None:
                events += self._run(AdvanceBook(job.book.contract.symbol), venue.sink.time_ns)
            elif venue.next_due_ns <= time_ns:
                events += self._run(RunDue(), venue.next_due_ns)
            elif (job := job_before(venue, command)) is not None:
                events += self._run(AdvanceBook(job.book.contract.symbol), time_ns)
            else:
                return events + self._run(command, time_ns)

    def tidy(self) -> None:
        """Free memory for a moment, as each command also does. No answer depends on it."""
        self.venue.tidying.run(STEP)

    def pack_early(self) -> None:
        """Have `tidy` pack the orders that have ended unfilled, however few they are."""
        for blotter in self.venue.blotters.values():
            blotter.pack_early()

    def _run(self, command: Command, time_ns: int) -> list[Event]:
        venue = self.venue
        sink = venue.sink
        if isinstance(command, EnterOrder):  # Compiled, a direct call is quicker than the table's.
            sink.time_ns, sink.room = time_ns, venue.step_room
            enter_order(venue, command)
        else:
            # No order is read between these, so those of one instant share one step's room.
            if time_ns > sink.time_ns or not isinstance(command, SHARING_ROOM):
                sink.room = venue.step_room
            sink.time_ns = time_ns
            HANDLERS[type(command)](venue, command)
        events = venue.sink.take()
        venue.record(events)
        if venue.unrolled and isinstance(command, (AdvanceBook, RunDue, QuarantineProduct)):
            venue.roll_blotters()
        if venue.tidying.is_due and not venue.moved:  # Their review needs the positions.
            venue.tidying.step()
        if venue.moved:
            earlier = venue.jobs.last_number
            review_moves(venue)
            if isinstance(command, SubmitClearingRequest) and command.author in venue.blotters:
                venue.jobs.hold_trader(command.author, earlier)
            consequences = venue.sink.take()
            venue.record(consequences)
            # A request's last event is its answer.
            is_request = isinstance(command, (SubmitClearingRequest, TakeAction))
            place = len(events) - 1 if is_request else len(events)
            return events[:place] + consequences + events[place:]
        return events


def new_engine(reference_data: ReferenceData, time_ns: int) -> Engine:
    """A new exchange, in the phase that the timetable gives for `time_ns`."""
    engine = Engine(Venue(reference_data, NO_CHANGES, time_ns))
    admit_members(engine.venue)
    share_terms(engine.venue)
    adopt_reference_data(engine.venue, reference_data)
    engine.execute(AdvanceClock(), time_ns)
    return engine


def _has_clearing_work(venue: Venue) -> bool:
    return venue.house.is_busy() and not venue.house.is_quarantined


def _advance_run(venue: Venue, _: AdvanceRun) -> None:
    if _has_clearing_work(venue):
        advance_clearing(venue)
        venue.find_next_due()


def _defer_run(venue: Venue, _: DeferRun) -> None:
    venue.house.deferred_ns = venue.sink.time_ns + 1
    venue.find_next_due()


def _advance_book(venue: Venue, command: AdvanceBook) -> None:
    jobs = venue.jobs
    jobs.stepped_ns = venue.sink.time_ns
    advance_job(venue, jobs.next_towards(jobs.of_book(command.symbol)[0]))


def _quarantine(venue: Venue, command: QuarantineProduct) -> None:
    if command.product == CLEARING:
        venue.house.is_quarantined = command.quarantined
        venue.find_next_due()
    else:
        set_quarantine(venue, venue.product_states[command.product], command.quarantined)


def _upgrade_logic(venue: Venue, command: UpgradeLogic) -> None:
    assert venue.logic_version < command.version <= LOGIC_VERSION
    is_first = venue.logic_version == 1
    venue.logic_version = command.version
    venue.note_step_size()
    upgrade_lots(venue, was_pooled=is_first)
    start_lapsing_prices(venue)
    if is_first:
        # Logic 1 kept no figures of the day before, so these are the nearest.
        note_funds(venue)
        note_old_spellings(venue)
        venue.note_stp_accounts()
        reprice_open_days(venue)


def _skip_ids(venue: Venue, command: SkipIds) -> None:
    assert command.id_floor > venue.sink.id_floor
    venue.sink.id_floor = venue.compliance.restrictions.last_number = command.id_floor


HANDLERS: Final[dict[type[Command], Callable[[Venue, Any], None]]] = {
    EnterOrder: enter_order,
    CancelOrder: cancel_order,
    AmendOrder: amend_order,
    CancelAll: cancel_all,
    CancelOnDisconnect: cancel_on_disconnect,
    CancelUnreconciled: cancel_unreconciled,
    RejectRequest: reject_request,
    TakeAction: take_action,
    SubmitClearingRequest: submit_request,
    RunDue: lambda venue, _: run_due(venue),
    AdvanceBook: _advance_book,
    AdvanceRun: _advance_run,
    DeferRun: _defer_run,
    QuarantineProduct: _quarantine,
    AdoptReferenceData: lambda venue, command: adopt_reference_data(venue, command.reference_data),
    AmendMembers: amend_members,
    StageMembers: stage_members,
    UnstageMembers: lambda venue, _: unstage_members(venue),
    UpgradeLogic: _upgrade_logic,
    SkipIds: _skip_ids,
    RaiseDoubt: raise_doubt,
    ClearDoubt: clear_doubt,
    RecordOutage: record_outage,
    DateEvents: date_events,
    # These change nothing but the time.
    **dict.fromkeys((AdvanceClock, RecordGatewayAction, RecordReject, Remark), lambda *_: None),
}
