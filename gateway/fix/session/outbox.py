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
        self.unconfirmed_from: int = state.unconfirmed_from or state.next_out
        self.last_report: int = state.last_report
        self._repeats: list[Span] = list(state.repeats)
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
            self._repeats = []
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
        epoch, first, last = self.backlog[0]
        self._repeats = _without(self._repeats, Span(epoch, first, through))
        if through >= last:
            del self.backlog[0]
        else:
            self.backlog[0] = Span(epoch, through + 1, last)

    def written(self, span: Span) -> bool:
        """A socket has taken these numbers. Says whether that changed anything."""
        if span.epoch == self.epoch:
            before, self._unwritten = self._unwritten, _without(self._unwritten, span)
            return before != self._unwritten
        # They stay in the backlog until they are confirmed.
        owed = _within(self.backlog, span)
        self._repeats = _without(self._repeats, span) + owed
        return bool(owed)

    def before_gap(self, epoch: int, through: int) -> int:
        """`through`, or the last number before a report that has never been written."""
        unwritten = self._unwritten
        if epoch != self.epoch:
            unwritten = _within(self.backlog, Span(epoch, 1, through))
            for repeat in self._repeats:
                unwritten = _without(unwritten, repeat)
        return min(through, unwritten[0].first - 1) if unwritten else through

    def confirm(self, epoch: int, through: int) -> bool:
        """The client has what was written up to that number. Says whether that is news."""
        if epoch != self.epoch:
            taken = Span(epoch, 1, through)
            before, self.backlog = self.backlog, _without(self.backlog, taken)
            self._repeats = _without(self._repeats, taken)
            return before != self.backlog
        is_news = self.unconfirmed_from <= min(through, self.last_report)
        self.unconfirmed_from = max(self.unconfirmed_from, through + 1)
        return is_news

    def redeliver_before(self, number: int) -> None:
        """Move to the backlog this epoch's earlier reports that are not known to have arrived."""
        self._close_batch()
        earlier = Span(self.epoch, 1, number - 1)
        owed = _within(self._unwritten, earlier)
        first = max(self.unconfirmed_from, self.first_own)
        doubtful = Span(self.epoch, first, min(self.last_report, earlier.last))
        if doubtful.first <= doubtful.last:
            self._repeats += _between(_within(owed, doubtful), doubtful)
            owed = [*_without(owed, doubtful), doubtful]
        # What this epoch owes was taken from the head of the backlog, or came after it.
        self.backlog = owed + self.backlog
        self._unwritten = _without(self._unwritten, earlier)
        self.unconfirmed_from = max(self.unconfirmed_from, number)

    def undelivered_reports(self) -> int:
        """How many committed reports have never been written to the client."""
        return _size(self._unwritten) + _size(self.backlog) - _size(self._repeats)

    def start_epoch(self) -> None:
        self.redeliver_before(self.next_out)
        self._next_parked = self.next_out
        self.epoch += 1
        self.next_out = self.first_own = self.unconfirmed_from = 1
        self.last_report = 0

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
            unconfirmed_from=self.unconfirmed_from,
            last_report=self.last_report,
            repeats=list(self._repeats),
        )

    def _close_batch(self) -> None:
        numbers = self._numbers
        if numbers:
            self.last_report = numbers[-1]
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


def _size(spans: list[Span]) -> int:
    return sum([span.last - span.first + 1 for span in spans])


def _within(spans: list[Span], bounds: Span) -> list[Span]:
    return [
        Span(epoch, max(first, bounds.first), min(last, bounds.last))
        for epoch, first, last in spans
        if epoch == bounds.epoch and max(first, bounds.first) <= min(last, bounds.last)
    ]


def _between(spans: list[Span], bounds: Span) -> list[Span]:
    """The rest of `bounds`, given spans that are in order and within it."""
    firsts = [bounds.first] + [span.last + 1 for span in spans]
    lasts = [span.first - 1 for span in spans] + [bounds.last]
    pairs = zip(firsts, lasts, strict=True)
    return [Span(bounds.epoch, first, last) for first, last in pairs if first <= last]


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
