"""What the journal holds. docs/journal.md describes the format; fields are stored by position,
so a new one goes last and has a default."""

from typing import Any, NamedTuple

from msgspec import Struct, field

from gateway.journal.member_registry import MemberRegistry, RegistryEntry


class Span(NamedTuple):
    """A run of one session's sequence numbers, both ends included."""

    epoch: int
    first: int
    last: int


class Disablement(Struct, array_like=True):
    """When the operator shut a session out, who did, and why."""

    time_ns: int
    operator: str
    reason: str


class SessionState(Struct, array_like=True):
    """Where a session's numbering stands. Every reset of it starts a new epoch."""

    epoch: int = 0
    next_in: int = 1
    next_out: int = 1
    unwritten: list[Span] = []  # This epoch's reports that no socket has taken yet.
    backlog: list[Span] = []  # Earlier epochs' reports that are still to be delivered.
    next_parked: int = 1  # The number for a report that must queue behind the backlog.
    checked_ns: int = 0  # The exchange's time up to which scheduled resets have been made.
    is_armed: bool = field(name="is_watched", default=False)  # Logged on with cancel on disconnect.
    disabled: Disablement | None = None
    participant: str = ""  # Whose its reports are,
    first_own: int = 1  # from this number of the epoch on.


class Batch(Struct, array_like=True):
    """The resendable messages that one turn gave one session."""

    comp_id: str
    epoch: int
    numbers: list[int] = []
    frames: list[str] = []


class Quarantine(Struct, array_like=True):
    """A request that made the exchange fail. If it comes again, it is refused and not run."""

    comp_id: str
    fingerprint: str
    cause: str


class Turn(Struct, array_like=True):
    """One turn of the loop. Frames are text with one character for each byte on the wire."""

    time_ns: int = 0
    inbound: list[tuple[str, list[str]]] = []  # Frames by session, with passwords blanked.
    commands: list[Any] = []
    decisions: int = 0  # A checksum of what the engine made of them.
    reports: list[Batch] = []
    notices: list[tuple[str, str]] = []  # Session-level output, for the audit trail alone.
    sessions: dict[str, SessionState] = {}  # Those that changed.
    quarantined: list[Quarantine] = []
    registry: list[RegistryEntry] = field(name="roll", default_factory=list)
    resends: list[tuple[str, Span]] = []  # The numbers that each session was sent again.

    def is_empty(self) -> bool:
        return not (self.inbound or self.commands or self.sessions or self.registry)


class Snapshot(Struct):
    """All that the journal's records before `position` add up to."""

    position: int
    time_ns: int
    reference_data: Any = field(name="charter")
    overrides: Any = field(name="decrees")
    venue: dict[str, Any]
    sessions: dict[str, SessionState]
    index: list[tuple[str, int, int]]  # Entries in the outbox index, by session and epoch.
    quarantined: list[Quarantine] = []
    reports: dict[str, int] = {}  # The sizes of the report files of days not yet run.
    registry: MemberRegistry = field(name="roll", default_factory=MemberRegistry)
