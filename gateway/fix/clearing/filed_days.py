"""The days that have been run, whose trades and positions are read from their reports."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from gateway.fix.clearing.costs import LOOK_WORK, ROW_WORK
from gateway.fix.clearing.references import split_reference
from gateway.fix.session.long_answers import Steps
from gateway.journal.report_store import ReportStore
from gateway.system.errors import JournalError
from matching.base.rejects import Reject
from matching.base.work import STEP
from matching.model.clearing.reports import COLUMNS, Report, Row
from matching.query import Venue, check_not_quarantined

NamedRow = dict[str, Any]


class FiledDays:
    def __init__(self, venue: Venue, report_store: ReportStore) -> None:
        self._venue = venue
        self._store = report_store
        # By the day of the report, firm and trade id: the hub's client that filed the trade.
        self._clients: dict[date, dict[tuple[str, int], str]] = {}
        self._damaged: set[date] = set()
        open_days = [each.day for each in venue.house.clearing_days()]
        for day in dict.fromkeys([self._reported_under(open_days[0])[0], *open_days]):
            try:
                with _reading(day):
                    self.note_cases(day, report_store.rows(day, Report.CASES))
            except Reject:
                self._damaged.add(day)

    def check_open_or_filed(self, day: date) -> date:
        house = self._venue.house
        with _reading(day):
            if house.clearing_day(day) or day == house.final_day() or self._store.is_final(day):
                return day
        raise Reject(f"{day} is neither open nor on file; the open day is {house.earliest().day}")

    def await_run(self, day: date) -> Steps:
        """While a day is being run, it is partly in memory and partly on disk."""
        while (run := self._venue.house.run) is not None and run.day == day:
            check_not_quarantined(self._venue)
            self._venue.work.add(STEP // 10)  # Or it would ask again and again in one turn.
            yield None

    def rows(self, day: date, table: Report, firm: str) -> Iterator[NamedRow | None]:
        """Those that name the firm, as either party, and None for each page that is read."""
        columns, work = COLUMNS[table], self._venue.work
        owner, clearer = columns.index("participant"), columns.index("clearer")
        with _reading(day):
            for page in self._store.pages(day, table):
                own = [row for row in page if firm in (row[owner], row[clearer])]
                work.add(LOOK_WORK * 5 + ROW_WORK * len(page))
                yield None
                for row in own:
                    work.add(LOOK_WORK)
                    yield dict(zip(columns, row, strict=True))

    def note_cases(self, day: date, rows: Iterable[Row]) -> None:
        if day not in self._clients:
            earliest = self._reported_under(self._venue.house.clearing_days()[0].day)[0]
            self._clients = {old: kept for old, kept in self._clients.items() if old >= earliest}
        clients = self._clients.setdefault(day, {})
        firm, reference, trade = map(
            COLUMNS[Report.CASES].index, ("participant", "reference", "trade_id")
        )
        for row in rows:
            trade_id = row[trade]
            if isinstance(trade_id, int) and (client := split_reference(str(row[reference]))[1]):
                clients.setdefault((str(row[firm]), trade_id), client)

    def check_clients_known(self, day: date) -> None:
        for reported in self._reported_under(day):
            if reported in self._damaged:
                raise _damage(reported)

    def client_of(self, firm: str, trade_id: int) -> str:
        """The hub's client, if any, that filed the firm's off-book trade of an open day."""
        found = [clients.get((firm, trade_id)) for clients in self._clients.values()]
        return next(filter(None, found), "")

    def _reported_under(self, day: date) -> tuple[date, date]:
        """A case that ends at night is reported under the day that has yet to be run."""
        return self._venue.schedule.business_days.add(day, -1), day


def _damage(day: date) -> Reject:
    return Reject(f"the reports of {day} are damaged; tell the operator")


@contextmanager
def _reading(day: date) -> Iterator[None]:
    try:
        yield
    except JournalError:  # Its own words name the operator's files.
        raise _damage(day) from None
