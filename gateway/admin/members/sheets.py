"""Participants or accounts in a CSV file, as edits. A column is a key of the file's table."""

import re
from collections.abc import Collection
from typing import Any

from gateway.admin.http.excel import as_text
from gateway.admin.members.amending import plan_of
from gateway.exchange.exchange import Exchange
from gateway.imports.ids import refuse_spoilt, refuse_strange_ids
from gateway.imports.table import Columns, CsvRow, TableError, quoted, read_table
from gateway.members.checks import MemberFault, UnsoundError, at_most_some
from gateway.members.edits import Edit, Plan
from gateway.members.rows import ACCOUNT, defaults
from matching.model.reference_data import POSITION_LIMIT
from matching.rulebook.model import Rulebook

LISTS = ("qualifications", "clears", "deposit")
CLEARER, ANY_CLEARER = "clearer", "clearer.*"

_SEPARATOR = re.compile("[;,|\n\N{IDEOGRAPHIC COMMA}]")


def plan_sheet(exchange: Exchange, heading: str, content: bytes, encoding: str) -> Plan:
    """Raises `TableError`."""
    reference_data = exchange.venue.reference_data
    known = {
        at.id
        for at in (reference_data.accounts if heading == ACCOUNT else reference_data.participants)
    }
    edits, rows = read_sheet(content, heading, exchange.config.rulebook, known, encoding)
    try:
        return plan_of(exchange, edits)
    except UnsoundError as unsound:
        lines = [_placed(at, rows if at.heading == heading else {}) for at in unsound.faults]
        raise TableError("; ".join(at_most_some(lines))) from None


def read_sheet(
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
        given = [at for at in columns if table.places[at] < len(row.cells)]
        keys = {ANY_CLEARER if at == CLEARER else at: _value(row, at) for at in given}
        edits.append(Edit(heading, name, keys))
    return edits, rows


def _columns(heading: str, rulebook: Rulebook) -> Columns:
    keys = [key for key in defaults(heading) if key != "position_limits"]
    if heading == ACCOUNT:
        keys += [POSITION_LIMIT + product.code for product in rulebook.products]
    else:
        keys += dict.fromkeys(f"{CLEARER}.{at.market}" for at in rulebook.products if at.market)
    limits = [key for key in keys if key.startswith(POSITION_LIMIT)]
    return Columns(("id",), keys, {heading: "id", f"{heading}_id": "id"}, numbers=limits)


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
    refuse_spoilt(row, column)
    return _name(row.cells[row.table.places[column]].strip()) if column == "name" else text


def _name(typed: str) -> str:
    """Full-width letters are part of a registered name, as is an apostrophe that is not ours."""
    typed = typed.strip("\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}")
    if typed.startswith('="') and typed.endswith('"'):
        return typed[2:-1]
    return typed[1:] if as_text(typed[1:]) == typed else typed


def _placed(fault: MemberFault, rows: dict[str, CsvRow]) -> str:
    row = rows.get(fault.id)
    if row is None:  # The file has upset a member that it does not list.
        return str(fault)
    key = CLEARER if fault.key == ANY_CLEARER else fault.key
    return str(row.fault(key, fault.advice))
