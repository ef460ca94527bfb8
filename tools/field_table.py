"""Writes the tables of docs/fix/fields.md from the code: `python -m tools.field_table`."""

from pathlib import Path

from gateway.fix.fields.rows import EVERY_FIELD, Kind, Row
from gateway.fix.fields.table import ALL, SECTIONS
from gateway.fix.wire.dictionaries import standard_fields

PAGE = Path(__file__).parents[1] / "docs" / "fix" / "fields.md"
MARK = "<!-- What follows is written by `python -m tools.field_table`. -->\n"


def page() -> str:
    lines = [PAGE.read_text().partition(MARK)[0] + MARK]
    for title, rows in SECTIONS.items():
        lines += [f"## {title}", "", "| Fields | On | Class | Notes |", "|---|---|---|---|"]
        lines += [*map(_line, rows), ""]
    return "\n".join(lines)


def _line(row: Row) -> str:
    fields = ", ".join(map(_field, row.fields.split()))
    if row.values:
        fields += f": {_codes(row.values)}"
    note = " ".join(row.note.split())
    if row.kind is Kind.REFUSED:
        note = f"{note[0].upper()}{note[1:]}."
    kind = f"{row.kind}, except {_codes(row.unless)}" if row.unless else row.kind
    return f"| {fields} | {_requests(row)} | {kind} | {note} |"


def _field(name: str) -> str:
    if name == EVERY_FIELD:
        return "Every field"
    if name.startswith("<"):
        return f"*{name[1:-1]}*"
    return f"{name} ({standard_fields().tags_of(name)[0]})"


def _requests(row: Row) -> str:
    given = row.requests.split()
    missing = [kind for kind in ALL.split() if kind not in given]
    if len(missing) > 3:
        return " ".join(given)
    return f"all but {' '.join(missing)}" if missing else "all"


def _codes(values: str) -> str:
    return " ".join(f"`{value}`" for value in values.split())


if __name__ == "__main__":
    PAGE.write_text(page())
