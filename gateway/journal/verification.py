"""Checking a journal from end to end, without writing to it."""

from contextlib import suppress
from dataclasses import dataclass, field

from gateway.journal.digests import state_digest
from gateway.journal.disk import Disk
from gateway.journal.file_log import FileLog, NotKeptError
from gateway.journal.member_registry import MemberRegistry
from gateway.journal.recovery import History, load_snapshot, replay, time_at
from gateway.journal.snapshots import SnapshotStore
from gateway.system.clock import from_ns
from gateway.system.errors import JournalError


@dataclass(frozen=True)
class Verification:
    digest: str
    time_ns: int
    utc_offset_s: int
    turns: int
    commands: int
    snapshots_checked: int
    from_the_start: bool
    end: int  # The position after the last whole record.
    registry: MemberRegistry = field(compare=False)
    kept_from_ns: int | None = None  # The time of the oldest record, if older ones are deleted.

    def kept_from(self) -> str | None:
        time_ns = self.kept_from_ns
        return None if time_ns is None else from_ns(time_ns, self.utc_offset_s).isoformat()


def verify(disk: Disk) -> Verification | None:
    """Replay all the history that is kept, if any, comparing each snapshot on the way."""
    with suppress(NotKeptError):  # The second try begins at a snapshot.
        return _verify(disk)
    return _verify(disk)


def _verify(disk: Disk) -> Verification | None:
    store = SnapshotStore(disk)
    positions = store.positions()  # First, so that none is newer than the log as we find it.
    source = FileLog(disk)
    start = source.start
    kept_from_ns = time_at(source, start) if start else None
    usable = [position for position in positions if position >= start]
    history = History() if start == 0 else load_snapshot(store, usable)
    for position, _ in source.records(start):  # A restore reads these too, for its index.
        if position >= history.position:
            break
    turns = commands = checked = 0
    for _, turn in replay(source, history):
        turns += 1
        commands += len(turn.commands)
        if source.end in usable:
            checked += _compare(store, source.end, history)
    if positions and positions[-1] > source.end:
        raise JournalError(
            f"{store.where(positions[-1])} is later than the end of the journal, at position "
            f"{source.end}; restore the data folder from a backup"
        )
    if history.engine is None:
        return None
    venue, time_ns, registry = history.engine.venue, history.time_ns, history.registry
    digest, offset_s = state_digest(venue), venue.schedule.utc_offset_s(time_ns)
    return Verification(
        digest,
        time_ns,
        offset_s,
        turns,
        commands,
        checked,
        start == 0,
        source.end,
        registry,
        kept_from_ns,
    )


def _compare(store: SnapshotStore, position: int, replayed: History) -> bool:
    stored = load_snapshot(store, [position])
    if stored.engine is None or replayed.engine is None:
        return False
    if state_digest(stored.engine.venue) != state_digest(replayed.engine.venue):
        raise JournalError(
            f"{store.where(position)} differs from a replay of the journal up to it; "
            "move it away, so that a start uses the journal, and report this as a fault"
        )
    return True
