"""A session's reports on their way into the journal, and which of them the client still lacks."""

from typing import Final, final

from gateway.journal.records import Batch, SessionState, Span


@final
class Outbox:
    def __init__(self, comp_id: str, state: SessionState) -> None:
        self._comp_id: Final = comp_id
        self.epoch: int = state.epoch
        self.next_out: int = state.next_out
        self.backlog: list[Span] = list(state.backlog)
        self.first_own: int = state.first_own
        self._participant: str = state.participant
        self._unwritten: list[Span] = list(state.unwritten)
        self._next_parked: int = state.next_parked
        self._numbers: list[int] = []
        self._frames: list[str] = []
        self._batches: list[Batch] = []

    def keep(self, frame: str) -> None:
        """Keep, for resending, the frame that has the next number."""
        self._numbers.append(self.next_out)
        self._frames.append(frame)

    def belong_to(self, participant: str) -> None:
        """A CompID that passes to another firm keeps its numbers, and none of its reports."""
        if self._participant and participant != self._participant:
            self._close_batch()
            self._unwritten, self.backlog, self.first_own = [], [], self.next_out
        self._participant = participant

    def parking_number(self) -> int:
        return self._next_parked

    def park(self, frame: str) -> None:
        """Queue a report behind the backlog, so that the client gets its reports in order.

        It is filed under the epoch before this one, whose numbers no longer reach the wire.
        """
        epoch, number = self.epoch - 1, self._next_parked
        self._next_parked += 1
        if not self._batches or self._batches[-1].epoch != epoch:
            self._batches.append(Batch(self._comp_id, epoch))
        self._batches[-1].numbers.append(number)
        self._batches[-1].frames.append(frame)
        _extend(self.backlog, Span(epoch, number, number))

    def redelivered(self, through: int) -> None:
        """The backlog's first span has been sent afresh, up to that number."""
        epoch, _, last = self.backlog[0]
        if through >= last:
            del self.backlog[0]
        else:
            self.backlog[0] = Span(epoch, through + 1, last)

    def written(self, span: Span) -> bool:
        """A socket has taken these numbers. Says whether that changed anything."""
        if span.epoch == self.epoch:
            before, self._unwritten = self._unwritten, _without(self._unwritten, span)
            return before != self._unwritten
        before, self.backlog = self.backlog, _without(self.backlog, span)
        return before != self.backlog

    def undelivered_reports(self) -> int:
        """How many committed reports have never been written to the client."""
        return sum([span.last - span.first + 1 for span in self._unwritten + self.backlog])

    def start_epoch(self) -> None:
        self._close_batch()
        # What went unwritten in this epoch was taken from the head of the backlog, or after it.
        self.backlog = self._unwritten + self.backlog
        self._unwritten = []
        self._next_parked = self.next_out
        self.epoch += 1
        self.next_out = self.first_own = 1

    def seal(self, next_in: int) -> tuple[list[Batch], SessionState]:
        self._close_batch()
        batches, self._batches = self._batches, []
        return batches, SessionState(
            self.epoch,
            next_in,
            self.next_out,
            list(self._unwritten),
            list(self.backlog),
            self._next_parked,
            participant=self._participant,
            first_own=self.first_own,
        )

    def _close_batch(self) -> None:
        numbers = self._numbers
        if numbers:
            if numbers[-1] - numbers[0] < len(numbers):
                _extend(self._unwritten, Span(self.epoch, numbers[0], numbers[-1]))
            else:  # Other messages came between them, and must not be counted as reports.
                for number in numbers:
                    _extend(self._unwritten, Span(self.epoch, number, number))
            self._batches.append(Batch(self._comp_id, self.epoch, numbers, self._frames))
            self._numbers, self._frames = [], []


def _extend(spans: list[Span], span: Span) -> None:
    if spans and spans[-1].epoch == span.epoch and spans[-1].last + 1 == span.first:
        spans[-1] = Span(span.epoch, spans[-1].first, span.last)
    else:
        spans.append(span)


def _without(spans: list[Span], gone: Span) -> list[Span]:
    left: list[Span] = []
    for epoch, first, last in spans:
        if epoch != gone.epoch:
            left.append(Span(epoch, first, last))
            continue
        if first < gone.first:
            left.append(Span(epoch, first, min(last, gone.first - 1)))
        if last > gone.last:
            left.append(Span(epoch, max(first, gone.last + 1), last))
    return left
