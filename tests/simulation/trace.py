"""What happened in a run: the last of it in full, and some counts."""

from collections import Counter, deque

LINES_KEPT = 40


class Trace:
    def __init__(self, echo=None):
        self.figures = Counter()
        self.latest = deque(maxlen=LINES_KEPT)
        self._echo = echo

    def note(self, *facts):
        line = " ".join(map(str, facts))
        self.latest.append(line)
        if self._echo:
            self._echo(line)

    def count(self, what, times=1):
        self.figures[what] += times
