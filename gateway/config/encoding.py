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
    b"{\\rtf": "rich text (RTF)",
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

_KANA = re.compile("[｡-ﾟ]+")
# Each mark and small kana follows one that can take it, as the bytes of other text seldom do.
_KANA_WORDS = re.compile("(?:[｢｣､｡]*+(?:(?:[ｳｶ-ﾄ]ﾞ|[ﾊ-ﾎ][ﾞﾟ]|[ｦｱ-ﾜ])[ｧ-ｮ]?[ｯｰﾝ]*+[･｢｣､｡]*+)++)")
_COMPANY_MARK = re.compile(r"\([ｶﾕ]|(?<![A-Za-z0-9])[ｶﾕ]\)")  # As banks shorten 株式会社.
# These are valid UTF-8 too, as one small Cyrillic, Armenian or Arabic letter, which is no word.
_TWO_KANA = re.compile(rb"[\xcf-\xdb](?<![\x80-\xff].)[\xb0-\xbf](?![\x80-\xff])")
_MOST_ACCENTS = 2  # In a row.
_FIRST_RARE_KANJI = 0xD0  # In EUC-JP.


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
    if not content.isascii() and _TWO_KANA.sub(b"", content).isascii():
        return content.decode("cp932")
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
    if _KANA.sub("", text).isascii():
        return _is_kana(text)
    return not _IN_A_LATIN_WORD.search(text) and UNREADABLE in content.decode("euc_jp", "replace")


def _is_kana(text: str) -> bool:
    """Half-width kana take a byte each, as a Western accent or sign does, or half a kanji."""
    words = set(_KANA.findall(text))
    runs = [word.encode("cp932") for word in words]
    may_be_euc = all(UNREADABLE not in run.decode("euc_jp", "replace") for run in runs)
    if not all(map(_KANA_WORDS.fullmatch, words)):
        return not may_be_euc and max(map(len, runs)) > 2 * _MOST_ACCENTS
    is_in_word = _IN_A_LATIN_WORD.search(text) is not None
    if all(_may_be_western(run, is_in_word) for run in runs) and not _COMPANY_MARK.search(text):
        return False
    has_rare_kanji = any(max(run[::2]) >= _FIRST_RARE_KANJI for run in runs)
    return not may_be_euc or has_rare_kanji or sum(map("".join(words).count, "ﾞﾟﾝｯｬｭｮ")) > 1


def _may_be_western(run: bytes, is_in_word: bool) -> bool:
    is_accents = is_in_word and len(run) <= _MOST_ACCENTS and run.decode("cp1252").isalpha()
    return is_accents or len(run) == 1


def _is_damaged_utf8(content: bytes) -> bool:
    text = content.decode(errors="replace")
    bad = text.count(UNREADABLE)
    good = len(text) - len(text.encode("ascii", "ignore")) - bad
    return good > 2 * bad
