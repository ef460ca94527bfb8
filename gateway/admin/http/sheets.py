"""Rows of any number, answered as JSON or CSV. Only a chunk of them is in memory at a time."""

from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from functools import partial
from itertools import islice
from typing import Annotated, Any

import msgspec
from fastapi import HTTPException, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from gateway.admin.http.access import FOR_OPERATORS
from gateway.admin.http.admin_gateway import JSON, AdminGateway, Reader, Spooled
from gateway.admin.http.columns import Cells, as_csv, as_objects, heading, names_of
from gateway.admin.http.excel import BOM
from gateway.admin.http.filters import CONTRACT, Filters, filtered_by
from gateway.admin.http.spooled_response import SpooledResponse
from gateway.exchange.exchange import Exchange
from gateway.system.spool import Spool
from matching.query import Venue

ROWS_A_CHUNK = 100_000  # Each takes a fork.
ROWS_A_BATCH = 5000  # Encoded at once.
LONGEST_PAGE = 10_000
HELD_BYTES = 1 << 20  # An answer longer than this is sent as it is worked out.

# The columns that each filter looks in. A clearer sees what it clears, and a case has parties.
FILTERED = {
    "participant": ("participant", "clearer", "firm", "parties", "agent", "principal"),
    "account": ("account", "house_account"),
    "symbol": ("symbol",),
    "product": ("symbol",),
    "market": ("symbol",),
}
SEEN_BY = "seen_by"  # A hidden column: a firm whose token sees the row, though it is not its own.

Groups = Iterable[tuple[int, Iterable[Cells]]]
# From a firm and a row that it shares with another, the cells that it is shown in place of some.
Redaction = Callable[[str, dict[str, Any]], dict[str, Any]]


class SheetFormat(StrEnum):
    JSON = "json"
    CSV = "csv"


InFormat = Annotated[SheetFormat, Query(alias="format")]


_filtered_by = partial(filtered_by, "participant", "account", with_clients=True, of_past=True)
Selection = Annotated[Filters, _filtered_by(*CONTRACT)]
OfAccounts = Annotated[Filters, _filtered_by("symbol")]  # For rows that are of no one contract.


class Paging(BaseModel):
    format: SheetFormat = SheetFormat.JSON
    after: str = Field(
        "", pattern=r"^([0-9]{1,18}-[0-9]{1,9})?$", description="The page before's next_after."
    )
    limit: int = Field(
        1000, ge=1, le=LONGEST_PAGE, description="Rows on a page. CSV always has them all."
    )


class RowPage(BaseModel):
    model_config = ConfigDict(extra="allow")

    trading_day: date
    rows: list[dict[str, Any]] = Field(description="Each has the table's columns as its keys.")
    next_after: str | None = Field(description="Give it as `after` for the next page.")


@dataclass(frozen=True)
class Sheet:
    """Its rows come in groups, whose numbers rise. Reading can be taken up again at any group."""

    columns: Sequence[str]
    groups: Callable[[Exchange, int], Groups]  # From that number on.
    size: Reader[int]  # Roughly, in rows. It may refuse.
    tests: tuple[Callable[[Cells], bool], ...] = ()
    hidden: Sequence[str] = ()  # Further cells at the end of each row, which are never sent.
    is_public: bool = False
    redact: Redaction | None = None
    firm: str | None = None  # The participant that it is narrowed for.

    def where(self, test: Callable[[Cells], bool]) -> "Sheet":
        return replace(self, tests=(*self.tests, test))

    def narrowed(self, filters: Filters) -> "Sheet":
        """Rows that belong to nobody are refused to a participant's token, unless public."""
        columns, firm = (*self.columns, *self.hidden), filters.firm

        def places(names: Sequence[str]) -> list[int]:
            return [place for place, column in enumerate(columns) if column in names]

        sheet = self
        if firm is not None and not self.is_public:
            if not (owners := places((*FILTERED["participant"], SEEN_BY))):
                raise HTTPException(403, FOR_OPERATORS)
            sheet = sheet.where(lambda row: firm in _cells(owners, row))
        for key in filters.given:
            if not (named := places(FILTERED[key])):
                raise HTTPException(422, f"query.{key}: these rows name no {key}")
            sheet = sheet.where(partial(_fits, filters.only(key), key, named))
        return replace(sheet, firm=firm)

    def kept(self, rows: Iterable[Cells]) -> Iterable[Cells]:
        for test in self.tests:
            rows = filter(test, rows)
        if self.firm is not None and self.redact is not None:
            return map(partial(self._redacted, self.firm, self.redact), rows)
        return (row[: len(self.columns)] for row in rows) if self.hidden else rows

    def rows(self, exchange: Exchange) -> Iterator[Cells]:
        return (row for _, rows in self.groups(exchange, 0) for row in self.kept(rows))

    def _redacted(self, firm: str, redact: Redaction, row: Cells) -> Cells:
        cells = dict(zip((*self.columns, *self.hidden), row, strict=True))
        cells |= redact(firm, cells)
        return [cells[column] for column in self.columns]


async def select(admin: AdminGateway, sheet: Sheet, filters: Filters) -> Sheet:
    """Its rows for that request. A name that is not in force is refused, unless a row has it."""
    chosen = sheet.narrowed(filters)
    if filters.unknown and not await admin.read(lambda at: any(chosen.rows(at)), chosen.size):
        filters.require_known()
    return chosen


def whole(
    columns: Sequence[str], rows: Reader[Iterable[Cells]], size: Reader[int], **terms: Any
) -> Sheet:
    """Rows that are all read at one instant. The `terms` are a `Sheet`'s."""
    return Sheet(columns, lambda exchange, _: [(0, rows(exchange))], size, **terms)


def described(columns: Sequence[str]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, for a list of these rows."""
    row = {"type": "object", "properties": {name: {} for name in names_of(columns)}}
    schema = {"type": "array", "items": row}
    return {200: {"content": {"application/json": {"schema": schema}, "text/csv": {}}}}


ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


async def answer_list(admin: AdminGateway, sheet: Sheet, form: SheetFormat, title: str) -> Response:
    parts: list[bytes | Sheet] = [b"[", sheet, b"]"]
    if form is SheetFormat.CSV:
        parts = [BOM + heading(sheet.columns), sheet]
    return await answer_parts(admin, parts, form, title)


async def answer_page(
    admin: AdminGateway, sheet: Sheet, paging: Paging, title: str, facts: dict[str, Any]
) -> Response:
    """As JSON, the `facts`, a page of `rows`, and where the next page begins."""
    if paging.format is SheetFormat.CSV:
        return await answer_list(admin, sheet, SheetFormat.CSV, title)
    first, skipped = map(int, (paging.after or "0-0").split("-"))

    def placed(exchange: Exchange) -> Iterator[tuple[str, Cells]]:
        for number, rows in sheet.groups(exchange, first):
            for place, row in enumerate(sheet.kept(rows)):
                if number > first or place >= skipped:
                    yield f"{number}-{place}", row

    def read(exchange: Exchange) -> dict[str, Any]:
        found = list(islice(placed(exchange), paging.limit + 1))
        following = found.pop()[0] if len(found) > paging.limit else None
        rows = as_objects(exchange.venue, sheet.columns, [row for _, row in found])
        return facts | {"rows": rows, "next_after": following}

    return await admin.read_json(read, sheet.size)


async def answer_parts(
    admin: AdminGateway, parts: Sequence[bytes | Sheet], form: SheetFormat, title: str
) -> Response:
    """Bytes go out as they are, and a sheet as its rows."""
    chunks, held = _Chunks(admin, parts, form), list[Spool]()
    while chunks.rest and sum(map(len, held)) <= HELD_BYTES:
        held.append(await anext(chunks))
    if not chunks.rest:
        return SpooledResponse(held, _headers(form, title))

    # Once the status has gone, a failure can only cut the answer short. So look for damage now.
    sheets = [part for part in chunks.rest if isinstance(part, Sheet)]
    await admin.read(partial(_walk, sheets), lambda at: sum(sheet.size(at) for sheet in sheets))
    return SpooledResponse(held, _headers(form, title), chunks)


def answer(content: Spool, form: SheetFormat, title: str) -> Response:
    return SpooledResponse([content], _headers(form, title))


def csv_file(venue: Venue, columns: Sequence[str], rows: Iterable[Cells]) -> bytes:
    return BOM + heading(columns) + as_csv(venue, columns, rows)


class _Chunks(AsyncIterator[Spool]):
    def __init__(
        self, admin: AdminGateway, parts: Sequence[bytes | Sheet], form: SheetFormat
    ) -> None:
        self.rest = deque(parts)
        self._admin = admin
        self._form = form
        self._first = 0  # The next group of the sheet in hand.

    async def __anext__(self) -> Spool:
        if not self.rest:
            raise StopAsyncIteration
        part = self.rest[0]
        if isinstance(part, bytes):
            following, chunk = None, Spool(part)
        else:
            read = partial(_chunk, part, self._first, self._form)
            following, chunk = await self._admin.read_spooled(read, part.size)
        if following is None:
            self.rest.popleft()
        self._first = following or 0
        return chunk


def _chunk(sheet: Sheet, first: int, form: SheetFormat, exchange: Exchange) -> Spooled[int | None]:
    """The number of the next group if there is one, and the rows. All but the last are full."""
    encoded: list[bytes] = []
    following: int | None = None

    def rows() -> Iterator[Cells]:
        nonlocal following
        count = 0
        for number, group in sheet.groups(exchange, first):
            if count >= ROWS_A_CHUNK:
                following = number
                return
            for row in sheet.kept(group):
                count += 1
                yield row

    found, venue = rows(), exchange.venue
    while batch := list(islice(found, ROWS_A_BATCH)):
        if form is SheetFormat.CSV:
            encoded.append(as_csv(venue, sheet.columns, batch))
        else:
            joint = b"," if first or encoded else b""
            encoded += [joint, msgspec.json.encode(as_objects(venue, sheet.columns, batch))[1:-1]]
    return following, encoded


def _walk(sheets: list[Sheet], exchange: Exchange) -> int:
    return sum(1 for sheet in sheets for _ in sheet.groups(exchange, 0))


def _cells(places: list[int], row: Cells) -> list[str]:
    cells = [row[place] for place in places]
    return cells[0] if isinstance(cells[0], list) else cells


def _fits(filters: Filters, key: str, places: list[int], row: Cells) -> bool:
    if key in ("product", "market"):
        return filters.keeps_public(symbol=row[places[0]])
    return filters.given[key] in _cells(places, row)


def _headers(form: SheetFormat, title: str) -> dict[str, str]:
    if form is SheetFormat.JSON:
        return JSON
    name = "".join(char if char.isascii() and char.isalnum() else "-" for char in title)
    return {
        "Content-Type": "text/csv; charset=utf-8",
        "Content-Disposition": f'attachment; filename="{name}.csv"',
    }
