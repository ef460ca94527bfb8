"""The exchange as a standby shows it: every part is there to be read, and none takes a turn."""

import structlog

from gateway.config import Config
from gateway.exchange.exchange import Exchange, Host, differs
from gateway.journal.journal import Journal
from gateway.journal.member_registry import RollEntry
from gateway.journal.records import SessionState, Turn
from gateway.members.merge import merge_file
from gateway.system.errors import UsageError
from matching.base.rejects import Reject
from matching.control.adoption_checks import check_charter
from matching.model.reference_data import Charter
from matching.rulebook.schedule import Schedule

log = structlog.get_logger()


class Standby(Exchange):
    is_primary = False

    def __init__(self, config: Config, journal: Journal, host: Host) -> None:
        super().__init__(config, journal, host)
        self._conflict: str | None = None  # Between its file and what the admin API has changed.
        self._charter: Charter | None = None  # Whose members are shown, unless the roll is newer.
        self._unshown: dict[str, SessionState] = {}  # Sessions that have moved since the last tick.

    def note(self, turn: Turn) -> None:
        """The journal has applied this turn of the primary's."""
        self.clerk.now_ns = turn.time_ns
        self._unshown |= turn.sessions
        if turn.roll:
            self._charter = None
        self.checkpoints.take_if_due()

    def turn(self) -> None:
        if self._charter is not self.venue.charter:
            self._follow_members()
            self._unshown |= self.journal.history.sessions  # One may have come back.
        self.acceptor.follow(self._unshown)
        self._unshown.clear()
        self.sequencer.answer_errands()

    def objection(self) -> str | None:
        """Why this node's file would be refused, were it to take over now."""
        venue, charter = self.venue, self.config.charter
        if self._conflict is not None or not differs(venue.charter, charter):
            return self._conflict
        try:
            check_charter(venue, charter, Schedule(charter.rulebook, venue.schedule.changes))
        except Reject as reject:
            return reject.text
        return None

    def wind_up(self) -> None:
        """There is nothing of its own to commit."""

    def _bring_up_to_date(self, entries: list[RollEntry], *, is_new: bool) -> None:
        self.acceptor.is_taking_logons = False

    def _follow_members(self) -> None:
        self._charter = charter = self.venue.charter
        self.roll = self.journal.history.roll.copy()
        try:
            self.config, entries = merge_file(self._as_filed, self.roll, charter)
        except UsageError as refusal:
            self._conflict, is_different = str(refusal), True
        else:
            self._conflict = None
            is_different = bool(entries) or differs(charter, self.config.charter)
            listed = {session.comp_id: session for session in self.config.sessions}
            for comp_id in self.acceptor.sessions | listed:
                self._amend_session(comp_id, listed.get(comp_id))
        assert self.host.standing is not None
        self.host.standing.is_file_different = is_different
        if is_different:
            log.warning(
                "configuration_differs", file=str(self.config.path), refusal=self.objection()
            )
