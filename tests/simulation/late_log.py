"""A log that commits some time after it is asked to, as a replicated one would."""

from collections import deque


class LateLog:
    def __init__(self, log, *, is_late):
        self.is_late = is_late
        self.waiting = deque()
        self._log = log

    def __getattr__(self, name):
        return getattr(self._log, name)

    def append(self, record, committed, *, more_to_come=False):
        if more_to_come:  # As the file log does: the last turn is let out after this is sealed.
            self.commit_next()
        self.waiting.append((record, committed))
        if not self.is_late:
            self.commit_next()

    def commit_next(self):
        if self.waiting:
            self._log.append(*self.waiting.popleft())

    def drain(self):
        while self.waiting:
            self.commit_next()
