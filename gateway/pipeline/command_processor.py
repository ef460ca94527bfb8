"""The way to the engine: stamps each command with its time, writes it down, and passes on the
events that it causes."""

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
from matching.engine import Engine
from matching.model.commands import (
    AdvanceRun,
    CancelOnDisconnect,
    Command,
    QuarantineProduct,
    RunDue,
    SkipIds,
    UpgradeLogic,
)
from matching.model.events import Event, OrderEvent, ReportRowsAdded, Traded
from matching.query import CLEARING

# Catching up stops for a commit after this many events, rows or steps, so that a turn stays short.
CATCH_UP_A_TURN: Final = 1000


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
        self._rows: list[Any] = []
        self._entries: list[RegistryEntry] = []
        self._decisions: Final = Decisions()

    def catch_up(self) -> bool:
        """Read the clock and run what has fallen due. False means that more has."""
        self.now_ns = max(self.now_ns, min(self.clock.now_ns(), self.venue.schedule.last_ns))
        return self.run_due()

    def has_work_due(self) -> bool:
        return self.engine.next_due_ns <= self.now_ns

    def run_due(self) -> bool:
        """Run a turn's worth of what is due, with the clock left unread. False if more is."""
        room = CATCH_UP_A_TURN
        while self.has_work_due():
            if room <= 0:
                return False
            product = self.engine.next_due_product()
            try:
                room -= 1 + _size(self._execute(RunDue(), self.engine.next_due_ns))
            except Exception as error:
                raise Fault(product=product) from error
        return True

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
