"""The answer to a ResendRequest, read from the journal a slice at a time."""

from gateway.fix.wire.message import Route, Sent, sending_time
from gateway.journal.journal import Journal
from gateway.journal.records import Span


class Resend:
    def __init__(self, journal: Journal, route: Route, span: Span, first_own: int) -> None:
        """Numbers before `first_own` were another firm's, and are skipped."""
        self._journal = journal
        self._route = route
        self._epoch, self._last = span.epoch, span.last
        self._unread = max(span.first, first_own)
        self._unanswered = span.first

    def is_finished(self) -> bool:
        return self._unanswered > self._last

    def next_slice(self) -> tuple[str, Span]:
        """The reports again, with gap fills for all that was not one; and the numbers covered."""
        route, first = self._route, self._unanswered
        now = sending_time()
        wanted = Span(self._epoch, self._unread, self._last)
        reports, reached = self._journal.read_reports(route.theirs, wanted)
        frames: list[str] = []
        for number, frame in reports:
            if number > self._unanswered:
                frames.append(route.gap_fill(self._unanswered, number, now))
            frames.append(Sent(frame).as_duplicate(now))
            self._unanswered = number + 1
        self._unread = reached + 1
        if reached == self._last and not self.is_finished():
            frames.append(route.gap_fill(self._unanswered, reached + 1, now))
            self._unanswered = reached + 1
        return "".join(frames), Span(self._epoch, first, self._unanswered - 1)
