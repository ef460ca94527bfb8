"""The answer to a ResendRequest, read from the journal a slice at a time."""

from collections.abc import Callable
from typing import Final, final

from gateway.fix.transport.output import Chunk, SlicedOutput
from gateway.fix.wire.message import Route, Sent, sending_time
from gateway.journal.journal import Journal
from gateway.journal.records import Span
from matching.base.work import MESSAGE, Work

# What a waiting resend counts for against the limit on unsent output.
RESEND_BYTES: Final = 4096


@final
class Resend(SlicedOutput):
    def __init__(
        self,
        journal: Journal,
        work: Work,
        route: Route,
        span: Span,
        first_own: int,
        on_lost: Callable[[list[Span]], None],
    ) -> None:
        """Numbers before `first_own` were another firm's, and are skipped."""
        super().__init__(RESEND_BYTES, RESEND_BYTES)
        self._journal = journal
        self._work = work
        self._route = route
        self._epoch, self._last = span.epoch, span.last
        self._unread = max(span.first, first_own)
        self._unanswered = span.first
        self._on_lost = on_lost
        self._lost: list[Span] = []  # Of those that have yet to be gap-filled.

    def is_finished(self) -> bool:
        return self._unanswered > self._last

    def next_slice(self) -> Chunk:
        """The reports again, with gap fills for all that was not one."""
        route, first = self._route, self._unanswered
        now = sending_time(self._route.theirs)
        wanted = Span(self._epoch, self._unread, self._last)
        reports, reached = self._journal.read_reports(route.theirs, wanted, self._work, self._lost)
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
        if frames and self._lost:
            self._on_lost(self._lost)
            self._lost = []
        self._work.add(len(frames) * MESSAGE)
        covered = Span(self._epoch, first, self._unanswered - 1)
        return Chunk(frames, covered, [number for number, _ in reports])
