"""What a column's name says of its cells, and those cells as JSON and as CSV."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

from gateway.admin.http.excel import as_text, csv_lines
from gateway.admin.http.notices import local_time
from matching.query import Venue

Cells = Sequence[Any]

# Decimal text that is ours or has been checked. Any other text is treated as a user's.
_FIGURE = re.compile(
    r"(\w+_)?(amount|balance|call|cash|charged|collateral|differential|discount|drawn|high|index"
    r"|lent|low|margin|open|close|percent|price|quantity|rate|received|required|settlement"
    r"|shortfall|surplus|tax|value|variation)"
)
_DAYS = ("day", "trading_day", "priced_on", "due")
# Whole numbers that name something. They can be too long for Excel to show as written.
_IDS = re.compile(r"\w+_id|case|payment|delivery|entry|number")


def names_of(columns: Sequence[str]) -> list[str]:
    return [column.removesuffix("_ns") for column in columns]


def as_objects(venue: Venue, columns: Sequence[str], rows: Iterable[Cells]) -> list[dict[str, Any]]:
    names = names_of(columns)
    return [dict(zip(names, row, strict=True)) for row in _changed(rows, _times(venue, columns))]


def as_csv(venue: Venue, columns: Sequence[str], rows: Iterable[Cells]) -> bytes:
    return csv_lines(_changed(rows, _texts(columns) | _times(venue, columns)))


def csv_rows(columns: Sequence[str], rows: Iterable[Cells]) -> bytes:
    """As `as_csv`, for rows that hold no instants."""
    return csv_lines(_changed(rows, _texts(columns)))


def heading(columns: Sequence[str]) -> bytes:
    return csv_lines([names_of(columns)])


def _texts(columns: Sequence[str]) -> dict[int, Callable[[Any], Any]]:
    return {
        place: _guarded_id if _IDS.fullmatch(column) else _guarded
        for place, column in enumerate(columns)
        if not (_FIGURE.fullmatch(column) or column in _DAYS)
    }


def _times(venue: Venue, columns: Sequence[str]) -> dict[int, Callable[[Any], Any]]:
    shown = lru_cache(maxsize=16)(partial(local_time, venue))
    return {place: shown for place, column in enumerate(columns) if column.endswith("_ns")}


def _changed(rows: Iterable[Cells], changes: dict[int, Callable[[Any], Any]]) -> Iterator[Cells]:
    for row in rows:
        cells = list(row)
        for place, change in changes.items():
            if cells[place] is not None:
                cells[place] = change(cells[place])
        yield cells


def _guarded_id(cell: object) -> object:
    return _guarded(str(cell) if type(cell) is int else cell)


def _guarded(cell: object) -> object:
    if isinstance(cell, str):
        return as_text(cell)
    if isinstance(cell, (bool, list, tuple, dict)):
        return json.dumps(cell, ensure_ascii=False)
    return cell
