"""The one reader of imported CSV. It takes a file as people save it, or names the place that it
cannot be sure of. A large file takes seconds, so read it off the loop."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, tee

from gateway.imports.numbers import may_be_one_number, read_number, shown_decimal_mark
from gateway.parsing.encoding import Decoded, decode
from gateway.parsing.fields import MAX_DIGITS, narrow, suggest

MOST_ROWS = 200_000
MOST_EMPTY_LINES = 900_000  # A spreadsheet may write out every empty row that it has.
MOST_COLUMNS = 1000
LINES_BEFORE_HEADER = 50
DELIMITERS = ",;\t|"

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_FAILED_FORMULA = re.compile(r"#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|SPILL|VALUE)!|###+)")
_FOOTER = re.compile(
    r"(sub|grand)?[ -]?totals?:?|sum|end|notes?|総?[合小]?計|以上|\(?[0-9]+ (rows?|records?)\b.*"
    r"|(exported|printed|generated|page|as of) .+|[-=_* ]+",
    re.IGNORECASE,
)
# Nothing else in `K1,Acme Co.,Ltd.` shows that its last comma belongs to the name.
_END_OF_NAME = re.compile(
    r"(inc|incorporated|ltd|limited|llc|llp|plc|corp|gmbh|jr)\b\.?|co\.( .*)?|([a-z]\.){2,}",
    re.IGNORECASE,
)
# A cell under these must be a member's id, so CORP there is either right or refused as unknown.
_MEMBER_COLUMNS = ("participant", "intermediary", "clearer")
_PLAIN_WHOLE = re.compile(r"[1-9][0-9]{0,17}")


class TableError(Exception):
    """Its text is for the operator."""


@dataclass(frozen=True)
class Columns:
    """Names are in lower case, with underscores. A heading may be in any case and spacing."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # Other headings, and their columns.
    allows_others: bool = False  # Otherwise a misspelt heading would silently lose its column.
    numbers: Sequence[str] = ()  # Those that are known to hold numbers.
    most_rows: int = MOST_ROWS

    def name_of(self, heading: str) -> str | None:
        known = {name: name for name in (*self.required, *self.optional)} | dict(self.aliases)
        return {_folded(spelling): name for spelling, name in known.items()}.get(_folded(heading))


@dataclass
class CsvTable:
    columns: Columns
    encoding: str
    delimiter: str
    headings: list[str]
    places: dict[str, int]  # Of the known columns that the file has.
    rows: list["CsvRow"] = field(default_factory=list)
    titles: list["CsvRow"] = field(default_factory=list)  # The lines above the header.
    _marks: dict[str, str | None] = field(default_factory=dict)
    _numbers_after: dict[tuple[int, int], bool] = field(default_factory=dict)

    def refuse_rows_above(self, column: str, is_row: Callable[["CsvRow"], bool]) -> None:
        """Sorting a sheet can move its header down, and the rows above would pass for titles."""
        for title in filter(is_row, self.titles):
            name = quoted(title.cell(self.places[column]))
            raise title.fault(column, f"{name} is above the header; move the header to the top")

    def column_at(self, place: int) -> str:
        """Empty if it is not a known one."""
        return next((column for column, found in self.places.items() if found == place), "")

    def decimal_mark(self, column: str) -> str | None:
        if column not in self._marks:
            self._marks[column] = shown_decimal_mark({row.text(column) for row in self.rows})
        return self._marks[column]

    def has_numbers_after(self, place: int, decimals: int) -> bool:
        """Whether the next column holds numbers of its own, rather than the ends of this one's."""
        if (place, decimals) not in self._numbers_after:
            self._numbers_after[place, decimals] = self._has_numbers_after(place, decimals)
        return self._numbers_after[place, decimals]

    def _has_numbers_after(self, place: int, decimals: int) -> bool:
        if place + 1 in self.places.values() or not any(self.headings[place + 1 : place + 2]):
            return place + 1 in map(self.places.get, self.columns.numbers)
        pairs = {(row.cell(place), row.cell(place + 1)) for row in self.rows}
        return not any(following.isalpha() for _, following in pairs) and any(
            following[-1:].isdecimal() and not may_be_one_number(cell, following, decimals)
            for cell, following in pairs
        )


@dataclass(frozen=True, slots=True)
class CsvRow:
    line: int  # Where it begins, counting from 1.
    cells: list[str]
    table: CsvTable
    written: str = ""

    def cell(self, place: int) -> str:
        return _clean(self.cells[place]) if place < len(self.cells) else ""

    def text(self, column: str) -> str:
        """Trimmed, with full-width letters made narrow. Empty if the file has no such column."""
        place = self.table.places.get(column)
        text = "" if place is None else self.cell(place)
        if "\N{REPLACEMENT CHARACTER}" in text:
            cause = f"cannot be read as {self.table.encoding}; save the file as CSV UTF-8"
            raise self.fault(column, cause)
        # Our own CSV has an apostrophe before such text.
        if place is not None and text and _FAILED_FORMULA.fullmatch(self.cells[place].strip()):
            raise self.fault(column, f"{quoted(text)} is a spreadsheet's error; put in the value")
        return text

    def required(self, column: str) -> str:
        if text := self.text(column):
            return text
        raise self.fault(column, "is empty; fill it in, or remove the row")

    def number(self, column: str, decimals: int = MAX_DIGITS) -> str:
        """As plain decimal text. `decimals` is the most that it should have."""
        text, table, place = self.required(column), self.table, self.table.places[column]
        has_own = table.has_numbers_after(place, decimals)
        # No number of its own begins as the end of 20,040 does.
        if not has_own or self.cell(place + 1).startswith("0"):
            self.refuse_split_number(column, [place], 0 if has_own else MAX_DIGITS)
        if _PLAIN_WHOLE.fullmatch(text):  # Most of a long file, and no doubt about it.
            return text
        try:
            mark = table.decimal_mark(column)
            return read_number(text, mark, table.delimiter, decimals)
        except ValueError as error:
            raise self.fault(column, f"{quoted(text)} {error}") from None

    def whole_number(self, column: str) -> int:
        text, number = self.text(column), self.number(column, decimals=0)
        if "." in number:
            raise self.fault(column, f"{quoted(text)} must be a whole number, without a point")
        return int(number)

    def reads_as_footer(self, column: str) -> bool:
        return _FOOTER.fullmatch(self.text(column)) is not None

    def fault(self, column: str, cause: str) -> TableError:
        place = self.table.places.get(column)
        heading = column if place is None else self.table.headings[place]
        return TableError(f"row {self.line}, column {heading}: {cause}")

    def refuse_cut_text(self, place: int) -> None:
        """A delimiter in text that has no quotes cuts it in two, as in `K1,Acme, Inc`."""
        if self.cell(place) and self.cell(place + 1) and self._may_be_cut(place):
            text, following = map(quoted, self.cells[place : place + 2])
            raise TableError(
                f"row {self.line}, column {self.table.headings[place]}: {text} and {following} "
                f"may be one cell that holds {self.table.delimiter!r}; "
                "put quotes around the whole, or if they are two, around each"
            )

    def _may_be_cut(self, place: int) -> bool:
        table, delimiter = self.table, self.table.delimiter
        column, next_column = table.column_at(place), table.column_at(place + 1)
        if delimiter not in ("," if column in ("name", "") else ",;|"):  # The others hold lists.
            return False
        text, following = self.cells[place : place + 2]
        rests = self.written.split(text + delimiter)[1:]
        rest = next((rest for rest in rests if rest.lstrip(" ").startswith(following)), None)
        if rest is None:  # Quotes show where one of the two ends.
            return False
        if _END_OF_NAME.fullmatch(following.strip()):
            return rest[0].isspace() or not next_column.startswith(_MEMBER_COLUMNS)
        if len(self.cells) > len(table.headings) and not following.isdecimal():
            return True
        unquoted = re.sub(r'"[^"]*"', '""', self.written)
        return rest[0].isspace() and bool(re.search(rf"[{delimiter}][^{delimiter}\s]", unquoted))

    def refuse_split_number(self, column: str, places: Iterable[int], decimals: int) -> None:
        """A comma in a number that has no quotes cuts it in two, and moves later cells along."""
        for place in places if self.table.delimiter == "," else ():
            cell, following = self.cell(place), self.cell(place + 1)
            is_unquoted = following and ",".join(self.cells[place : place + 2]) in self.written
            if is_unquoted and may_be_one_number(cell, following, decimals):
                raise self.fault(
                    column,
                    f"{cell},{following} may be one number; write it with no comma and a point "
                    "for decimals, or if it is two, put quotes around each",
                )


def read_table(content: bytes, *forms: Columns, encoding: str | None = None) -> CsvTable:
    """In the first of the forms whose header it has. Raises `TableError`, also if it has no row."""
    text, encoding = text_of(content, encoding)
    if not text.strip():
        raise TableError("the file is empty")
    if text.count("\n") > (most := max(form.most_rows for form in forms) + MOST_EMPTY_LINES):
        raise TableError(f"the file is over the limit of {most} lines")
    form, delimiter, header_line, cells = _find_header(text, forms)
    headings = [_clean(cell) for cell in cells[:MOST_COLUMNS]]
    table = CsvTable(form, encoding, delimiter, headings, _places(form, header_line, headings))
    for line, written in enumerate(islice(io.StringIO(text), header_line - 1), 1):
        table.titles.append(CsvRow(line, _cells_of(written, delimiter), table))
    header = {place: _folded(headings[place]) for place in table.places.values()}
    for row in _rows(table, text, after=header_line):
        is_header = all(_folded(row.cell(place)) == name for place, name in header.items())
        if is_header or not any(map(_clean, filter(None, row.cells))):
            continue
        _refuse_stray_cells(row)
        if len(table.rows) == form.most_rows:
            raise TableError(f"row {row.line}: the file is over the limit of {form.most_rows} rows")
        table.rows.append(row)
    if not table.rows:
        raise TableError(f"the file has no row after its header, in row {header_line}")
    return table


def text_of(content: bytes, encoding: str | None) -> Decoded:
    try:
        return decode(content, encoding)
    except ValueError as error:
        raise TableError(f"the file {error}; save it as CSV UTF-8") from None


def quoted(text: str) -> str:
    """A cell, fit for a message."""
    return repr(text if len(text) <= 64 else f"{text[:61]}...")


def _refuse_stray_cells(row: CsvRow) -> None:
    """A delimiter in a cell that has no quotes moves the later cells past their headings."""
    table, width = row.table, len(row.table.headings)
    fix = f"put quotes around a cell that holds {table.delimiter!r}"
    for place in range(width if table.columns.allows_others else 0, len(row.cells)):
        if (place >= width or not table.headings[place]) and row.cell(place):
            stray = quoted(row.cell(place))
            where = f"row {row.line}, column {place + 1}"
            raise TableError(f"{where}: {stray} is under no heading; {fix}")
    if len(row.cells) > width > 2:  # Of two columns, only the first could have been cut.
        cause = f"has {len(row.cells)} cells, and the header {width}"
        raise TableError(f"row {row.line}: {cause}; {fix}, or take one off the row's end")


def _find_header(text: str, forms: Sequence[Columns]) -> tuple[Columns, str, int, list[str]]:
    """Lines are read singly, so that a stray quote in a title cannot swallow the header."""
    nearest: tuple[int, str] = (0, "")
    lines = islice(io.StringIO(text), LINES_BEFORE_HEADER + 1)
    for line, written in enumerate(lines, 1):
        for delimiter in DELIMITERS:
            cells = _cells_of(written, delimiter)
            for form in forms:
                names = {form.name_of(cell) for cell in cells[:MOST_COLUMNS] if cell}
                missing = [name for name in form.required if name not in names]
                if not missing:
                    return form, delimiter, line, cells
                if (found := len(names - {None})) > nearest[0]:
                    nearest = found, f"row {line}: the header has no column {missing[0]}"
    wanted = ", or ".join(",".join(form.required) for form in reversed(forms))
    cause = nearest[1] or f"no header is in the first {LINES_BEFORE_HEADER} rows"
    raise TableError(
        f"{cause}; the rows must come under a header such as {wanted}, "
        "with a cell for each name, separated by commas, semicolons or tabs"
    )


def _cells_of(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _places(form: Columns, line: int, headings: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        name, where = form.name_of(heading), f"row {line}, column {place + 1}: {quoted(heading)}"
        if name in places:
            raise TableError(f"{where} repeats column {places[name] + 1}; keep one")
        if name is not None:
            places[name] = place
        elif heading and not form.allows_others:
            advice = suggest(heading, [*form.required, *form.optional])
            raise TableError(f"{where} is not a known column; {advice}")
    return places


def _rows(table: CsvTable, text: str, after: int) -> Iterator[CsvRow]:
    lines, copies = tee(islice(io.StringIO(text), after, None))
    reader = csv.reader(lines, delimiter=table.delimiter, skipinitialspace=True, strict=True)
    line = after + 1
    try:
        for cells in reader:
            if len(cells) > MOST_COLUMNS and any(cells[MOST_COLUMNS:]):
                raise TableError(f"row {line}: is over the limit of {MOST_COLUMNS} columns")
            next_line = after + reader.line_num + 1
            yield CsvRow(
                line, cells[:MOST_COLUMNS], table, "".join(islice(copies, next_line - line))
            )
            line = next_line
    except csv.Error as error:
        cause = "is too long" if "limit" in str(error) else "does not end at its closing quote"
        raise TableError(f"row {line}: a cell {cause}; check the quotes from here on") from None


def _clean(cell: str) -> str:
    """Our own CSV puts an apostrophe before text that Excel would change."""
    text = (
        cell.strip()
        if cell.isascii() and cell.isprintable()
        else narrow(cell.translate(_INVISIBLE))
    )
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.removeprefix("'")


def _folded(heading: str) -> str:
    return re.sub(r"[\s_-]+|\((jpy|yen|円)\)$", "", _clean(heading[:200]).casefold())
