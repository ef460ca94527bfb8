"""A file's bytes as text."""

import logging
from typing import NamedTuple

from bs4 import UnicodeDammit

logging.getLogger("bs4.dammit").disabled = True  # Our own messages name the damaged line.


class Decoded(NamedTuple):
    text: str  # Every line ends in LF.
    encoding: str


def decode(content: bytes, encoding: str | None = None) -> Decoded:
    """In the encoding named, or else the one detected. A `ValueError` says what the file is."""
    if encoding is None:
        found = UnicodeDammit(content, user_encodings=["utf-8", "cp932"])
        text, encoding = found.unicode_markup or "", found.original_encoding or "utf-8"
    else:
        text = content.decode(encoding, "replace")
    if "\0" in text:
        raise ValueError("is not plain text, but a workbook, an archive or unmarked UTF-16")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.lstrip("\ufeff").removesuffix("\x1a"), encoding)
