"""Long answers. They go out in slices over turns, and only while the client keeps up."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from gateway.fix.clearing.member import Member
from gateway.fix.clearing.references import split_reference
from gateway.journal.report_store import ReportStore
from gateway.system.errors import JournalError
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.reports import COLUMNS, Report
from matching.query import Venue, check_not_quarantined

# Work is counted in trades passed over. A turn's share, for all sessions, is a few milliseconds.
WORK_A_TURN = 8192
ROW_WORK = 3  # To read one from the disk.
LOOK_WORK = 24  # To examine a trade or a position.
REPORT_WORK = 64
# A session may have this many requests waiting for the rest of their answers.
MOST_UNFINISHED = 16

# It does a little at a time, and yields how much that was. Anything may happen in between.
Reply = Iterator[int]
NamedRow = dict[str, Any]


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


class FiledDays:
    """The days that have been run, whose trades and positions are read from their reports."""

    def __init__(self, venue: Venue, report_store: ReportStore) -> None:
        self._venue = venue
        self._store = report_store

    def check_open_or_filed(self, day: date) -> date:
        house = self._venue.house
        with _reading(day):
            if house.clearing_day(day) or day == house.final_day() or self._store.is_final(day):
                return day
        raise Reject(f"{day} is neither open nor on file; the open day is {house.earliest().day}")

    def await_run(self, day: date) -> Reply:
        """While a day is being run, it is partly in memory and partly on disk."""
        while (run := self._venue.house.run) is not None and run.day == day:
            check_not_quarantined(self._venue)
            yield WORK_A_TURN

    def pages(self, day: date, table: Report, firm: str) -> Iterator[tuple[int, list[NamedRow]]]:
        """For each: the work of reading it, and the rows that name the firm, as either party."""
        columns = COLUMNS[table]
        owner, clearer = columns.index("participant"), columns.index("clearer")
        with _reading(day):
            for page in self._store.pages(day, table):
                own = [row for row in page if firm in (row[owner], row[clearer])]
                rows = [dict(zip(columns, row, strict=True)) for row in own]
                yield ROW_WORK * (len(page) + len(own)), rows

    def find_clients(self, day: date, firm: str, clients: dict[int, str]) -> Reply:
        """Fill in, by trade id, the hub's clients that filed the firm's trades of an open day."""
        # A case that ends at night is reported under the day that has yet to be run.
        for reported in (self._venue.schedule.business_days.add(day, -1), day):
            with _reading(reported):
                for page in self._store.pages(reported, Report.CASES):
                    for cells in page:
                        row: NamedRow = dict(zip(COLUMNS[Report.CASES], cells, strict=True))
                        if row["participant"] == firm and row["trade_id"] is not None:
                            clients.setdefault(
                                row["trade_id"], split_reference(row["reference"])[1]
                            )
                    yield ROW_WORK * len(page)


@contextmanager
def _reading(day: date) -> Iterator[None]:
    try:
        yield
    except JournalError:  # Its own words name the operator's files.
        raise Reject(f"the reports of {day} are damaged; tell the operator") from None
