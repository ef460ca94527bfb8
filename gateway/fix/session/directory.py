"""The sessions that may log on, and those that no longer may."""

from collections.abc import Callable
from typing import Final, final

from gateway.config.networks import is_within
from gateway.config.tables import Limits, SessionConfig
from gateway.fix.session.binding import load_dictionary
from gateway.fix.session.resets import Resets
from gateway.fix.session.session import FixSession
from gateway.fix.session.settings import read_acceptor_settings
from gateway.fix.wire.dictionaries import raw_tags
from gateway.fix.wire.versions import VERSIONS
from gateway.journal.journal import Journal
from matching.base.work import Work
from matching.rulebook.schedule import TradingDay

# A Logon is answered under these, so a connection cannot outlast a change to one.
LOGON_TERMS: Final = ("version", "strict", "role", "participant", "password", "certificate_name")


@final
class Directory:
    def __init__(
        self,
        comp_id: str,
        limits: Limits,
        journal: Journal,
        work: Work,
        on_change: Callable[[FixSession], None],
    ) -> None:
        self.sessions: Final[dict[str, FixSession]] = {}
        self.resets: Final = Resets()
        # One that comes back carries on from here, which may be ahead of the journal.
        self._retired: Final[dict[str, FixSession]] = {}
        self._comp_id: Final = comp_id
        self._settings: Final = read_acceptor_settings()
        self._limits: Final = limits
        self._journal: Final = journal
        self._work: Final = work
        self._on_change: Final = on_change
        self._trading_day_ns = (0, 0)

    def prepare(self, config: SessionConfig) -> None:
        """The slow part of admitting the first session of its kind. Any thread may call it."""
        raw_tags(config.version)
        load_dictionary(VERSIONS[config.version], config.strict, self._settings)

    def admit(self, config: SessionConfig, since_ns: int) -> FixSession:
        """Add it, or give it new terms. It is owed no daily reset from before `since_ns`."""
        session = self.sessions.get(config.comp_id) or self._retired.pop(config.comp_id, None)
        if session is None:
            session = FixSession(
                config,
                self._comp_id,
                self._settings,
                self._limits,
                self._journal,
                self._work,
                self._on_change,
            )
        else:
            session.adopt(config, self._settings)
        session.continuity.trading_day_ns = self._trading_day_ns
        self.sessions[config.comp_id] = session
        self.resets.add(session, since_ns)
        return session

    def follow_day(self, day: TradingDay, *, is_new: bool) -> None:
        """With a new trading day, the core has forgotten the ids of finished orders."""
        self._trading_day_ns = (day.starts_ns, day.ends_ns)
        for session in (self.sessions | self._retired).values():
            session.continuity.trading_day_ns = self._trading_day_ns
            if is_new:
                session.continuity.note_new_day()
                self._on_change(session)

    def retire(self, comp_id: str) -> FixSession | None:
        session = self.sessions.pop(comp_id, None)
        if session is not None:
            self._retired[comp_id] = session
            self.resets.remove(session)
        return self._retired.get(comp_id)


def cause_to_log_out(old: SessionConfig, new: SessionConfig | None, host: str) -> str | None:
    """Why a session that is logged on from that host cannot stay so, under its new terms."""
    if new is None:
        return "the exchange's operator has removed this session"
    changed = [key for key in LOGON_TERMS if getattr(old, key) != getattr(new, key)]
    if new.allow_from is not None and not is_within(host, new.allow_from):
        changed.append("allow_from")
    if not changed:
        return None
    return f"the exchange's operator has changed this session's {', '.join(changed)}"
