"""The one reader of imported CSV. It takes a file as people save it, or names the place that it
cannot be sure of. A large file takes seconds, so read it off the loop."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, tee

from gateway.config.encoding import UNREADABLE, decode, other_format
from gateway.config.fields import MAX_DIGITS, narrow, suggest
from gateway.imports.cut_text import is_cut
from gateway.imports.numbers import (
    decimal_mark,
    grouped_count,
    is_near,
    is_number,
    may_be_decimals,
    may_be_one_number,
    may_be_thousands,
    read_number,
)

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
_WORD = re.compile(r"[^\W\d]{2}")


class TableError(Exception):
    """Its text is for the operator."""


@dataclass(frozen=True)
class Columns:
    """Names are in lower case, with underscores. A heading may be in any case and spacing."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # Other headings, and their columns.
    allows_others: bool = False  # Otherwise a misspelt heading would silently lose its column.
    numbers: Sequence[str] = ()  # Those in which a number is no surprise.
    prose: Mapping[str, str] = field(default_factory=dict)  # With the delimiters each may hold.
    unchecked: Sequence[str] = ()  # Those in which the end of another's text would pass.
    most_rows: int = MOST_ROWS

    def name_of(self, heading: str) -> str | None:
        known = {name: name for name in (*self.required, *self.optional)} | dict(self.aliases)
        return next((name for at, name in known.items() if _folded(at) == _folded(heading)), None)


class Table:
    def __init__(
        self, form: Columns, headings: list[str], places: dict[str, int], delimiter: str
    ) -> None:
        self.form = form
        self.headings = headings
        self.places = places  # Of the known columns that the file has.
        self.delimiter = delimiter
        self.rows: list[Row] = []
        self.titles: list[Row] = []  # The lines above the header.
        self._marks: dict[str, str | None] = {}
        self._has_numbers_after: dict[str, bool] = {}
        self._may_hold_numbers: dict[int, bool] = {}

    def refuse_rows_above(self, column: str, is_row: Callable[["Row"], bool]) -> None:
        """Sorting a sheet can move its header down, and the rows above would pass for titles."""
        for title in filter(is_row, self.titles):
            name = quoted(title.cell(self.places[column]))
            raise title.fault(column, f"{name} is above the header; move the header to the top")

    def places_to_cut(self) -> Iterator[tuple[int, bool]]:
        """Where text may hold the delimiter, and whether the next column would take its end."""
        names = {place: name for name, place in self.places.items()}
        last = max(self.places[name] for name in self.form.required)
        for place, heading in enumerate(self.headings[:-1]):
            # A column that is not read still moves those after it.
            unread = "," if heading and place < last else ""
            if self.delimiter in (
                self.form.prose.get(names[place], "") if place in names else unread
            ):
                yield place, place + 1 not in names or names[place + 1] in self.form.unchecked

    def decimal_mark(self, column: str, decimals: int) -> str | None:
        if column not in self._marks:
            cells = {row.cell(self.places[column]) for row in self.rows}
            self._marks[column] = decimal_mark(cells, self.delimiter, is_whole=decimals == 0)
        return self._marks[column]

    def has_numbers_after(self, column: str, decimals: int) -> bool:
        """Whether the next column holds numbers of its own, rather than the ends of this one's."""
        if column not in self._has_numbers_after:
            self._has_numbers_after[column] = self._has_numbers(self.places[column] + 1, decimals)
        return self._has_numbers_after[column]

    def may_hold_numbers(self, place: int) -> bool:
        """Whether a column that is not known has a heading, and no word under it."""
        if place not in self._may_hold_numbers:
            is_other = any(self.headings[place : place + 1]) and place not in self.places.values()
            has_words = any(_WORD.search(row.cell(place)) for row in self.rows)
            self._may_hold_numbers[place] = is_other and not has_words
        return self._may_hold_numbers[place]

    def _has_numbers(self, place: int, decimals: int) -> bool:
        for name, known_place in self.places.items():
            if known_place == place:
                return name in self.form.numbers
        if not self.may_hold_numbers(place):
            return False
        pairs = {(row.cell(place - 1), row.cell(place)) for row in self.rows}
        # One decimal is allowed for even where none belongs, as it may be a slip.
        return any(
            is_number(cell) and not may_be_one_number(before, cell, max(decimals, 1))
            for before, cell in pairs
        )


@dataclass(frozen=True, slots=True)
class Row:
    line: int  # Where it begins, counting from 1.
    cells: list[str]
    table: Table
    with_quotes: str = ""  # As it was written, if it has any. Others would only take up memory.

    def cell(self, place: int) -> str:
        return _clean(self.cells[place]) if place < len(self.cells) else ""

    def text(self, column: str) -> str:
        """Trimmed, with full-width letters made narrow. Empty if the file has no such column."""
        place = self.table.places.get(column)
        text = "" if place is None else self.cell(place)
        if UNREADABLE in text:
            raise self.fault(column, "has bytes that cannot be read; save the file as CSV UTF-8")
        # Our own CSV has an apostrophe before such text.
        if place is not None and text and _FAILED_FORMULA.fullmatch(self.cells[place].strip()):
            raise self.fault(column, f"{quoted(text)} is a spreadsheet's error; put in the value")
        return text

    def required(self, column: str) -> str:
        if text := self.text(column):
            return text
        raise self.fault(column, "is empty; fill it in, or remove the row")

    def number(
        self,
        column: str,
        decimals: int = MAX_DIGITS,
        *,
        is_whole: bool = False,
        near: str | None = None,
    ) -> str:
        """As plain decimal text. Some doubts are settled by the most `decimals` that its column
        has, by whether this one `is_whole`, and by a number that it should be `near`."""
        text, table = self.required(column), self.table
        if table.delimiter == ",":
            is_sure = self._is_borne_out(column, 0 if is_whole else decimals, near)
            self._refuse_split_number(column, decimals, is_borne_out=is_sure)
        mark = table.decimal_mark(column, decimals)
        try:
            number = read_number(text, mark, table.delimiter, is_whole=is_whole, near=near)
        except ValueError as error:
            raise self.fault(column, f"{quoted(text)} {error}") from None
        if table.delimiter == "," and near is not None and not is_near(number, near):
            self._refuse_split(column, range(table.places[column] + 1), may_be_thousands)
        return number

    def whole_number(self, column: str) -> int:
        """A count. Unlike a price, it is never written with decimals, so 1,000 is a thousand."""
        text = self.text(column)
        if (count := grouped_count(text, self.table.delimiter)) is not None:
            return count
        number = self.number(column, decimals=0, is_whole=True)
        if "." in number:
            raise self.fault(column, f"{quoted(text)} must be a whole number, without a point")
        return int(number)

    def reads_as_footer(self, column: str) -> bool:
        return _FOOTER.fullmatch(self.text(column)) is not None

    def fault(self, column: str, cause: str) -> TableError:
        place = self.table.places.get(column)
        heading = column if place is None else self.table.headings[place]
        return TableError(f"row {self.line}, column {heading}: {cause}")

    def _is_borne_out(self, column: str, decimals: int, near: str | None) -> bool:
        """Whether a number is where it should be, and the next cell cannot be its decimals."""
        place = self.table.places[column]
        cell, following = self.cell(place), self.cell(place + 1)
        if near is None or not cell.isdecimal() or not is_near(cell, near):
            return False
        is_apart = not may_be_decimals(cell, following, decimals)
        return is_apart and self.table.may_hold_numbers(place + 1)

    def _refuse_split_number(self, column: str, decimals: int, *, is_borne_out: bool) -> None:
        """A comma in a number that has no quotes cuts it in two, and moves later cells along."""
        place = self.table.places[column]
        if len(self.cells) > len(self.table.headings):
            self._refuse_split(column, range(place + 1), may_be_one_number)
        elif not (is_borne_out or self.table.has_numbers_after(column, decimals)):
            self._refuse_split(column, [place], may_be_one_number)
        elif self.cell(place + 1).startswith("0"):  # No number of its own begins as 040 does.
            self._refuse_split(column, [place], may_be_thousands)

    def _refuse_split(
        self, column: str, places: Iterable[int], may_be_one: Callable[[str, str], bool]
    ) -> None:
        for at in places:
            is_unquoted = (
                not self.with_quotes or ",".join(self.cells[at : at + 2]) in self.with_quotes
            )
            if is_unquoted and may_be_one(self.cell(at), self.cell(at + 1)):
                raise self.fault(
                    column,
                    f"{self.cell(at)},{self.cell(at + 1)} may be one number; write it with no "
                    "comma and a point for decimals, or if it is two, put quotes around each",
                )


def read_table(content: bytes, columns: Columns) -> Table:
    """Raises `TableError`, also if there is no row."""
    return read_any_table(content, [columns])[1]


def read_any_table(content: bytes, forms: Sequence[Columns]) -> tuple[Columns, Table]:
    """The first of the forms whose header the file has, and its rows."""
    text = _text_of(content, max(form.most_rows for form in forms) + MOST_EMPTY_LINES)
    form, delimiter, header_line, cells = _find_header(text, forms)
    table = _read_header(form, delimiter, header_line, cells)
    for line, written in enumerate(islice(io.StringIO(text), header_line - 1), 1):
        table.titles.append(Row(line, _cells_of(written, delimiter), table))
    header = [_folded(at) for at in table.headings]
    places_to_cut = list(table.places_to_cut())
    for line, written, cells in _records(text, delimiter, after=header_line):
        if not any(map(_clean, filter(None, cells))):
            continue
        row = Row(line, cells, table, written if '"' in written else "")
        if all(_folded(row.cell(at)) == header[at] for at in table.places.values()):
            continue  # Two files, one after the other.
        for place in range(len(cells)):
            if (place >= len(header) or not header[place]) and row.cell(place):
                if place < len(header) and form.allows_others:
                    continue
                raise TableError(
                    f"row {line}, column {place + 1}: {quoted(row.cell(place))} is under no "
                    f"heading; put quotes around a cell that holds {delimiter!r}"
                )
        for place, is_unchecked in places_to_cut:
            _refuse_cut_text(row, written, place, is_unchecked=is_unchecked)
        if len(table.rows) == form.most_rows:
            raise TableError(f"row {line}: the file is over the limit of {form.most_rows} rows")
        table.rows.append(row)
    if not table.rows:
        raise TableError(f"the file has no row after its header, in row {header_line}")
    return form, table


def quoted(text: str) -> str:
    """A cell, fit for a message."""
    return repr(text if len(text) <= 64 else f"{text[:61]}...")


def _refuse_cut_text(row: Row, written: str, place: int, *, is_unchecked: bool) -> None:
    table, pair = row.table, row.cells[place : place + 2]
    if not (row.cell(place) and row.cell(place + 1)):
        return
    is_long = len(row.cells) > len(table.headings)
    if is_cut(pair, written, table.delimiter, is_long=is_long, is_unchecked=is_unchecked):
        raise TableError(
            f"row {row.line}, column {table.headings[place]}: {quoted(pair[0])} and "
            f"{quoted(pair[1])} may be one cell that holds {table.delimiter!r}; "
            "put quotes around the whole, or if they are two, around each"
        )


def _text_of(content: bytes, most_lines: int) -> str:
    if (kind := other_format(content)) is not None:
        raise TableError(f"the file is {kind}; save it as CSV")
    text = decode(content).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise TableError("the file is empty")
    if text.count("\n") > most_lines:
        raise TableError(f"the file is over the limit of {most_lines} lines")
    return text


def _find_header(text: str, forms: Sequence[Columns]) -> tuple[Columns, str, int, list[str]]:
    """Lines are read singly, so that a stray quote in a title cannot swallow the header."""
    nearest: tuple[int, str] = (0, "")
    lines = islice(io.StringIO(text), LINES_BEFORE_HEADER + 1)
    for line, written in enumerate(lines, 1):
        for delimiter in DELIMITERS:
            cells = _cells_of(written, delimiter)
            for form in forms:
                names = {form.name_of(at) for at in cells[:MOST_COLUMNS] if at}
                missing = [name for name in form.required if name not in names]
                if not missing:
                    return form, delimiter, line, cells
                if (found := len(names - {None})) > nearest[0]:
                    nearest = found, f"row {line}: the header has no column {missing[0]}"
    wanted = ", or ".join(",".join(form.required) for form in reversed(forms))
    cause = nearest[1] or f"no header is in the first {LINES_BEFORE_HEADER} rows"
    raise TableError(
        f"{cause}; the rows must come under a header such as {wanted}, "
        "with a cell for each name, parted by commas, semicolons or tabs"
    )


def _cells_of(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _read_header(form: Columns, delimiter: str, line: int, cells: list[str]) -> Table:
    headings, places = [_clean(at) for at in cells[:MOST_COLUMNS]], dict[str, int]()
    for place, heading in enumerate(headings):
        name, where = form.name_of(heading), f"row {line}, column {place + 1}: {quoted(heading)}"
        if name in places:
            raise TableError(f"{where} repeats column {places[name] + 1}; keep one")
        if name is not None:
            places[name] = place
        elif heading and not form.allows_others:
            advice = suggest(heading, [*form.required, *form.optional])
            raise TableError(f"{where} is not a known column; {advice}")
    return Table(form, headings, places, delimiter)


def _records(text: str, delimiter: str, after: int) -> Iterator[tuple[int, str, list[str]]]:
    """Each with the number of its first line, and as it was written."""
    lines, copies = tee(islice(io.StringIO(text), after, None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = after + 1
    try:
        for cells in reader:
            if len(cells) > MOST_COLUMNS and any(cells[MOST_COLUMNS:]):
                raise TableError(f"row {line}: is over the limit of {MOST_COLUMNS} columns")
            next_line = after + reader.line_num + 1
            yield line, "".join(islice(copies, next_line - line)), cells[:MOST_COLUMNS]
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
