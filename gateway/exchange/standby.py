"""The exchange as a standby shows it: every part is there to be read, and none takes a turn."""

from dataclasses import replace

from gateway.config import Config
from gateway.exchange.exchange import Exchange, Runtime
from gateway.exchange.terms import StartingTerms, note_differences, terms_in_force
from gateway.journal.journal import Journal
from gateway.journal.member_registry import RegistryEntry
from gateway.journal.records import SessionState, Turn
from gateway.journal.recovery import History
from gateway.members.checks import with_sessions
from gateway.members.rows import LIMITS, SESSION, SETTINGS


class Standby(Exchange):
    is_primary = False

    def __init__(self, config: Config, journal: Journal, runtime: Runtime) -> None:
        self._unshown: dict[str, SessionState] = {}  # Sessions that have moved since the last tick.
        self._must_compare = self._has_new_sessions = False
        self.is_outdated = False  # It has other settings built in than those now in force.
        super().__init__(config, journal, runtime)

    def note(self, turn: Turn) -> None:
        """The journal has applied this turn of the primary's."""
        self.processor.now_ns = self.processor.clock_ns = turn.time_ns
        self._unshown |= turn.sessions
        if turn.registry:
            self._note_members(turn.registry)
        self.checkpoints.take_if_due()

    def turn(self) -> None:
        in_force = self.venue.reference_data
        # Only new reference data replaces the view of the accounts.
        self._must_compare |= self.config.reference_data.accounts is not in_force.accounts
        if self._must_compare and not self.venue.staged.is_begun:
            self._show(terms_in_force(self._file_config, self.journal.history))
        elif self.config.reference_data is not in_force:
            self.config = replace(self.config, reference_data=in_force)
        if self._has_new_sessions:
            self.config = with_sessions(self.config, self.registry)
            self._follow_sessions()
        self.acceptor.follow(self._unshown)
        self._unshown.clear()
        self.sequencer.answer_admin_tasks()

    def commit_last_turn(self) -> None:
        """There is nothing of its own to commit."""

    def _starting_terms(self, file: Config, history: History, *_: object) -> StartingTerms:
        return terms_in_force(file, history)

    def _bring_up_to_date(self, terms: StartingTerms, *, is_new: bool) -> None:
        self.acceptor.is_taking_logons = False
        self._show(terms)

    def _note_members(self, entries: list[RegistryEntry]) -> None:
        """Comparing the file goes through every member, so it is done only if it could tell."""
        filed_row = self.registry.filed_row
        self._must_compare |= not self._is_same_file or any(
            each.filed != filed_row(each.heading, each.id) for each in entries
        )
        self._has_new_sessions |= any(each.heading in (SESSION, LIMITS) for each in entries)
        self.is_outdated |= any(each.heading == SETTINGS for each in entries)
        self._register(entries)

    def _show(self, terms: StartingTerms) -> None:
        self.config = replace(terms.config, reference_data=self.venue.reference_data)
        self.registry, self._is_same_file = terms.registry, terms.is_same_file
        self._must_compare, self._has_new_sessions = False, True
        vars(self).pop("token_owners", None)
        assert self.runtime.node_status is not None
        note_differences(self.runtime.node_status, self._file_config, terms.differences)

    def _follow_sessions(self) -> None:
        listed = {session.comp_id: session for session in self.config.sessions}
        for comp_id in self.acceptor.sessions | listed:
            self._amend_session(comp_id, listed.get(comp_id))
        self._unshown |= self.journal.history.sessions  # One may have come back.
        self._has_new_sessions = False
