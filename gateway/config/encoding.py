"""A file's bytes as text, in whichever encoding a spreadsheet or an editor saved it."""

import codecs
import re
from contextlib import suppress

UNREADABLE = "\N{REPLACEMENT CHARACTER}"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # It begins like UTF-16's.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}
# What Shift_JIS makes of an accent in a Latin word: a half-width kana or a rare kanji, by itself.
_IN_A_LATIN_WORD = re.compile(
    r"(?<=[A-Za-z0-9])[^\x00-\x7f]{1,2}+(?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f]{1,2}[A-Za-z]"
)
# And of a curly apostrophe or an Š, which it joins with the next letter into a common kanji.
_AMONG_LETTERS = re.compile(
    r"(?<=[a-z])[^\x00-\x7f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f](?=[a-z])"
    r"|(?<=[A-Z])[^\x00-\x7f](?=[A-Z])"
)
_FIRST_ACCENT = 0xA0


def other_format(content: bytes) -> str | None:
    return next((name for mark, name in _OTHER_FORMATS.items() if content.startswith(mark)), None)


def decode(content: bytes) -> str:
    """What cannot be read for certain becomes `UNREADABLE`."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    head = content[:1000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 or 0 in head[:2]:
        return content.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    with suppress(UnicodeDecodeError):
        return content.decode()
    with suppress(UnicodeDecodeError):
        text = content.decode("cp932")
        if _is_shift_jis(text, content) and not _is_damaged_utf8(content):
            return text
    return content.decode(errors="replace")


def _is_shift_jis(text: str, content: bytes) -> bool:
    """Much Western text is also valid Shift_JIS, and so is much EUC-JP, as half-width kana."""
    clear = _AMONG_LETTERS.sub(
        lambda found: "" if found[0].encode("cp932")[1:].isalpha() else found[0], text
    )
    if any(at.encode("cp932")[0] < _FIRST_ACCENT for at in set(clear) if not at.isascii()):
        return True
    return not _IN_A_LATIN_WORD.search(text) and UNREADABLE in content.decode("euc_jp", "replace")


def _is_damaged_utf8(content: bytes) -> bool:
    text = content.decode(errors="replace")
    bad = text.count(UNREADABLE)
    good = len(text) - len(text.encode("ascii", "ignore")) - bad
    return good > 2 * bad
