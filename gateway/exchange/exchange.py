"""The whole exchange, put together on a disk and a clock, with no socket or event loop."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from gateway.config import Config
from gateway.config.tables import Limits, SessionConfig
from gateway.exchange.node_status import NodeStatus
from gateway.exchange.room import Growth, Room
from gateway.exchange.sequencer import Sequencer
from gateway.exchange.terms import (
    StartingTerms,
    differs,
    implausible,
    note_differences,
    refusal_of_change,
    starting_terms,
)
from gateway.fix.acceptor import Acceptor
from gateway.fix.application import FixApplication
from gateway.journal.checkpoints import Checkpoints
from gateway.journal.journal import Journal
from gateway.journal.member_registry import RegistryEntry
from gateway.journal.recovery import History
from gateway.journal.retention import Retention
from gateway.members.operators import TokenOwner, token_owners
from gateway.members.parts import Part, unpack_part
from gateway.members.rows import OPERATOR, PARTICIPANT
from gateway.pipeline.command_processor import CommandProcessor
from gateway.pipeline.counters import Counters
from gateway.pipeline.event_log import log_market_events, log_order_events
from gateway.pipeline.faults import Fault, FaultRecord
from gateway.pipeline.history_check import HistoryCheck
from gateway.pipeline.shortage import Shortage
from gateway.system.background import Background, Inline
from gateway.system.clock import Clock, MovableClock, WallClock, to_ns
from gateway.system.errors import JournalError, UsageError
from gateway.system.memory import is_lack_of_memory
from matching.base.growth import stagger
from matching.base.rejects import Reject
from matching.engine import new_engine
from matching.model.commands import (
    AdoptReferenceData,
    AdvanceClock,
    AmendMembers,
    RecordReject,
    StageMembers,
    UnstageMembers,
)
from matching.model.doubt import DoubtCause
from matching.model.events import Event, ReferenceDataRejected
from matching.model.reference_data import MemberAmendment
from matching.rulebook.local_time import SECOND_NS


@dataclass(frozen=True)
class Runtime:
    """What the exchange needs from whatever runs it."""

    wake: Callable[[], None]  # Asks for `Exchange.turn` to be called soon.
    monotonic_ns: Callable[[], int]
    background: Background
    snapshot_bytes: int | None = None
    node_status: NodeStatus | None = None  # In a cluster.
    is_fork_slow: Callable[[], bool] = lambda: False
    # Why the exchange cannot grow by so much without a shortage, if it cannot.
    lack_of_room: Callable[["Exchange", Growth], str | None] = lambda _exchange, _growth: None
    wall_clock: WallClock = field(default_factory=WallClock)  # One for the life of the process.
    # Each start takes these up, and halts. It empties the list once they are committed.
    doubts: list[tuple[DoubtCause, str]] = field(default_factory=list)


@dataclass(frozen=True)
class CarriedState:
    """All that an exchange which has failed hands on to the one that replaces it."""

    clock: Clock | None = None  # None means a new one, as the terms say.
    counters: Counters = field(default_factory=Counters)
    faults: FaultRecord = field(default_factory=FaultRecord)
    applies_file: bool = False  # The operator has asked for it, whichever node was the primary.


class Exchange:
    is_primary = True

    def __init__(
        self, config: Config, journal: Journal, runtime: Runtime, kept: CarriedState | None = None
    ) -> None:
        """Carry on from the journal, catch up with the clock, and adopt the configuration."""
        history = journal.history
        self.journal = journal
        self._file_config = config
        kept = kept or CarriedState()
        terms = self._starting_terms(config, history, runtime.node_status, kept)
        config = terms.config
        self.registry = terms.registry  # The journal's follows, as turns are committed.
        clock = kept.clock or _make_clock(config, history.time_ns, runtime)
        self._kept = replace(kept, clock=clock, applies_file=False)
        is_new = history.engine is None
        if history.engine is None:
            history.time_ns = clock.now_ns()
            history.engine = new_engine(config.reference_data, history.time_ns)

        self.config = config  # The terms in force, and this node's own keys.
        self.runtime = runtime
        self.counters = kept.counters
        self.faults = kept.faults
        self.rooms: dict[str, Room] = {}  # By resource, as last measured.
        self.processor = processor = CommandProcessor(history.engine, clock, history.time_ns)
        self.venue = processor.venue
        self.report_store = journal.report_store
        wake, monotonic_ns = runtime.wake, runtime.monotonic_ns
        self._application = application = FixApplication(
            processor, self.report_store, config.limits, history.quarantined, wake, monotonic_ns
        )
        if self.is_primary:
            comp_ids = [session.comp_id for session in config.sessions]
            self._history_check = HistoryCheck(journal, runtime.doubts, comp_ids)
        self.acceptor = Acceptor(
            config.comp_id,
            config.fix,
            config.limits,
            application,
            journal,
            self.counters,
            self.venue.work,
            wake,
            monotonic_ns,
            is_test_exchange=config.clock is not None,
        )
        self.acceptor.follow_jobs(self.venue.jobs)
        for session in (*config.sessions, *self._dropped_sessions()):
            application.add_session(self.acceptor.add_session(self._with_last_owner(session)))
        self.checkpoints = Checkpoints(
            journal, self.venue, runtime.background, runtime.snapshot_bytes, runtime.is_fork_slow
        )
        days = config.journal.archive_days
        self._retention = None if days is None else Retention(journal, days)
        self.sequencer = Sequencer(
            processor, self.acceptor, journal, self.checkpoints, self.counters, wake
        )
        processor.listeners.extend([application.observe, self.counters.observe])
        processor.non_trading_listeners.extend([log_market_events, self.report_store.observe])
        if config.log.level == "debug":
            processor.listeners.append(log_order_events)
        self._bring_up_to_date(terms, is_new=is_new)
        # It is the same by now, and a second copy of every account would stay for good.
        self.config = replace(self.config, reference_data=self.venue.reference_data)
        processor.may_hold = True

    @cached_property
    def token_owners(self) -> dict[str, TokenOwner]:
        return token_owners(self.registry)

    def turn(self) -> None:
        """After a `Fault`, use only `recover`. After any other exception, nothing at all."""
        self._application.start_turn()
        if self.faults.unattributed_ns:
            self.acceptor.one_at_a_time = self.faults.is_isolating(self.runtime.monotonic_ns())
        try:
            self.sequencer.turn()
        except (Fault, JournalError, OSError, MemoryError):
            raise
        except Exception as error:
            raise self._application.blame() from error

    def is_quiet(self) -> bool:
        """Whether every client has gone, with its last output."""
        return self.sequencer.is_committed() and self.acceptor.is_quiet()

    def delete_old_archives(self) -> None:
        """Between turns, a few times a second. It takes one short step."""
        if self._retention is not None:
            self._retention.step(self.processor.now_ns, self.runtime.monotonic_ns())

    def set_shortage(self, shortage: Shortage | None) -> None:
        """Between turns. None ends it."""
        processor = self.processor
        if processor.shortage is not None:
            processor.listeners.remove(processor.shortage.observe)
        if shortage is not None:
            processor.listeners.append(shortage.observe)
        processor.shortage = shortage
        self.acceptor.set_shortage(shortage)

    # Changes of members, each made in an admin task.

    def amend(self, part: Part, *, is_staged: bool = False) -> None:
        """Put it in force, or change nothing and raise `Reject`."""
        try:
            self._submit_part(part, is_staged=is_staged)
        except Reject as reject:
            self.processor.submit(RecordReject(reject.text))
            raise
        self._register(part.entries)
        stagger(list(self.registry.amended.values()), 8)  # The core takes the lower ranks.
        self.config = replace(self.config, reference_data=self.venue.reference_data)

    def stage(self, to_check: MemberAmendment, packed_part: bytes) -> None:
        """Raises `Reject`."""
        _raise_refusal(self.processor.submit(StageMembers(to_check, packed_part)))

    def unstage(self) -> None:
        self.processor.submit(UnstageMembers())

    def amend_next_staged(self) -> None:
        self.amend(unpack_part(self.venue.staged.parts[0].packed), is_staged=True)

    def refuse_amendment(self, changes: str, operator: str, reason: str, refusal: str) -> None:
        """For the audit trail, when a change that was to be staged is refused."""
        self.processor.submit(AmendMembers(MemberAmendment(), changes, operator, reason))
        self.processor.submit(RecordReject(refusal))

    def amend_sessions(self, changes: dict[str, SessionConfig | None], limits: Limits) -> None:
        for comp_id, terms in changes.items():
            self._amend_session(comp_id, terms)
        self.acceptor.set_limits(limits)
        sessions = {session.comp_id: session for session in self.config.sessions} | changes
        kept = tuple(session for session in sessions.values() if session is not None)
        self.config = replace(self.config, sessions=kept, limits=limits)

    def recover(self, fault: Fault, open_journal: Callable[[], Journal]) -> "Exchange":
        """Throw away all that is not committed, and carry on as a new exchange."""
        self.acceptor.drop_everyone()
        self.journal.log.drain()
        request = self.faults.add(fault, self.runtime.monotonic_ns())
        if request is not None:
            self.journal.quarantine(request)
        return open_exchange(self._file_config, open_journal, self.runtime, self._kept)

    def reopen(self, file: Config, open_journal: Callable[[], Journal]) -> "Exchange":
        """Carry on as a new exchange, as after a stop and a start. Every client must have gone."""
        self.commit_last_turn()
        kept = replace(self._kept, clock=None, applies_file=True)
        return open_exchange(file, open_journal, self.runtime, kept, self.journal)

    def close(self) -> None:
        self.commit_last_turn()
        self.take_snapshot()

    def commit_last_turn(self) -> None:
        """Record the time, and how far output has got."""
        self.checkpoints.stop()
        self.journal.log.drain()
        self._catch_up()
        self.processor.submit(AdvanceClock())
        self.acceptor.keep_time()
        self.sequencer.turn_and_commit()

    def take_snapshot(self) -> None:
        self.checkpoints.take(Inline())

    def _starting_terms(
        self, file: Config, history: History, node: NodeStatus | None, kept: CarriedState
    ) -> StartingTerms:
        return starting_terms(file, history, node, is_asked=kept.applies_file)

    def _register(self, entries: list[RegistryEntry]) -> None:
        self.registry.enter(entries)
        if any(each.heading in (OPERATOR, PARTICIPANT) for each in entries):
            vars(self).pop("token_owners", None)

    def _submit_part(self, part: Part, *, is_staged: bool) -> None:
        command = AmendMembers(part.amendment, part.changes, part.operator, part.reason, is_staged)
        _raise_refusal(self.processor.submit(command))
        self.processor.register_members(part.entries)

    def _finish_staged_change(self) -> None:
        """One that a stop has cut short is completed if it had begun, and otherwise dropped."""
        staged = self.venue.staged
        while staged.parts:
            if not staged.is_begun:
                self.unstage()
            elif not self.processor.engine.has_clearing_work:
                self._submit_part(unpack_part(staged.parts[0].packed), is_staged=True)
            self.sequencer.turn_and_commit()
            self._catch_up()

    def _dropped_sessions(self) -> list[SessionConfig]:
        """A session that has just been dropped from the file may still have orders to expire."""
        listed = {session.comp_id for session in self.config.sessions}
        # A customer must not be sent its broker's notices meanwhile, as it may come back.
        traders = self.venue.reference_data.traders
        customers = {trader.id for trader in traders if trader.dma_accounts is not None}
        return [
            SessionConfig(
                comp_id=name,
                participant=blotter.participant,
                role="dma" if name in customers else "trading",
            )
            for name, blotter in self.venue.blotters.items()
            if name not in listed
        ]

    def _with_last_owner(self, session: SessionConfig) -> SessionConfig:
        """If the file passes a CompID on, what was missed meanwhile is still its last firm's."""
        blotter = self.venue.blotters.get(session.comp_id)
        if blotter is None or blotter.participant == (session.participant or session.comp_id):
            return session
        return session.model_copy(update={"participant": blotter.participant})

    def _amend_session(self, comp_id: str, terms: SessionConfig | None) -> None:
        acceptor = self.acceptor
        if (session := acceptor.sessions.get(comp_id)) is not None:
            acceptor.log_out_if_terms_change(session, terms)
        if terms is not None:
            self._application.add_session(acceptor.add_session(terms, self.processor.now_ns))
            if self.faults.bars(comp_id):
                acceptor.directory.retire(comp_id)
        elif (session := acceptor.directory.retire(comp_id)) is not None:
            self._application.remove_session(session)

    def _catch_up(self) -> None:
        self.processor.finish_jobs()
        while not self.processor.catch_up() or self.processor.engine.has_busy_books:
            self.sequencer.turn_and_commit()

    def _bring_up_to_date(self, terms: StartingTerms, *, is_new: bool) -> None:
        processor, reference_data = self.processor, self.config.reference_data
        processor.interruptions.pre_open_ns = self.config.file.exchange.pre_open_seconds * SECOND_NS
        if not is_new:
            processor.interruptions.start(processor.clock_ns, self._history_check.has_doubts())
            self._history_check.apply(processor)
            if terms.doubt is not None:
                processor.raise_doubt(DoubtCause.TERMS, terms.doubt)
        processor.keep_in_quarantine(self.faults.products, self.faults.symbols)
        self.acceptor.note_lost_connections()
        if not is_new:
            processor.upgrade_logic()
            self._catch_up()
            self._finish_staged_change()
        if is_new or (terms.is_from_file and differs(self.venue.reference_data, reference_data)):
            while processor.engine.has_clearing_work:  # Reference data cannot change in mid-run.
                self.sequencer.turn_and_commit()
            if cause := implausible(self.config, None if is_new else self.venue):
                raise UsageError(f"{self.config.path}: {cause}")
            for event in processor.submit(AdoptReferenceData(reference_data)):
                if isinstance(event, ReferenceDataRejected):
                    raise refusal_of_change(self.config, event.text)
        processor.register_members(terms.entries)
        processor.upgrade_logic()  # A new journal must begin with its reference data.
        self._catch_up()
        self.sequencer.turn_and_commit()
        self.runtime.doubts.clear()
        if self.runtime.node_status is not None:
            note_differences(self.runtime.node_status, self._file_config, terms.differences)
        listed = {session.comp_id: session for session in self.config.sessions}
        for comp_id, session in list(self.acceptor.sessions.items()):
            if session.config is not listed.get(comp_id):
                self._amend_session(comp_id, listed.get(comp_id))
            elif self.faults.bars(comp_id):
                self.acceptor.directory.retire(comp_id)


def open_exchange(
    config: Config,
    open_journal: Callable[[], Journal],
    runtime: Runtime,
    kept: CarriedState | None = None,
    recovered: Journal | None = None,
) -> Exchange:
    """An exchange that is up to date, even if some of the work that it had missed fails."""
    kept = kept or CarriedState()
    while True:
        journal, recovered = recovered or open_journal(), None
        try:
            return Exchange(config, journal, runtime, kept)
        except Fault as fault:
            if is_lack_of_memory(fault):  # No product or session is to blame for that.
                raise
            kept.faults.add(fault, runtime.monotonic_ns())


def _raise_refusal(events: list[Event]) -> None:
    for event in events:
        if isinstance(event, ReferenceDataRejected):
            raise Reject(event.text, event.reason)


def _make_clock(config: Config, journal_ns: int, runtime: Runtime) -> Clock:
    if config.clock is not None:
        start_ns = journal_ns or to_ns(config.clock.start)
        return MovableClock(start_ns, Fraction(config.clock.speed), runtime.monotonic_ns)
    return runtime.wall_clock
