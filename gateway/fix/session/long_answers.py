"""Answers that take many turns. The sessions that are waiting for one share a step of each turn."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, final

from gateway.fix.session.costs import VISIT
from gateway.fix.session.session import FixSession
from matching.base.work import LOOK, STEP, Work

# Each item does a little of the answer, and adds what that cost to the count of work. The market
# moves between items, so no dictionary or list that it changes may be iterated across one.
Steps = Iterator[None]

LEAST_SHARE: Final = STEP // 10


@final
class LongAnswers:
    def __init__(self, work: Work, wake: Callable[[], None]) -> None:
        self._work: Final = work
        self._wake: Final = wake
        self._queues: Final[dict[FixSession, deque[Steps]]] = {}
        self._first_steps: Final[dict[FixSession, int]] = {}  # What each is allowed in this turn.

    def start(self, session: FixSession, steps: Steps) -> None:
        """A short answer is sent at once, unless an earlier one of the session's is unfinished.

        Each further session that asks in a turn gets half as much at once, however many ask.
        """
        queue = self._queues.setdefault(session, deque())
        queue.append(steps)
        if len(queue) == 1:
            allowed = self._first_steps
            self._advance(session, allowed.setdefault(session, max(STEP >> len(allowed), VISIT)))

    def unfinished(self, session: FixSession) -> int:
        return len(self._queues[session]) if session in self._queues else 0

    def forget(self, session: FixSession) -> None:
        self._queues.pop(session, None)

    def finish_turn(self) -> None:
        """An answer goes on only while its client keeps up."""
        self._first_steps.clear()
        ready = [
            session
            for session in self._queues
            if session.connection is not None and session.connection.has_room()
        ]
        until = self._work.units + STEP
        for session in ready:
            if self._work.units >= until:
                self._wake()
                return
            self._advance(session, max(STEP // len(ready), LEAST_SHARE))
            self._work.add(VISIT)

    def _advance(self, session: FixSession, share: int) -> None:
        work, queue = self._work, self._queues.pop(session)
        until = work.units + share
        while queue and work.units < until:
            work.add(LOOK)
            if next(queue[0], True):
                queue.popleft()
        if queue:
            self._queues[session] = queue  # Behind the others.
            self._wake()
