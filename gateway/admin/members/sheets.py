"""Participants or accounts in a CSV file, as edits. A column is a key of the file's table."""

import re
from typing import Any

from gateway.admin.members.amending import plan_of
from gateway.config.checks import MemberFault, UnsoundError, at_most_some
from gateway.config.edits import Edit, Plan
from gateway.config.rows import ACCOUNT, defaults
from gateway.exchange import Exchange
from gateway.imports.table import Columns, Row, TableError, quoted, read_table
from matching.charter import POSITION_LIMIT
from matching.rulebook.model import Rulebook

LISTS = ("qualifications", "clears", "deposit")
CLEARER, ANY_CLEARER = "clearer", "clearer.*"

_SEPARATOR = re.compile("[;,|\n\N{IDEOGRAPHIC COMMA}]")
_NOTE = re.compile(r"[ :*#]|^(sub)?totals?$|^(sum|end|notes?)$", re.IGNORECASE)
# What a spreadsheet makes of a long number. The digits that it dropped cannot be had back.
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]{2}")


def plan_sheet(exchange: Exchange, heading: str, content: bytes) -> Plan:
    """Raises `TableError`."""
    table = read_table(content, _columns(heading, exchange.config.rulebook))
    columns = [column for column in table.places if column != "id"]
    rows: dict[str, Row] = {}
    edits: list[Edit] = []
    for row in table.rows:
        name = row.required("id")
        if _ROUNDED.fullmatch(name):
            raise row.fault("id", f"{quoted(name)} has been rounded; format the column as text")
        if (first := rows.setdefault(name, row)) is not row:
            raise row.fault("id", f"{quoted(name)} is in row {first.line} too; keep one")
        is_note = _NOTE.search(name) and not any(row.text(column) for column in columns)
        if columns and (is_note or len(row.cells) == 1):  # A footer must not become a member.
            raise row.fault("id", f"{quoted(name)} stands alone; remove it, or add the other cells")
        # An empty cell resets its key, but a row that is cut short resets nothing.
        given = [at for at in columns if table.places[at] < len(row.cells)]
        keys = {ANY_CLEARER if at == CLEARER else at: _value(row, at) for at in given}
        edits.append(Edit(heading, name, keys))
    try:
        return plan_of(exchange, edits)
    except UnsoundError as unsound:
        lines = [_placed(at, rows if at.heading == heading else {}) for at in unsound.faults]
        raise TableError("; ".join(at_most_some(lines))) from None


def _columns(heading: str, rulebook: Rulebook) -> Columns:
    keys = [key for key in defaults(heading) if key != "position_limits"]
    if heading == ACCOUNT:
        keys += [POSITION_LIMIT + product.code for product in rulebook.products]
    else:
        keys += dict.fromkeys(f"{CLEARER}.{at.market}" for at in rulebook.products if at.market)
    return Columns(("id",), keys, {heading: "id", f"{heading}_id": "id"})


def _value(row: Row, column: str) -> Any:
    text = row.text(column)
    if not text:
        return None
    if column.startswith(POSITION_LIMIT):
        return row.whole_number(column)
    if column in LISTS and text.lower() not in ("true", "false"):
        return [name.strip() for name in _SEPARATOR.split(text) if name.strip()]
    typed = row.cells[row.table.places[column]]
    # Full-width letters are part of a registered name.
    return typed.strip().removeprefix("'") if column == "name" and not typed.isascii() else text


def _placed(fault: MemberFault, rows: dict[str, Row]) -> str:
    row = rows.get(fault.id)
    if row is None:  # The file has upset a member that it does not list.
        return str(fault)
    key = CLEARER if fault.key == ANY_CLEARER else fault.key
    return str(row.fault(key, fault.advice))
