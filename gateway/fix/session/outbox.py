"""A session's reports on their way into the journal, and which of them the client still lacks.

Every turn that touches a session journals the ranges that it is owed, so they must stay few. A
range therefore runs on over whatever else was sent between its reports, which are counted apart.
"""

from bisect import bisect_left
from typing import Final, final

from gateway.fix.session.spans import (
    between,
    count_in,
    extend,
    size,
    span_of,
    within,
    without,
)
from gateway.journal.records import Batch, SessionState, Span

# A client that leaves more gaps than this is sent their reports afresh.
MOST_RANGES: Final = 128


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
        parking_epoch, undelivered = state.parking_epoch, state.undelivered
        self._parking_epoch: int = state.epoch - 1 if parking_epoch is None else parking_epoch
        self._undelivered: int = reports_in_format_1(state) if undelivered is None else undelivered
        self._written_through: int = state.next_out - 1  # At most.
        self._numbers: list[int] = []
        self._frames: list[str] = []
        self._batches: list[Batch] = []

    def keep(self, frame: str) -> None:
        """Keep, for resending, the frame that has the next number."""
        self._numbers.append(self.next_out)
        self._frames.append(frame)

    def kept_from(self, first: int) -> list[int]:
        """The numbers of this turn's reports, from that one on."""
        numbers = self._numbers[bisect_left(self._numbers, first) :]
        for batch in reversed(self._batches):
            if batch.epoch == self.epoch:
                numbers = batch.numbers[bisect_left(batch.numbers, first) :] + numbers
        return numbers

    def belong_to(self, participant: str) -> None:
        """A CompID that passes to another firm keeps its numbers, and none of its reports."""
        if self._participant and participant != self._participant:
            self._close_batch()
            self._unwritten, self.backlog, self.first_own = [], [], self.next_out
            self._repeats, self._undelivered = [], 0
        self._participant = participant

    def parking_number(self) -> int:
        return self._next_parked

    def park(self, frame: str) -> None:
        """Queue a report behind the backlog, so that the client gets its reports in order.

        It is filed under an earlier epoch, whose numbers no longer reach the wire.
        """
        epoch, number = self._parking_epoch, self._next_parked
        self._next_parked += 1
        self._undelivered += 1
        if not self._batches or self._batches[-1].epoch != epoch:
            self._batches.append(Batch(self._comp_id, epoch))
        self._batches[-1].numbers.append(number)
        self._batches[-1].frames.append(frame)
        extend(self.backlog, Span(epoch, number, number))

    def redelivered(self, through: int, reports: list[int]) -> None:
        """The backlog's first span, which held these, is being sent afresh up to that number."""
        epoch, first, last = self.backlog[0]
        sent = Span(epoch, first, through)
        repeated = count_in(within(self._repeats, sent), reports)
        self._repeats = without(self._repeats, sent)
        if through >= last:
            del self.backlog[0]
        else:
            self.backlog[0] = Span(epoch, through + 1, last)
        self._count_off(len(reports) - repeated)

    def written(self, span: Span, reports: list[int]) -> bool:
        """A socket has taken these numbers, with the `reports` among them. Says if that is news."""
        if span.epoch == self.epoch:
            self._written_through = max(self._written_through, span.last)
            owed = within(self._unwritten, span)
            if owed:
                self._unwritten = without(self._unwritten, span)
        else:  # They stay in the backlog until they are confirmed.
            owed = self._never_written(span) if len(self._repeats) < 2 * MOST_RANGES else []
            for part in owed:
                extend(self._repeats, part)
        self._count_off(count_in(owed, reports))
        return bool(owed)

    def before_gap(self, epoch: int, through: int) -> int:
        """`through`, or the last number before a report that has never been written."""
        is_current = epoch == self.epoch
        unwritten = self._unwritten if is_current else self._never_written(Span(epoch, 1, through))
        return min(through, unwritten[0].first - 1) if unwritten else through

    def confirm(self, epoch: int, through: int) -> bool:
        """The client has what was written up to that number. Says whether that is news."""
        if epoch != self.epoch:
            taken = Span(epoch, 1, through)
            before, self.backlog = self.backlog, without(self.backlog, taken)
            self._repeats = without(self._repeats, taken)
            return before != self.backlog
        is_news = self.unconfirmed_from <= min(through, self.last_report)
        self.unconfirmed_from = max(self.unconfirmed_from, through + 1)
        return is_news

    def redeliver_before(self, number: int) -> None:
        """Move to the backlog this epoch's earlier reports that are not known to have arrived."""
        self._close_batch()
        earlier = Span(self.epoch, 1, number - 1)
        owed = within(self._unwritten, earlier)
        first = max(self.unconfirmed_from, self.first_own)
        doubtful = Span(self.epoch, first, min(self.last_report, earlier.last))
        if doubtful.first <= doubtful.last:
            self._repeats += between(within(owed, doubtful), doubtful)
            owed = [*without(owed, doubtful), doubtful]
        # What this epoch owes was taken from the head of the backlog, or came after it.
        self.backlog = owed + self.backlog
        self._unwritten = without(self._unwritten, earlier)
        self.unconfirmed_from = max(self.unconfirmed_from, number)

    def end_of_excess_gaps(self) -> int:
        """The number before which reports must move to the backlog to keep ranges few, or 0."""
        return self._unwritten[-1].first if len(self._unwritten) > MOST_RANGES else 0

    def undelivered_reports(self) -> int:
        """How many committed reports have never been written to the client."""
        return self._undelivered

    def start_epoch(self) -> None:
        tail = self.backlog[-1] if self.backlog else None
        # Going on with the range that is being parked in, so that resets add none.
        if tail is None or (tail.epoch, tail.last + 1) != (self._parking_epoch, self._next_parked):
            self._parking_epoch, self._next_parked = self.epoch, self.next_out
        self.redeliver_before(self.next_out)
        self.epoch += 1
        self.next_out = self.first_own = self.unconfirmed_from = 1
        self.last_report = self._written_through = 0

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
            undelivered=self._undelivered,
            parking_epoch=self._parking_epoch,
        )

    def _never_written(self, span: Span) -> list[Span]:
        """Those parts of an earlier epoch's span."""
        unwritten = within(self.backlog, span)
        for repeat in within(self._repeats, span):
            unwritten = without(unwritten, repeat)
        return unwritten

    def _count_off(self, reports: int) -> None:
        """With no range left the count starts again, as one may have held unreadable reports."""
        is_owed = bool(self._unwritten or self.backlog)
        self._undelivered = max(self._undelivered - reports, 0) if is_owed else 0

    def _close_batch(self) -> None:
        numbers, unwritten = self._numbers, self._unwritten
        if numbers:
            first = numbers[0]
            if unwritten and unwritten[-1].last >= max(self.last_report, self._written_through):
                first = unwritten.pop().first
            unwritten.append(span_of(self.epoch, first, numbers[-1]))
            self._undelivered += len(numbers)
            self.last_report = numbers[-1]
            self._batches.append(Batch(self._comp_id, self.epoch, numbers, self._frames))
            self._numbers, self._frames = [], []


def reports_in_format_1(state: SessionState) -> int:
    return size(state.unwritten) + size(state.backlog)
