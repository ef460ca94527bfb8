"""The exchange as a standby shows it: every part is there to be read, and none takes a turn."""

from dataclasses import replace

import structlog

from gateway.config import Config
from gateway.exchange.exchange import Exchange, Runtime, differs, implausible, registry_of
from gateway.journal.journal import Journal
from gateway.journal.member_registry import RegistryEntry
from gateway.journal.records import SessionState, Turn
from gateway.members.checks import tables_of
from gateway.members.merge import merge_file
from gateway.members.rows import LIMITS, SESSION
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
        self._shown: ReferenceData | None = None  # As its file was last merged. None to do it anew.
        self._is_same_file = False  # As the primary's, so that a change need only be copied.
        self._has_new_sessions = False
        self._has_merged_staged = False
        self._unshown: dict[str, SessionState] = {}  # Sessions that have moved since the last tick.

    def note(self, turn: Turn) -> None:
        """The journal has applied this turn of the primary's."""
        self.processor.now_ns = self.processor.clock_ns = turn.time_ns
        self._unshown |= turn.sessions
        if turn.registry:
            self._note_members(turn.registry)
        self.checkpoints.take_if_due()

    def turn(self) -> None:
        shown, in_force = self._shown, self.venue.reference_data
        # Only new reference data replaces the view of the accounts.
        if shown is None or shown.accounts is not in_force.accounts:
            self._merge_members()
        elif self._is_same_file:
            self._copy_members()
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

    def _note_members(self, entries: list[RegistryEntry]) -> None:
        """Merging the file checks every member, so it is done only where it could tell anything."""
        is_begun, filed_row = self.venue.staged.is_begun, self.registry.filed_row
        if self._is_same_file and all(
            each.filed == filed_row(each.heading, each.id) for each in entries
        ):
            self.registry.enter(entries)
            self._has_new_sessions |= any(each.heading in (SESSION, LIMITS) for each in entries)
        elif not (is_begun and self._has_merged_staged):
            self._shown = None

    def _copy_members(self) -> None:
        if self.config.reference_data is not self.venue.reference_data:
            self.config = replace(self.config, reference_data=self.venue.reference_data)
        if self._has_new_sessions:
            rows = {heading: self.registry.in_force(heading) for heading in (SESSION, LIMITS)}
            tables = tables_of(self._file_config, rows)
            self.config = replace(self.config, sessions=tables[SESSION], limits=tables[LIMITS])
            self._follow_sessions()

    def _follow_sessions(self) -> None:
        listed = {session.comp_id: session for session in self.config.sessions}
        for comp_id in self.acceptor.sessions | listed:
            self._amend_session(comp_id, listed.get(comp_id))
        self._unshown |= self.journal.history.sessions  # One may have come back.
        self._has_new_sessions = False

    def _merge_members(self) -> None:
        self._shown = reference_data = self.venue.reference_data
        self._has_merged_staged = self.venue.staged.is_begun
        self.registry = registry_of(self.journal.history)
        try:
            self.config, entries = merge_file(self._file_config, self.registry, reference_data)
        except UsageError as refusal:
            self._conflict, is_different = str(refusal), True
        else:
            self._conflict = None
            is_different = bool(entries) or differs(reference_data, self.config.reference_data)
            self._follow_sessions()
        self._is_same_file = not is_different
        if self._has_merged_staged:  # It can be told only once the change is complete.
            return
        assert self.runtime.node_status is not None
        self.runtime.node_status.is_file_different = is_different
        if is_different:
            cause = self.takeover_refusal()
            log.warning("configuration_differs", file=str(self.config.path), refusal=cause)
