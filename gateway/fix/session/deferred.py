"""First transmissions to a client that has fallen behind. Its reports wait in the journal."""

from collections import deque
from collections.abc import Callable
from typing import Final, final

from gateway.fix.transport.output import Chunk, Output, SlicedOutput
from gateway.fix.wire.message import Route, restamped, sending_time
from gateway.journal.journal import BYTES_A_SLICE, Journal
from gateway.journal.pieces import number_of
from gateway.journal.records import Span
from matching.base.work import MESSAGE, Work


@final
class Deferred(SlicedOutput):
    def __init__(
        self,
        journal: Journal,
        work: Work,
        route: Route,
        on_lost: Callable[[list[Span]], None],
        chunk: Chunk,
    ) -> None:
        """The chunk has been committed."""
        self._journal: Final = journal
        self._work: Final = work
        self._route: Final = route
        self._on_lost: Final = on_lost
        self._epoch: Final[int] = chunk.span.epoch
        self._next: int = chunk.span.first
        self._last: int = chunk.span.last
        self._read: Final[deque[tuple[int, str]]] = deque()  # Reports, as far as `_reached`.
        self._reached = 0
        reports = set(chunk.reports)
        held = [frame for n, frame in enumerate(chunk.frames, self._next) if n not in reports]
        self._held: Final[deque[str]] = deque(held)  # Market data, heartbeats and the like.
        super().__init__(chunk.unsent_bytes, sum([len(frame) for frame in held]))

    def absorb(self, later: Output) -> bool:
        if not isinstance(later, Deferred):
            return False
        if later._epoch != self._epoch or later._next != self._last + 1:
            return False
        self._last = later._last
        self._held.extend(later._held)
        self.unsent_bytes += later.unsent_bytes
        self.held_bytes += later.held_bytes
        return True

    def is_finished(self) -> bool:
        return self._next > self._last

    def next_slice(self) -> Chunk:
        """Each gets the present SendingTime, as an engine logs out on one that is minutes old."""
        first, now, size = self._next, sending_time(self._route.theirs), 0
        frames: list[str] = []
        reports: list[int] = []
        held, read = self._held, self._read
        while size < BYTES_A_SLICE and not self.is_finished():
            number = self._next
            if read and read[0][0] == number:
                frame = read.popleft()[1]
                reports.append(number)
            elif held and number_of(held[0]) == number:
                frame = held.popleft()
                self.held_bytes -= len(frame)
            elif number <= self._reached:  # The journal has lost it.
                frame = self._route.gap_fill(number, number + 1, now)
                reports.append(number)
            elif reports:
                break
            else:
                wanted = Span(self._epoch, number, self._last)
                lost: list[Span] = []
                found, self._reached = self._journal.read_reports(
                    self._route.theirs, wanted, self._work, lost
                )
                if lost:
                    self._on_lost(lost)
                read.extend(found)
                continue
            frames.append(restamped(frame, now))
            size += len(frame)
            self._next += 1
        self._work.add(len(frames) * MESSAGE)
        self.unsent_bytes = max(self.unsent_bytes - size, self.held_bytes)
        return Chunk(frames, Span(self._epoch, first, self._next - 1), reports)
