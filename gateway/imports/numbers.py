"""Numbers as spreadsheets write them, where a comma may mark thousands or decimals."""

import re
from collections.abc import Collection
from decimal import Decimal

from gateway.config.fields import MAX_DIGITS, decimal_text

POINT, COMMA = ".", ","

_YEN = re.compile(r"^(?:[¥￥\\]|JPY) ?| ?(?:円|JPY)$")
_PLAIN_WHOLE = re.compile(r"[1-9][0-9]{0,17}")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_EXPONENT = re.compile(r"[+-]?[0-9]([.,][0-9]+)?[Ee][+-]?[0-9]+")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?")
_SWAP = str.maketrans(".,", ",.")
_SPACES = str.maketrans("\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}", " '")


def decimal_mark(cells: Collection[str], delimiter: str, *, is_whole: bool) -> str | None:
    """The mark that a column's numbers show it to use, if they show one and no other."""
    marks = set()
    for cell in cells:
        readable = [mark for mark in (POINT, COMMA) if _reading(_bare(cell), mark) is not None]
        if len(readable) == 1:
            marks.add(readable[0])
    if marks:
        return marks.pop() if len(marks) == 1 else None
    # Where no fraction belongs, 20,040 is not one. But semicolons speak for a decimal comma.
    may_show = is_whole and delimiter != ";"
    return POINT if may_show and any(POINT in _with_decimal_comma(at) for at in cells) else None


def read_number(
    cell: str, mark: str | None, delimiter: str, *, is_whole: bool, near: str | None
) -> str:
    """The shortest plain decimal text. Raises `ValueError`, with the fix.

    `mark` is the one that its column shows, and `near` a number that it should be close to.
    """
    if _PLAIN_WHOLE.fullmatch(cell):  # Most of a long file, and no doubt about it.
        return cell
    text = _bare(cell)
    if _EXPONENT.fullmatch(text):
        raise ValueError("may have been rounded; write out all its digits")
    # Commas seldom part the cells where they mark decimals. The others come from anywhere.
    is_shown = mark is not None or delimiter == COMMA
    mark = mark or (COMMA if delimiter == ";" else POINT)
    number = _reading(text, mark) or decimal_text(text)
    if not _EITHER_WAY.fullmatch(text) or is_near(number, near):
        return number
    if not is_shown and is_near(decimal_text(text), near):
        return decimal_text(text)  # Semicolons only hint at a decimal comma.
    whole, fraction = text[:-4], text[-3:]
    small, large = decimal_text(f"{whole}.{fraction}"), decimal_text(whole + fraction)
    # Where no fraction belongs, 20,040 can only be thousands, and nobody pads 20 to 20.000.
    is_sure = number == large and (is_shown or POINT in small) if is_whole else is_shown
    if is_sure and not (is_near(small, near) or is_near(large, near)):
        return number
    padding = "0" if _EITHER_WAY.fullmatch(small) else ""
    raise ValueError(f"could be {large} or {small}{padding}; write the one that you mean")


def grouped_count(cell: str, delimiter: str) -> int | None:
    """A count such as 1,500, unless its three zeros may be decimals among these delimiters."""
    if delimiter == COMMA or not _EITHER_WAY.fullmatch(cell):
        return None
    whole, mark, group = cell[:-4], cell[-4], cell[-3:]
    is_usual = mark == (POINT if delimiter == ";" else COMMA)
    return int(whole + group) if is_usual or (mark == COMMA and group != "000") else None


def is_near(number: str, other: str | None) -> bool:
    """From half of it to twice it."""
    return other is not None and Decimal(other) / 2 <= Decimal(number) <= Decimal(other) * 2


def is_number(cell: str) -> bool:
    return _reading(_bare(cell), POINT) is not None


def may_be_one_number(cell: str, following: str, places: int = MAX_DIGITS) -> bool:
    """Whether the comma between two cells may be that of a number with at most these decimals."""
    return may_be_thousands(cell, following) or may_be_decimals(cell, following, places)


def may_be_decimals(cell: str, following: str, places: int) -> bool:
    return 0 < decimal_places(_with_decimal_comma(f"{cell},{following}")) <= places


def may_be_thousands(cell: str, following: str) -> bool:
    return _THOUSANDS.fullmatch(_bare(f"{cell},{following}")) is not None


def decimal_places(number: str) -> int:
    return len(number.partition(POINT)[2])


def _with_decimal_comma(cell: str) -> str:
    return _reading(_bare(cell), COMMA) or ""


def _bare(cell: str) -> str:
    return _YEN.sub("", cell.translate(_SPACES))


def _reading(text: str, mark: str) -> str | None:
    try:
        return decimal_text(text.translate(_SWAP) if mark == COMMA else text)
    except ValueError:
        return None
