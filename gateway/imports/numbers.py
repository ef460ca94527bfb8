"""Numbers as spreadsheets write them, where a comma may mark thousands or decimals."""

import re
from collections.abc import Collection

from gateway.config.fields import MAX_DIGITS, decimal_text

POINT, COMMA = ".", ","

_YEN = re.compile(r"^(?:[¥￥\\]|JPY) ?| ?(?:円|JPY)$")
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


def read_number(cell: str, mark: str | None, delimiter: str) -> str:
    """The shortest plain decimal text. Raises `ValueError`, with the fix."""
    text = _bare(cell)
    if _EXPONENT.fullmatch(text):
        raise ValueError("may have been rounded; write out all its digits")
    # Commas part the cells only where the point marks decimals. The others come from anywhere.
    if delimiter == COMMA:
        return decimal_text(text)
    if mark is None and _EITHER_WAY.fullmatch(text):
        whole, fraction = text[:-4], text[-3:]
        raise ValueError(
            f"could be {whole}{fraction} or a fraction over {whole}; "
            f"write {whole}{fraction} or {whole}.{fraction}0"
        )
    return (_reading(text, COMMA) if mark == COMMA else None) or decimal_text(text)


def is_number(cell: str) -> bool:
    return _reading(_bare(cell), POINT) is not None


def may_be_one_number(cell: str, following: str, places: int = MAX_DIGITS) -> bool:
    """Whether the comma between two cells may be that of a number with at most these decimals."""
    joined = _bare(f"{cell},{following}")
    if _THOUSANDS.fullmatch(joined):
        return True
    return 0 < decimal_places(_with_decimal_comma(joined)) <= places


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
