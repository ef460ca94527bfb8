"""The date column of a plain price file, which keeps one day's file from passing for another's."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date

from gateway.imports.table import Columns, CsvTable, quoted
from gateway.parsing.dates import spelled_day, spelled_moment

_ENGLISH = ("day", "trading_day", "trading_date", "trade_date", "business_date")
_JAPANESE = ("日付", "年月日", "取引日", "営業日")
_DATES = Columns(("date",), aliases=dict.fromkeys((*_ENGLISH, *_JAPANESE), "date"))


def date_place(table: CsvTable) -> int | None:
    return next((place for place, at in enumerate(table.headings) if _DATES.name_of(at)), None)


def check_dates(
    table: CsvTable, place: int, days: Collection[date], *, any_day: bool
) -> tuple[date | None, list[str]]:
    """The file's day if it has just one, and warnings. Raises `TableError` at another day."""
    first_rows = {row.cell(place): row for row in reversed(table.rows) if row.cell(place)}
    found: set[date] = set()
    warnings: dict[str, str] = {}  # One of each kind is enough.
    for typed, row in sorted(first_rows.items(), key=lambda item: item[1].line):
        try:
            day = _day_of(typed)
        except ValueError as error:
            # The prices are clear all the same, so this is no reason to refuse them.
            doubt = row.fault(table.headings[place], f"was not checked, as {quoted(typed)} {error}")
            warnings.setdefault("unread", str(doubt))
            continue
        found.add(day)
        if day not in days:
            cause = f"is of {day}, not {' or '.join(map(str, sorted(days)))}"
            if not any_day:
                fix = "give only that day's rows, or set any_day to take these"
                raise row.fault(table.headings[place], f"{cause}; {fix}")
            warnings.setdefault("other", str(row.fault(table.headings[place], cause)))
    return found.pop() if len(found) == 1 else None, list(warnings.values())


def _day_of(typed: str) -> date:
    with suppress(ValueError):
        return spelled_moment(typed).date()
    return spelled_day(typed)
