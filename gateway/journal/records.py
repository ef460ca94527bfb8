"""What the journal holds. docs/journal.md describes the format; fields are stored by position,
so a new one goes last and has a default."""

from typing import Annotated, Any, NamedTuple

from msgspec import Meta, Struct, field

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


# What can break a session's numbering: it is new to this data folder; we have reset it; the folder
# is a copy, or may be one; or the client has shown that we once sent more than we know of.
NEW, RESET, RESTORE, SUSPECTED, AHEAD = "new", "reset", "restore", "suspected", "ahead"


class Break(Struct, array_like=True, frozen=True):
    """The latest break in a session's numbering. Its times are real, not the exchange's."""

    cause: str = ""  # Empty once the client is in step again.
    time_ns: int = 0
    forgotten_ns: int = 0  # The ids of requests from before this may no longer be known.
    refused_from: int = 0  # If set, a Logon with this number or more has not been reset.
    stale_before_ns: int = 0  # On the client's clock: a resend of anything earlier is refused.
    is_day_incomplete: bool = False  # Requests of this trading day may have run, and been lost.


class Loss(Struct, array_like=True, frozen=True):
    """Where the records ended at a restore. A client may have been told of more."""

    until_ns: int  # On the exchange's clock.
    last_exec_id: int
    last_trade_id: int
    found_ns: int  # The real time of the start.


class SessionState(Struct, array_like=True):
    """Where a session's numbering stands. Every reset of it starts a new epoch."""

    epoch: int = 0
    next_in: int = 1
    next_out: int = 1
    # The ranges below may take in the numbers of messages that are not reports.
    unwritten: list[Span] = []  # This epoch's reports that no socket has taken yet.
    backlog: list[Span] = []  # Earlier epochs' reports that are still to be delivered.
    next_parked: int = 1  # The number for a report that must queue behind the backlog.
    # The exchange's time up to which scheduled resets have been made, or 1 while one is owed.
    checked_ns: int = 0
    is_armed: bool = field(name="is_watched", default=False)  # Logged on with cancel on disconnect.
    disabled: Disablement | None = None
    participant: str = ""  # Whose its reports are,
    first_own: int = 1  # from this number of the epoch on.
    # The reports from the one number to the other are not known to have been taken in.
    unconfirmed_from: int = 0
    last_report: int = 0
    repeats: list[Span] = []  # The parts of the backlog that have been written once.
    last_break: Break | None = None
    undelivered: int | None = None  # Reports never written. Format 1 has ranges of nothing else.
    parking_epoch: int | None = None  # That of `next_parked`. In format 1, always the one before.
    losses: list[Loss] | None = None  # Those that the client has yet to confirm being told of.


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
    record_index: list[tuple[str, int, int]] = field(name="index")  # Format 1's outbox index.
    quarantined: list[Quarantine] = []
    # The sizes of the report files of days not yet run. A start makes each file that long.
    reports: dict[str, Annotated[int, Meta(ge=0, le=2**40)]] = {}
    registry: MemberRegistry = field(name="roll", default_factory=MemberRegistry)
    pieces: list[tuple[str, int, int]] = []  # Entries in the outbox index, by session and epoch.
