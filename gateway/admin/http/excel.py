"""CSV that Excel opens as it is meant: UTF-8 with a mark, CRLF, and text that stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

BOM = "\ufeff".encode()

_MONTH = (
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?"
)
_MARKS = r"\s.,:/%()$¥\\+\-年月日時分秒"
# What Excel would run as a formula, or turn into a number, a date, a time, a flag or an error.
_NOT_LEFT_ALONE = re.compile(
    rf"[\s\x00-\x1f\x7f=+\-−@'#].*|true|false"
    rf"|(?=.*\d)({_MONTH}|[\d{_MARKS}]|(?<=[\d.])e(?=[\d+-])|(?<=[\d ])[ap]m?)+"
    rf"|([mtshr]|明治|大正|昭和|平成|令和)\d+[./年-][\d{_MARKS}]+",
    re.IGNORECASE | re.DOTALL,
)
_SHOWN_AS_WRITTEN = re.compile(r"0|[1-9][0-9]{0,10}")  # Twelve digits become 1.23E+11.


@lru_cache(maxsize=4096)
def as_text(text: str) -> str:
    """With an apostrophe before it, if need be. Taking one off always gives the text back."""
    if _SHOWN_AS_WRITTEN.fullmatch(text):
        return text
    # Japanese Excel reads full-width signs and digits as it does the narrow ones.
    is_changed = _NOT_LEFT_ALONE.fullmatch(unicodedata.normalize("NFKC", text))
    return f"'{text}" if is_changed else text


def csv_lines(rows: Iterable[Sequence[object]]) -> bytes:
    lines = io.StringIO()
    csv.writer(lines, lineterminator="\r\n").writerows(rows)
    return lines.getvalue().encode()
