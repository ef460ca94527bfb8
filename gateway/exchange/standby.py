"""The exchange as a standby shows it: every part is there to be read, and none takes a turn."""

import structlog

from gateway.config import Config
from gateway.exchange.exchange import Exchange, Runtime, differs, implausible
from gateway.journal.journal import Journal
from gateway.journal.member_registry import RegistryEntry
from gateway.journal.records import SessionState, Turn
from gateway.members.merge import merge_file
from gateway.system.errors import UsageError
from matching.base.rejects import Reject
from matching.model.reference_data import ReferenceData
from matching.query import check_reference_data
from matching.rulebook.schedule import Schedule

log = structlog.get_logger()


class Standby(Exchange):
    is_primary = False

    def __init__(self, config: Config, journal: Journal, runtime: Runtime) -> None:
        super().__init__(config, journal, runtime)
        self._conflict: str | None = None  # Between its file and what the admin API has changed.
        self._shown: ReferenceData | None = None  # Its members, unless the registry is newer.
        self._unshown: dict[str, SessionState] = {}  # Sessions that have moved since the last tick.

    def note(self, turn: Turn) -> None:
        """The journal has applied this turn of the primary's."""
        self.processor.now_ns = turn.time_ns
        self._unshown |= turn.sessions
        if turn.registry:
            self._shown = None
        self.checkpoints.take_if_due()

    def turn(self) -> None:
        if self._shown is not self.venue.reference_data:
            self._follow_members()
            self._unshown |= self.journal.history.sessions  # One may have come back.
        self.acceptor.follow(self._unshown)
        self._unshown.clear()
        self.sequencer.answer_admin_tasks()

    def takeover_refusal(self) -> str | None:
        """Why this node's file would be refused, were it to take over now."""
        venue, own = self.venue, self.config.reference_data
        if self._conflict is not None or not differs(venue.reference_data, own):
            return self._conflict
        try:
            check_reference_data(venue, own, Schedule(own.rulebook, venue.schedule.changes))
        except Reject as reject:
            return reject.text
        return implausible(self.config, venue)

    def commit_last_turn(self) -> None:
        """There is nothing of its own to commit."""

    def _bring_up_to_date(self, entries: list[RegistryEntry], *, is_new: bool) -> None:
        self.acceptor.is_taking_logons = False

    def _follow_members(self) -> None:
        self._shown = reference_data = self.venue.reference_data
        self.registry = self.journal.history.registry.copy()
        try:
            self.config, entries = merge_file(self._file_config, self.registry, reference_data)
        except UsageError as refusal:
            self._conflict, is_different = str(refusal), True
        else:
            self._conflict = None
            is_different = bool(entries) or differs(reference_data, self.config.reference_data)
            listed = {session.comp_id: session for session in self.config.sessions}
            for comp_id in self.acceptor.sessions | listed:
                self._amend_session(comp_id, listed.get(comp_id))
        assert self.runtime.node_status is not None
        self.runtime.node_status.is_file_different = is_different
        if is_different:
            cause = self.takeover_refusal()
            log.warning("configuration_differs", file=str(self.config.path), refusal=cause)
