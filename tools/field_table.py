"""Writes the tables of docs/fix/fields.md and order-tags.md: `python -m tools.field_table`."""

from pathlib import Path
from xml.etree import ElementTree as ET

from gateway.fix.fields.rows import EVERY_FIELD, Index, Kind, Row
from gateway.fix.fields.table import ALL, ROWS, SECTIONS
from gateway.fix.wire.dictionaries import dictionary_path, standard_fields

PAGE = Path(__file__).parents[1] / "docs" / "fix" / "fields.md"
INDEX_PAGE = PAGE.with_name("order-tags.md")
INDEXED = ("D", "G", "F")
# Of later versions, and of other messages, those that order systems often send.
LATER_TAGS = (
    *(969, 1028, 1029, 1031, 1032, 1084, 1089, 1090, 1091, 1093, 1094, 1100, 1102, 1133, 1138),
    *(1151, 1300, 1301, 1385, 1390, 1629, 1724, 1815, 1816, 2362, 2376, 2422, 2593, 2594, 2595),
    *(2964, 555, 564, 566, 600, 610, 623, 624, 687),
)
MARK = "<!-- What follows is written by `python -m tools.field_table`. -->\n"


def page() -> str:
    lines = [PAGE.read_text().partition(MARK)[0] + MARK]
    for title, rows in SECTIONS.items():
        lines += [f"## {title}", "", "| Fields | On | Class | Notes |", "|---|---|---|---|"]
        lines += [*map(_line, rows), ""]
    return "\n".join(lines)


def index_page() -> str:
    index, names = Index(ROWS), standard_fields().names
    lines = [INDEX_PAGE.read_text().partition(MARK)[0] + MARK]
    lines += ["| Tag | Field | D | G | F | On an order |", "|---|---|---|---|---|---|"]
    for tag in sorted({*_tags_in("FIX42.xml"), *_tags_in("FIX44.xml"), *LATER_TAGS}):
        rows = [index.rows_for(kind, tag) for kind in INDEXED]
        classes = " | ".join(map(_class_of, rows))
        lines.append(f"| {tag} | {names[tag]} | {classes} | {_summary(rows[0])} |")
    return "\n".join([*lines, ""])


def _tags_in(file_name: str) -> list[int]:
    root, tags = ET.parse(dictionary_path(file_name)).getroot(), []
    layouts = [node for node in root.iterfind("messages/*") if node.get("msgtype") in INDEXED]
    while layouts:
        for member in layouts.pop():
            name = member.attrib["name"]
            if member.tag == "component":
                layouts += root.findall(f"components/component[@name='{name}']")
            else:
                tags += standard_fields().tags_of(name)
                layouts.append(member)
    return tags


def _class_of(rows: list[Row]) -> str:
    if len({row.kind for row in rows}) > 1:
        return "by value"
    if not rows:
        return Kind.REFUSED
    return f"only {_codes(rows[0].unless)}" if rows[0].unless else rows[0].kind


def _summary(rows: list[Row]) -> str:
    if len(rows) < 2:
        return _note(rows[0]) if rows and rows[0].kind is not Kind.HARMLESS else ""
    # The last row serves for every value that the others leave.
    values: dict[Kind, list[str]] = {}
    for row in rows[:-1]:
        if row.kind is not rows[-1].kind:
            values.setdefault(row.kind, []).append(_codes(row.values))
    listed = [f"{kind.capitalize()}: {' '.join(codes)}." for kind, codes in values.items()]
    title = next(title for title, section in SECTIONS.items() if rows[0] in section)
    link = f"[Details](fields.md#{title.lower().replace(',', '').replace(' ', '-')})"
    return " ".join([*listed, f"Any other is {rows[-1].kind}.", link])


def _note(row: Row) -> str:
    note = " ".join(row.note.split())
    return f"{note[0].upper()}{note[1:]}." if row.kind is Kind.REFUSED else note


def _line(row: Row) -> str:
    fields = ", ".join(map(_field, row.fields.split()))
    if row.values:
        fields += f": {_codes(row.values)}"
    kind = f"{row.kind}, except {_codes(row.unless)}" if row.unless else row.kind
    return f"| {fields} | {_requests(row)} | {kind} | {_note(row)} |"


def _field(name: str) -> str:
    if name == EVERY_FIELD:
        return "Every field"
    if name.startswith("<"):
        return f"*{name[1:-1]}*"
    return f"{name} ({standard_fields().tags_of(name)[0]})"


def _requests(row: Row) -> str:
    given = row.requests.split()
    missing = [kind for kind in ALL.split() if kind not in given]
    if len(missing) > 6:
        return " ".join(given)
    return f"all but {' '.join(missing)}" if missing else "all"


def _codes(values: str) -> str:
    return " ".join(f"`{value}`" for value in values.split())


if __name__ == "__main__":
    PAGE.write_text(page())
    INDEX_PAGE.write_text(index_page())
