"""Numbers as spreadsheets write them, where a comma may mark thousands or decimals."""

import re
from collections.abc import Iterable
from decimal import Decimal

from gateway.parsing.fields import decimal_text, refuse_two_readings, usual_marks

POINT, COMMA = ".", ","

_YEN = re.compile(r"^(?:[¥￥\\]|JPY) ?| ?(?:円|JPY)$")
_EXPONENT = re.compile(r"[+-]?[0-9]([.,][0-9]+)?[Ee][+-]?[0-9]+")
_SWAP = str.maketrans(".,", ",.")
_SPACES = str.maketrans("\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}", " '")


def shown_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that a column's numbers show it to use, if they show one and no other."""
    readable = {tuple(mark for mark in (POINT, COMMA) if _reading(cell, mark)) for cell in cells}
    marks = [marks[0] for marks in readable if len(marks) == 1]
    return marks[0] if len(marks) == 1 else None


def read_number(cell: str, shown_mark: str | None, delimiter: str, decimals: int) -> str:
    """The shortest plain decimal text. Raises `ValueError`, with the fix."""
    text = _bare(cell)
    if _EXPONENT.fullmatch(text):
        raise ValueError("may have been rounded; write out all its digits")
    mark = shown_mark or (COMMA if delimiter == ";" else POINT)
    if decimals == 0:  # No decimals belong, so the other mark can only be for thousands.
        refuse_two_readings(text, mark.translate(_SWAP))
    elif shown_mark is None:
        refuse_two_readings(text, usual_marks(text, decimals) if delimiter == COMMA else "")
    return _reading(text, mark) or decimal_text(text)


def may_be_one_number(cell: str, following: str, decimals: int) -> bool:
    """Whether the comma between two cells may mark thousands, or at most so many decimals."""
    joined = f"{cell},{following}"
    fraction = decimal_places(_reading(joined, COMMA) or "")
    return _reading(joined, POINT) is not None or 0 < fraction <= decimals


def is_near(number: str, other: str) -> bool:
    """From half of it to twice it."""
    return Decimal(other) / 2 <= Decimal(number) <= Decimal(other) * 2


def decimal_places(number: str) -> int:
    return len(number.partition(POINT)[2])


def _bare(cell: str) -> str:
    return _YEN.sub("", cell.translate(_SPACES))


def _reading(cell: str, mark: str) -> str | None:
    try:
        return decimal_text(_bare(cell).translate(_SWAP if mark == COMMA else {}))
    except ValueError:
        return None
