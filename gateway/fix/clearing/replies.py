"""Long answers. They go out in slices over turns, and only while the client keeps up."""

from collections import deque
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from gateway.fix.clearing.member import Member
from gateway.journal.report_store import ReportStore
from gateway.system.errors import JournalError
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.reports import COLUMNS, Report
from matching.query import Venue, check_not_quarantined

# Work is counted in trades passed over. A turn's share, for all sessions, is a few milliseconds.
WORK_A_TURN = 8192
ROW_WORK = 3  # To read one from the disk.
LOOK_WORK = 24  # To make out a trade or a position.
REPORT_WORK = 64
# A session may have this many requests waiting for the rest of their answers.
MOST_UNFINISHED = 16

# It does a little at a time, and yields how much that was. Anything may happen in between.
Reply = Iterator[int]


class Replies:
    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._queues: dict[Member, deque[Reply]] = {}  # Longest waiting first.
        self._room = WORK_A_TURN

    def check_room(self, member: Member) -> None:
        if len(self._queues.get(member, ())) >= MOST_UNFINISHED:
            text = f"at the limit of {MOST_UNFINISHED} requests still being answered"
            raise Reject(text, RejectReason.EXCESSIVE)

    def add(self, member: Member, reply: Reply) -> None:
        queue = self._queues.setdefault(member, deque())
        queue.append(reply)
        if len(self._queues) == len(queue) == 1:  # A short answer keeps its place among others.
            self._serve(member)

    def forget(self, member: Member) -> None:
        self._queues.pop(member, None)

    def finish_turn(self) -> None:
        if self._queues:
            for member in list(self._queues):
                self._serve(member)
            if any(member.has_room() for member in self._queues):
                self._wake()
        self._room = WORK_A_TURN

    def _serve(self, member: Member) -> None:
        if self._room <= 0 or not member.has_room():
            return
        queue = self._queues.pop(member)
        while queue and self._room > 0:
            work = next(queue[0], None)
            if work is None:
                queue.popleft()
            else:
                self._room -= work
        if queue:
            self._queues[member] = queue


def check_day(venue: Venue, report_store: ReportStore, day: date) -> date:
    house = venue.house
    if (
        house.clearing_day(day) is None
        and day != house.final_day()
        and not _is_filed(report_store, day)
    ):
        raise Reject(f"{day} is neither open nor on file; the open day is {house.earliest().day}")
    return day


def await_run(venue: Venue, day: date) -> Reply:
    """While a day is being run, it is partly in memory and partly on disk."""
    while venue.house.run is not None and venue.house.run.day == day:
        check_not_quarantined(venue)
        yield WORK_A_TURN


def filed_rows(
    report_store: ReportStore, day: date, table: Report, firm: str
) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """For each page: the work of reading it, and the rows that name the firm, as either party."""
    columns = COLUMNS[table]
    owner, clearer = columns.index("participant"), columns.index("clearer")
    try:
        for page in report_store.pages(day, table):
            own = [row for row in page if firm in (row[owner], row[clearer])]
            rows = [dict(zip(columns, row, strict=True)) for row in own]
            yield ROW_WORK * (len(page) + len(own)), rows
    except JournalError:
        raise _unreadable(day) from None


def _is_filed(report_store: ReportStore, day: date) -> bool:
    try:
        return report_store.is_final(day)
    except JournalError:
        raise _unreadable(day) from None


def _unreadable(day: date) -> Reject:
    """The journal's own words name the operator's files."""
    return Reject(f"the reports of {day} are damaged; tell the operator")
