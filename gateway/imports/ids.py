"""What a spreadsheet or a database makes of ids and names, which must not become members."""

import re
from collections.abc import Collection

from gateway.imports.table import CsvRow, CsvTable, quoted

_NOTE = re.compile(r"[ :*#]")
# What a spreadsheet makes of a long number. The digits that it dropped cannot be had back.
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]{2}")
# And of 1-2 or 1001.
_REFORMATTED = re.compile(
    r"[0-9]{1,2}-(Jan|Feb|Ma[ry]|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec)|[0-9]+\.00?|[0-9]{1,3}(,[0-9]{3})+"
)
_NOTHING = re.compile(r"-+|N/A|NULL|\\N|nan|None")
# Saving as Shift_JIS puts a question mark for each character that it lacks.
_LOST = re.compile(r"\?\?|\?[^\x00-\x7f]|[^\x00-\x7f]\?")
_ID = re.compile(r"[A-Za-z_-]*[0-9]+[A-Za-z]*")


def refuse_strange_ids(table: CsvTable, known_ids: Collection[str]) -> None:
    """A new id is refused if it may be a known one in another spelling, or no id at all."""
    table.refuse_rows_above("id", lambda title: _is_member(title, known_ids))
    listed = {row.text("id") for row in table.rows}
    unlisted = {_loosely(known): known for known in known_ids if known not in listed}
    for row in table.rows:
        name = row.required("id")
        refuse_damaged(row, "id")
        _refuse_note(row, name)
        if name in known_ids:
            continue
        if known := unlisted.get(_loosely(name)):
            change = "without its zeros" if known.isdigit() else "in other letter case"
            raise row.fault(
                "id", f"{quoted(name)} may be {known} {change}; correct it, or list both"
            )
        if _REFORMATTED.fullmatch(name):
            raise row.fault("id", f"{quoted(name)} has been reformatted; format the column as text")
        may_be_a_firm = name.isalpha() and row.text("name")[:1].isalpha()  # TOTAL,Total Oil
        if row.reads_as_footer("id") and not may_be_a_firm:
            fix = "remove it, or give it a name" if name.isalpha() else "remove it"
            raise row.fault("id", f"{quoted(name)} reads as a footer; {fix}")


def refuse_damaged(row: CsvRow, column: str) -> None:
    text = row.text(column)
    if _ROUNDED.fullmatch(text):
        raise row.fault(column, f"{quoted(text)} has been rounded; format the column as text")
    # Accounts that all have the holder "-" would share one holder's limits.
    if column in ("holder", "category") and _NOTHING.fullmatch(text):
        raise row.fault(column, f"{quoted(text)} seems to stand for nothing; leave the cell empty")
    if column == "name" and _LOST.search(row.cells[row.table.places[column]]):
        raise row.fault(column, f"{quoted(text)} has lost characters; save the file as CSV UTF-8")


def _refuse_note(row: CsvRow, name: str) -> None:
    others = [column for column in row.table.places if column != "id"]
    is_filled = any(map(row.text, others))
    if others and (len(row.cells) == 1 or (_NOTE.search(name) and not is_filled)):
        raise row.fault("id", f"{quoted(name)} stands alone; remove it, or add the other cells")


def _is_member(title: CsvRow, known_ids: Collection[str]) -> bool:
    """Whether a line above the header is like those below it."""
    table = title.table
    name = title.cell(table.places["id"])
    others = [place for key, place in table.places.items() if key != "id" and title.cell(place)]
    # Sorting leaves no empty row among the others, so what is above one is a title.
    if any(not any(below.cells) for below in table.titles[title.line :]):
        return name in known_ids and bool(others)
    if name in known_ids or (_ID.fullmatch(name) and others):
        return True
    is_one_word = bool(name) and not _NOTE.search(name)
    shared = (title.cell(place) == row.cell(place) for row in table.rows[:100] for place in others)
    return is_one_word and any(shared)


def _loosely(name: str) -> str:
    return name.lstrip("0") if name.isdigit() else name.casefold()
