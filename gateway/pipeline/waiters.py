"""Gives its turn to whatever waits for the books' jobs, which might otherwise overlap for ever.

A session whose job has been in a waiter's way may begin no other until that waiter is done.
"""

from typing import Final, Self

from matching.query import Job


class Waiter:
    def __init__(self, held_back: dict[str, int]) -> None:
        """`held_back` is shared by all waiters: by CompID, how many hold the session back."""
        self._held_back: Final = held_back
        self._sessions: Final[set[str]] = set()

    def waits_for(self, job: Job | None) -> bool:
        """Whether there is one."""
        if job is None:
            return False
        for comp_id in job.traders:
            if comp_id not in self._sessions:
                self._sessions.add(comp_id)
                self._held_back[comp_id] = self._held_back.get(comp_id, 0) + 1
        return True

    def finish(self) -> None:
        """It may then wait afresh."""
        while self._sessions:
            comp_id = self._sessions.pop()
            self._held_back[comp_id] -= 1
            if not self._held_back[comp_id]:
                del self._held_back[comp_id]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.finish()
