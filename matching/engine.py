"""The one way into the core: a command and its time go in, events come out."""

from typing import Final, final

from matching.backoffice.counter import lodge
from matching.charter import Charter
from matching.charter_adoption import admit_members, adopt_charter, amend_charter, share_terms
from matching.clearing.house import CLEARING
from matching.clearing_day import advance_clearing, is_clearing_next
from matching.commands import (
    AdoptCharter,
    AdvanceClock,
    AdvanceRun,
    AmendCharter,
    AmendOrder,
    CancelAll,
    CancelOnDisconnect,
    CancelOrder,
    Command,
    EnterOrder,
    Lodge,
    QuarantineProduct,
    RefuseRequest,
    Remark,
    RunDue,
    TakeMeasure,
    UpgradeLogic,
)
from matching.events import Event
from matching.mass_cancel import cancel_all, cancel_on_disconnect
from matching.order_entry import amend_order, cancel_order, enter_order, refuse_request
from matching.rulebook.schedule import NO_CHANGES
from matching.supervision import take_measure
from matching.trading_day import due_board, run_due, set_quarantine
from matching.venue import Venue

# Raised whenever a decision changes. The old way stays behind `Venue.logic_version`, so that
# old journals replay as they ran.
LOGIC_VERSION: Final = 1


@final
class Engine:
    def __init__(self, venue: Venue) -> None:
        self.venue: Final = venue  # For reading. Only `execute` changes it.

    @property
    def time_ns(self) -> int:
        return self.venue.tape.time_ns

    @property
    def next_due_ns(self) -> int:
        """When the timetable or the end of a halt next needs the engine."""
        return self.venue.next_due_ns

    @property
    def is_running(self) -> bool:
        """Whether clearing has work for `AdvanceRun`. Left alone, it falls due within the hour."""
        return self.venue.house.is_busy() and not self.venue.house.is_quarantined

    def next_due_product(self) -> str:
        """The product that the next `RunDue` will work on, or "" if it is none in particular."""
        if is_clearing_next(self.venue, self.venue.next_due_ns):
            return CLEARING
        board = due_board(self.venue, self.venue.next_due_ns)
        return "" if board is None else board.code

    def execute(self, command: Command, time_ns: int) -> list[Event]:
        """Run whatever fell due before `time_ns`, then the command.

        A caller that wants each scheduled event under its own time, and in bounded steps, sends
        `RunDue` at `next_due_ns` until that lies in the future.
        """
        venue = self.venue
        assert time_ns >= venue.tape.time_ns
        if isinstance(command, RunDue):
            assert time_ns == venue.next_due_ns
            return self._run_due()
        if isinstance(command, QuarantineProduct):
            assert time_ns == venue.tape.time_ns
            if command.product == CLEARING:
                venue.house.is_quarantined = command.quarantined
                venue.find_next_due()
            else:
                set_quarantine(venue, venue.boards[command.product], command.quarantined)
            return self._conclude()
        if isinstance(command, CancelOnDisconnect):
            assert time_ns <= venue.next_due_ns
            venue.tape.time_ns = time_ns
            cancel_on_disconnect(venue, command)
            return self._conclude()
        if venue.next_due_ns > time_ns:
            return self._run(command, time_ns)
        events: list[Event] = []
        while venue.next_due_ns <= time_ns:
            events += self._run_due()
        return events + self._run(command, time_ns)

    def _run_due(self) -> list[Event]:
        self.venue.tape.time_ns = self.venue.next_due_ns
        run_due(self.venue)
        return self._conclude()

    def _run(self, command: Command, time_ns: int) -> list[Event]:
        venue = self.venue
        venue.tape.time_ns = time_ns
        if isinstance(command, EnterOrder):
            enter_order(venue, command)
        elif isinstance(command, CancelOrder):
            cancel_order(venue, command)
        elif isinstance(command, AmendOrder):
            amend_order(venue, command)
        elif isinstance(command, CancelAll):
            cancel_all(venue, command)
        elif isinstance(command, RefuseRequest):
            refuse_request(venue, command)
        elif isinstance(command, TakeMeasure):
            take_measure(venue, command)
        elif isinstance(command, Lodge):
            lodge(venue, command)
        elif isinstance(command, AdvanceRun):
            if self.is_running:
                advance_clearing(venue)
                venue.find_next_due()
        elif isinstance(command, AdoptCharter):
            adopt_charter(venue, command.charter)
        elif isinstance(command, AmendCharter):
            amend_charter(venue, command.amendment)
        elif isinstance(command, UpgradeLogic):
            assert venue.logic_version < command.version <= LOGIC_VERSION
            venue.logic_version = command.version
        else:
            assert isinstance(command, (AdvanceClock, Remark))
        return self._conclude()

    def _conclude(self) -> list[Event]:
        events = self.venue.tape.take()
        self.venue.record(events)
        return events


def found_exchange(charter: Charter, time_ns: int) -> Engine:
    """A new exchange, in the phase that the timetable gives for `time_ns`."""
    engine = Engine(Venue(charter, NO_CHANGES, time_ns))
    admit_members(engine.venue)
    share_terms(engine.venue)
    adopt_charter(engine.venue, charter)
    engine.execute(AdvanceClock(), time_ns)
    return engine
