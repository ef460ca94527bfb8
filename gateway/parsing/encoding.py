"""A file's bytes as text."""

import logging
import re
from typing import NamedTuple

from bs4 import UnicodeDammit

logging.getLogger("bs4.dammit").disabled = True  # Our own messages name the damaged line.

ENCODINGS = ("utf-8", "cp932")
# Nearly any bytes are valid Windows-1252, so one damaged character would garble a whole file.
# Western text has no other signs than these, and never three accents in a row.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[^\0-\x7fÀ-ÿ\xa0£¥€°’–]")


class Decoded(NamedTuple):
    text: str  # Every line ends in LF.
    encoding: str


def decode(content: bytes, encoding: str | None = None) -> Decoded:
    """In the encoding named, or else the one detected. A `ValueError` says what the file is."""
    if encoding is None:
        found = UnicodeDammit(content, user_encodings=ENCODINGS)
        text, encoding = found.unicode_markup or "", found.original_encoding or "utf-8"
        if encoding == "windows-1252" and "\0" not in text and _NOT_WESTERN.search(text):
            line = max(_first_damaged_line(content, each) for each in ENCODINGS)
            raise ValueError(f"has a damaged character, or another encoding, in line {line}")
    else:
        text = content.decode(encoding, "replace")
    if "\0" in text:
        raise ValueError("is not plain text, but a workbook, an archive or unmarked UTF-16")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.lstrip("\ufeff").removesuffix("\x1a"), encoding)


def _first_damaged_line(content: bytes, encoding: str) -> int:
    sound = content.decode(encoding, "replace").partition("\N{REPLACEMENT CHARACTER}")[0]
    return sound.count("\n") + 1
