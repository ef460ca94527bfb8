"""Rebuilding the exchange from a snapshot and the turns after it. Nothing here writes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date

import msgspec
import structlog

from gateway.journal.command_rows import read_command
from gateway.journal.digests import Decisions
from gateway.journal.file_log import FileLog
from gateway.journal.member_registry import MemberRegistry
from gateway.journal.packing import unpack
from gateway.journal.records import Quarantine, SessionState, Turn
from gateway.journal.snapshots import BadSnapshotError, SnapshotStore
from gateway.system.errors import JournalError
from gateway.system.memory import is_lack_of_memory
from matching.base.codec import from_fields
from matching.base.old_decisions import LOGIC_VERSION
from matching.engine import Engine, new_engine
from matching.model.commands import AdoptReferenceData, UpgradeLogic
from matching.model.events import Event
from matching.model.reference_data import ReferenceData
from matching.snapshot.venue import restore_venue

log = structlog.get_logger()


class _TurnTime(msgspec.Struct, array_like=True):
    time_ns: int


@dataclass
class History:
    """What the journal adds up to so far. An empty journal has no engine."""

    engine: Engine | None = None
    position: int = 0  # Of the newest snapshot.
    time_ns: int = 0
    sessions: dict[str, SessionState] = field(default_factory=dict)
    index: list[tuple[str, int, int]] = field(default_factory=list)  # As of the start.
    quarantined: list[Quarantine] = field(default_factory=list)
    reports: dict[str, int] = field(default_factory=dict)  # As of the start, too.
    registry: MemberRegistry = field(default_factory=MemberRegistry)
    record_index: list[tuple[str, int, int]] = field(default_factory=list)  # Format 1's `index`.
    bad_snapshots: list[int] = field(default_factory=list)
    observe: Callable[[list[Event]], None] | None = None  # Called for each replayed command.

    def last_run(self) -> date | None:
        """The latest trading day whose daily run has finished."""
        return None if self.engine is None else self.engine.venue.house.state.last_run

    def note(self, turn: Turn) -> None:
        """Take in all of a turn but its commands."""
        self.time_ns = turn.time_ns
        self.sessions.update(turn.sessions)
        self.quarantined += turn.quarantined
        self.registry.enter(turn.registry)

    def replay(self, turn: Turn, source: FileLog, position: int) -> None:
        self.note(turn)
        decisions = Decisions()
        try:
            for row in turn.commands:
                command, time_ns = read_command(row)
                if isinstance(command, UpgradeLogic):
                    _require_logic(command.version, source.where(position))
                if self.engine is None:
                    assert isinstance(command, AdoptReferenceData)
                    self.engine = new_engine(command.reference_data, time_ns)
                events = self.engine.execute(command, time_ns)
                decisions.add(events, self.engine.venue)
                if self.observe is not None:
                    self.observe(events)
        except (JournalError, OSError):
            raise
        except Exception as error:
            if is_lack_of_memory(error):
                raise
            raise _diverged(source.where(position), f"a command fails: {error!r}") from error
        if decisions.take() != turn.decisions:
            raise _diverged(source.where(position), "its commands are decided differently now")


def load_snapshot(store: SnapshotStore, positions: list[int]) -> History:
    """The first of these snapshots that is sound, or else the empty history."""
    bad: list[int] = []
    for position in positions:
        try:
            return replace(_restore(store, position), bad_snapshots=bad)
        except BadSnapshotError as error:
            log.warning("snapshot_skipped", file=store.where(position), cause=str(error))
            bad.append(position)
    return History(bad_snapshots=bad)


def read_turn(record: bytes, source: FileLog, position: int) -> Turn:
    try:
        return unpack(record, Turn)
    except msgspec.DecodeError as error:
        raise _diverged(source.where(position), f"it cannot be read: {error}") from error


def time_at(source: FileLog, position: int) -> int | None:
    """The time of a record, or None if it cannot be read."""
    try:
        record = source.read(position)
        return None if record is None else unpack(record, _TurnTime).time_ns
    except msgspec.DecodeError:
        return None


def read_turns(source: FileLog, start: int) -> Iterator[tuple[int, Turn]]:
    for position, record in source.records(start):
        yield position, read_turn(record, source, position)


def replay(source: FileLog, history: History) -> Iterator[tuple[int, Turn]]:
    """Bring `history` up to the end of the log, giving each turn once it has been checked."""
    return ((position, turn) for position, _, turn in replay_records(source, history))


def replay_records(source: FileLog, history: History) -> Iterator[tuple[int, bytes, Turn]]:
    """As `replay`, with each turn's record."""
    for position, record in source.records(history.position):
        turn = read_turn(record, source, position)
        history.replay(turn, source, position)
        yield position, record, turn
    # Even a damaged snapshot shows how far the log once reached.
    if history.bad_snapshots and max(history.bad_snapshots) > source.end:
        raise JournalError(
            f"the journal ends at position {source.end}, but a snapshot was taken at "
            f"{max(history.bad_snapshots)}; restore the data folder from a backup"
        )


def _restore(store: SnapshotStore, position: int) -> History:
    snapshot = store.load(position)
    try:
        _require_logic(snapshot.venue["logic_version"], store.where(position))
        # Nothing else looks at these rows before an order or the next snapshot needs them.
        msgspec.convert(snapshot.venue["positions"], list[tuple[str, str, int, int]])
        months = [row for row in snapshot.venue["contracts"] if len(row) > 2]
        msgspec.convert(months, list[tuple[str, str, str, object, object]])
        venue = restore_venue(
            from_fields(ReferenceData, snapshot.reference_data), snapshot.overrides, snapshot.venue
        )
    except JournalError:
        raise
    except Exception as error:
        if is_lack_of_memory(error):  # It does not show that the snapshot is bad.
            raise
        raise BadSnapshotError(f"it does not describe an exchange: {error!r}") from error
    return History(
        Engine(venue),
        position,
        snapshot.time_ns,
        snapshot.sessions,
        snapshot.pieces,
        snapshot.quarantined,
        snapshot.reports,
        snapshot.registry,
        snapshot.record_index,
    )


def _require_logic(version: int, where: str) -> None:
    if version > LOGIC_VERSION:
        raise JournalError(
            f"{where} was decided by logic version {version}, and this program knows up to "
            f"{LOGIC_VERSION}; run the newer release of zaraba that wrote it"
        )


def _diverged(where: str, cause: str) -> JournalError:
    return JournalError(
        f"{where}: the record does not replay as it ran ({cause}), so carrying on could "
        "contradict what clients were told; run the release of zaraba that wrote it, stop that "
        "cleanly so that it takes a snapshot, and report this as a fault"
    )
