"""A firm is told its rows of the clearing house's reports, as they are made (ODEX Art. 43).

They are sent in the turn of the command that adds them, so they are committed with it, once, and
are as few at a time as the daily run's steps make them.
"""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.fix.clearing import row_reports, row_texts
from gateway.fix.clearing.costs import LOOK_WORK, REPORT_WORK
from gateway.fix.clearing.filed_days import NamedRow
from gateway.fix.clearing.member import Member
from gateway.fix.clearing.notices import Notices
from gateway.fix.clearing.writing import body_of
from gateway.fix.wire.dialect import NEWS
from gateway.fix.wire.news import news_body
from matching.model.clearing.records import PaymentKind
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.clearing.rule_codes import SELF_TRADE
from matching.model.events import ReportRowsAdded
from matching.query import Venue

LINES_A_NEWS = 50
# No step adds more payments than this, but a default or a postponement changes all at once.
MOST_PAYMENTS = 500
STATEMENT_AMOUNTS = (
    "trade_variation",
    "mark_variation",
    "final_settlement",
    "margin",
    "collateral",
)


class NoticeForm(NamedTuple):
    headline: str
    text: Callable[[Venue, NamedRow], str]
    report: Callable[[Venue, date, NamedRow], row_reports.RowReport] | None  # Or News for all.


NOTICE_FORMS = {
    Report.POSITIONS: NoticeForm(
        "Variation of {day}", row_texts.position_text, row_reports.position_report
    ),
    Report.STATEMENTS: NoticeForm(
        "Margin of {day}", row_texts.statement_text, row_reports.statement_report
    ),
    Report.PAYMENTS: NoticeForm("Payments", row_texts.payment_text, row_reports.payment_report),
    Report.DELIVERIES: NoticeForm(
        "Deliveries", row_texts.delivery_text, row_reports.delivery_report
    ),
    Report.ALERTS: NoticeForm("Clearing alert", row_texts.alert_text, None),
}


class RowNotices:
    def __init__(self, venue: Venue, notices: Notices) -> None:
        self._venue = venue
        self._notices = notices

    def publish(self, events: list[ReportRowsAdded]) -> None:
        """One command's, in a fixed order: the events' own depends on other firms' rows."""
        for table, form in NOTICE_FORMS.items():
            for event in events:
                if event.table is table:
                    self._publish(form, event)

    def _publish(self, form: NoticeForm, event: ReportRowsAdded) -> None:
        self._venue.work.add(LOOK_WORK * len(event.rows))
        by_firm: dict[str, list[NamedRow]] = {}
        for cells in event.rows:
            row: NamedRow = dict(zip(COLUMNS[event.table], cells, strict=True))
            for firm in _firms_told(event.table, row):
                by_firm.setdefault(firm, []).append(row)
        is_bulk = event.table is Report.PAYMENTS and len(event.rows) > MOST_PAYMENTS
        for firm, rows in by_firm.items():
            members = self._notices.notified(firm)
            if is_bulk and len(rows) > LINES_A_NEWS:
                totals = row_texts.payment_totals(self._venue, rows)
                self._send_news(members, form.headline, totals)
            else:
                self._tell(members, form, event.trading_day, rows)

    def _tell(
        self, members: list[Member], form: NoticeForm, day: date, rows: list[NamedRow]
    ) -> None:
        self._venue.work.add(REPORT_WORK * len(rows) if members else 0)
        by_report = [each for each in members if form.report and each.session.version.has_clearing]
        if by_report and form.report:
            for row in rows:
                kind, fields, own_id = form.report(self._venue, day, row)
                body = body_of(fields)
                for member in by_report:
                    lead = f"{own_id[0]}={member.next_id(own_id[1])}\x01" if own_id else ""
                    member.send_body(kind, lead + body)
        if by_news := [each for each in members if each not in by_report]:
            lines = [form.text(self._venue, row) for row in rows]
            self._send_news(by_news, form.headline.format(day=day), lines)

    def _send_news(self, members: list[Member], headline: str, lines: list[str]) -> None:
        for start in range(0, len(lines), LINES_A_NEWS):
            body = news_body(
                self._venue.sink.dated_ns(), headline, lines[start : start + LINES_A_NEWS]
            )
            for member in members:
                member.session.report(NEWS, body)


def _firms_told(table: Report, row: NamedRow) -> list[str]:
    firm: str = row["participant"]
    clearer: str = row.get("clearer", firm)
    if table is Report.STATEMENTS and not any(Decimal(row[name]) for name in STATEMENT_AMOUNTS):
        return []
    if table is Report.ALERTS and row["rule"] == SELF_TRADE:
        return []  # It is for the market's surveillance, and asks nothing of the firm.
    if table is Report.PAYMENTS and row["kind"] == PaymentKind.VARIATION and row["payment"]:
        return [clearer]  # A firm that does not clear has its own amount, with its clearer.
    return [firm] if firm == clearer else [firm, clearer]
