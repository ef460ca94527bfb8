"""Names as real text, and as a frame holds them: one character for each byte."""

from functools import lru_cache
from typing import Final

from bs4 import UnicodeDammit

# cp932 is Windows' Shift_JIS, which has the kanji of many names that the standard lacks.
ENCODINGS: Final = ("utf-8", "cp932", "latin-1")
_CONTROLS: Final = dict.fromkeys(range(32), " ")


def read_name(wire: str) -> str:
    return wire if wire.isascii() else _decoded(wire)


@lru_cache(maxsize=512)  # A customer's name comes with each of its orders.
def _decoded(wire: str) -> str:
    # Behind a space, a byte order mark stays part of the name, as it is in stored positions.
    spaced = f" {wire}"
    return (UnicodeDammit(spaced.encode("latin-1"), ENCODINGS).unicode_markup or spaced)[1:]


def write_name(text: str) -> str:
    """In UTF-8, and with no control character, which might end the field."""
    if text.isascii() and text.isprintable():
        return text
    return text.translate(_CONTROLS).encode("utf-8", "replace").decode("latin-1")
