"""When each session's daily reset of its sequence numbers falls due."""

from datetime import time
from functools import cache, partial
from typing import Final

from gateway.fix.session.session import FixSession
from matching.rulebook.local_time import DAY_S, LocalTime
from matching.rulebook.model import Zone

# As a session's `checked_ns`: its time has come, and its reset is still to be made.
OWED: Final = 1


class Resets:
    """The first turn that reaches a reset's time commits that it is owed, so no crash loses one."""

    def __init__(self) -> None:
        self.owed: Final[dict[FixSession, None]] = {}
        self._checked_ns: dict[FixSession, int] = {}
        self._zone: Zone | None = None
        self._next_ns = 0

    def add(self, session: FixSession, journal_ns: int) -> None:
        """A time that the journal has passed is not owed a reset, even if it is newly set."""
        if session.config.reset_time is not None:
            self._checked_ns[session] = session.checked_ns and max(session.checked_ns, journal_ns)
            self._next_ns = 0
            if session.checked_ns == OWED:
                self.owed[session] = None
        else:
            self.remove(session)

    def remove(self, session: FixSession) -> None:
        self._checked_ns.pop(session, None)
        self.owed.pop(session, None)
        if session.checked_ns:
            session.note_checked(0)

    def note_made(self, session: FixSession) -> None:
        del self.owed[session]
        session.note_checked(self._checked_ns[session])

    def find_due(self, now_ns: int, zone: Zone) -> None:
        if not self._checked_ns or (now_ns < self._next_ns and zone is self._zone):
            return
        local_time = LocalTime(zone)
        # Many sessions share a time, and were last looked at together.
        first_after = cache(partial(_first_after, local_time=local_time))
        coming: list[int] = []
        for session, checked_ns in list(self._checked_ns.items()):
            reset_time = session.config.reset_time
            assert reset_time is not None
            if not checked_ns:
                session.note_checked(now_ns)
            elif first_after(checked_ns, reset_time) <= now_ns:
                session.note_checked(OWED)
                self.owed[session] = None
            self._checked_ns[session] = now_ns
            coming.append(first_after(now_ns, reset_time))
        self._zone, self._next_ns = zone, min(coming)


def _first_after(time_ns: int, reset_time: time, local_time: LocalTime) -> int:
    clock_s = reset_time.hour * 3600 + reset_time.minute * 60 + reset_time.second
    day = local_time.day_at(time_ns)
    today_ns = local_time.instant_ns(day, clock_s)
    return today_ns if today_ns > time_ns else local_time.instant_ns(day, DAY_S + clock_s)
