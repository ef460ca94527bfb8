"""When each session's daily reset of its sequence numbers falls due."""

from datetime import time

from gateway.fix.session.session import FixSession
from matching.rulebook.local_time import DAY_S, LocalTime
from matching.rulebook.model import Zone


class Resets:
    """A reset is committed with the first turn that reaches its time, so none is ever half made."""

    def __init__(self) -> None:
        self._checked_ns: dict[FixSession, int] = {}
        self._zone: Zone | None = None
        self._next_ns = 0

    def add(self, session: FixSession, journal_ns: int) -> None:
        """A time that the journal has passed is not owed a reset, even if it is newly set."""
        if session.config.reset_time is not None:
            self._checked_ns[session] = session.checked_ns and max(session.checked_ns, journal_ns)
            self._next_ns = 0
        else:
            self.remove(session)

    def remove(self, session: FixSession) -> None:
        self._checked_ns.pop(session, None)
        if session.checked_ns:
            session.note_checked(0)

    def take_due(self, now_ns: int, zone: Zone) -> list[FixSession]:
        if not self._checked_ns or (now_ns < self._next_ns and zone is self._zone):
            return []
        local_time = LocalTime(zone)
        due: list[FixSession] = []
        coming: list[int] = []
        for session, checked_ns in list(self._checked_ns.items()):
            reset_time = session.config.reset_time
            assert reset_time is not None
            if not checked_ns:
                session.note_checked(now_ns)
            elif _first_after(checked_ns, reset_time, local_time) <= now_ns:
                session.note_checked(now_ns)
                due.append(session)
            self._checked_ns[session] = now_ns
            coming.append(_first_after(now_ns, reset_time, local_time))
        self._zone, self._next_ns = zone, min(coming)
        return due


def _first_after(time_ns: int, reset_time: time, local_time: LocalTime) -> int:
    clock_s = reset_time.hour * 3600 + reset_time.minute * 60 + reset_time.second
    day = local_time.day_at(time_ns)
    today_ns = local_time.instant_ns(day, clock_s)
    return today_ns if today_ns > time_ns else local_time.instant_ns(day, DAY_S + clock_s)
