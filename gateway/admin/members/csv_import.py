"""Routes that take participants or accounts from a file, all of them or none.

A column is a key of the configuration file's table.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from pydantic import Field

from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.excel import as_text
from gateway.admin.http.fields import Reason
from gateway.admin.http.room_check import require_room
from gateway.admin.http.uploads import FILE_BODY, FileImport
from gateway.admin.members.amending import Amended, amend, plan_of
from gateway.exchange.exchange import Exchange
from gateway.exchange.room import Growth
from gateway.imports.ids import refuse_damaged, refuse_strange_ids
from gateway.imports.table import Columns, CsvRow, TableError, quoted, read_table, text_of
from gateway.members.checks import InvalidMembersError, MemberFault, first_faults
from gateway.members.edits import Edit, Plan
from gateway.members.rows import ACCOUNT, PARTICIPANT, defaults
from matching.model.reference_data import POSITION_LIMIT
from matching.rulebook.model import Rulebook

MOST_ROWS = 1_000_000
STATE_A_ROW = 1200  # To plan a row takes as much memory as this much state does with its reserve.
LISTS = ("qualifications", "clears", "deposit")
CLEARER, ANY_CLEARER = "clearer", "clearer.*"

_SEPARATOR = re.compile("[;,|\n\N{IDEOGRAPHIC COMMA}]")

router = APIRouter(tags=["imports"])


class MemberImport(FileImport):
    reason: Reason = Field("an import", description="Why.")


class ImportedMembers(Amended):
    encoding: str = Field(description="The one that the file was read in.")


def _add_route(heading: str) -> None:
    @router.post(
        f"/imports/{heading}s",
        name=f"import_{heading}s",
        description=f"Add or change {heading}s from CSV, all or none. Its columns are id and any "
        f"other keys of [[{heading}]].",
        response_model=ImportedMembers,
        openapi_extra=FILE_BODY,
    )
    async def take_file(
        terms: Annotated[MemberImport, Query()], request: Request, admin: Admin
    ) -> Amended:
        parts = [part async for part in request.stream()]

        def plan(exchange: Exchange) -> Plan:
            return _plan_import(exchange, heading, b"".join(parts), terms.encoding)

        return await amend(admin, plan, terms.reason, dry_run=terms.dry_run, view=ImportedMembers)


def _plan_import(exchange: Exchange, heading: str, content: bytes, named: str | None) -> Plan:
    """Raises `TableError`."""
    # Reading it may share the exchange's limit, so this cannot wait for the plan.
    require_room(exchange, Growth(STATE_A_ROW * max(content.count(b"\n"), content.count(b"\r"))))
    house, encoding = exchange.venue.house, text_of(content, named).encoding
    known = house.accounts if heading == ACCOUNT else house.participants
    edits, rows = read_edits(content, heading, exchange.config.rulebook, known, encoding)
    try:
        return replace(plan_of(exchange, edits), facts={"encoding": encoding})
    except InvalidMembersError as unsound:
        lines = [_placed(fault, heading, rows) for fault in unsound.faults]
        raise TableError("; ".join(first_faults(lines))) from None


def read_edits(
    content: bytes, heading: str, rulebook: Rulebook, known_ids: Collection[str], encoding: str
) -> tuple[list[Edit], dict[str, CsvRow]]:
    """The edits, and the row of each id. Raises `TableError`."""
    table = read_table(content, _columns(heading, rulebook), encoding=encoding)
    columns = [column for column in table.places if column != "id"]
    refuse_strange_ids(table, known_ids)
    rows: dict[str, CsvRow] = {}
    edits: list[Edit] = []
    for row in table.rows:
        name = row.required("id")
        if (first := rows.setdefault(name, row)) is not row:
            raise row.fault("id", f"{quoted(name)} is in row {first.line} too; keep one")
        # An empty cell resets its key, but a row that is cut short resets nothing.
        given = [key for key in columns if table.places[key] < len(row.cells)]
        keys = {ANY_CLEARER if key == CLEARER else key: _value(row, key) for key in given}
        edits.append(Edit(heading, name, keys))
    return edits, rows


def _columns(heading: str, rulebook: Rulebook) -> Columns:
    keys = [key for key in defaults(heading) if key != "position_limits"]
    if heading == ACCOUNT:
        keys += [POSITION_LIMIT + product.code for product in rulebook.products]
    else:
        markets = dict.fromkeys(product.market for product in rulebook.products)
        keys += [f"{CLEARER}.{market}" for market in markets if market]
    limits = [key for key in keys if key.startswith(POSITION_LIMIT)]
    return Columns(
        ("id",), keys, {heading: "id", f"{heading}_id": "id"}, numbers=limits, most_rows=MOST_ROWS
    )


def _value(row: CsvRow, column: str) -> Any:
    text = row.text(column)
    if not text:
        return None
    if column == "name" or column in LISTS:
        row.refuse_cut_text(row.table.places[column])
    if column.startswith(POSITION_LIMIT):
        return row.whole_number(column)
    if column in LISTS and text.lower() not in ("true", "false"):
        return [name.strip() for name in _SEPARATOR.split(text) if name.strip()]
    refuse_damaged(row, column)
    return _name(row.cells[row.table.places[column]].strip()) if column == "name" else text


def _name(typed: str) -> str:
    """Full-width letters are part of a registered name, as is an apostrophe that is not ours."""
    typed = typed.strip("\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}")
    if typed.startswith('="') and typed.endswith('"'):
        return typed[2:-1]
    return typed[1:] if as_text(typed[1:]) == typed else typed


def _placed(fault: MemberFault, heading: str, rows: dict[str, CsvRow]) -> str:
    row = rows.get(fault.id) if fault.heading == heading else None
    if row is None:  # The file has upset a member that it does not list.
        return str(fault)
    key = CLEARER if fault.key == ANY_CLEARER else fault.key
    return str(row.fault(key, fault.advice))


_add_route(PARTICIPANT)
_add_route(ACCOUNT)
