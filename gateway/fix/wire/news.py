"""The body of a News message, whatever its words are written in."""

import unicodedata

from gateway.fix.wire.message import timestamp


def news_body(time_ns: int, headline: str, paragraphs: list[str]) -> str:
    headline = _one_line(headline) or "Notice"
    lines = [_one_line(line) for paragraph in paragraphs for line in paragraph.splitlines()]
    lines = [line for line in lines if line] or [headline]
    # MessageEncoding belongs to the header, and so must come first.
    encoding = "" if all(line.isascii() for line in [headline, *lines]) else "347=UTF-8\x01"
    text = "".join([_text_fields(58, 354, line) for line in lines])
    return (
        f"{encoding}42={timestamp(time_ns)}\x01{_text_fields(148, 358, headline)}"
        f"33={len(lines)}\x01{text}"
    )


def _one_line(text: str) -> str:
    """Without control characters, so that not even an encoded field holds a delimiter."""
    if text.isprintable():
        return text.strip()
    chars = [" " if unicodedata.category(char) in ("Cc", "Cs") else char for char in text]
    return "".join(chars).strip()


def _text_fields(tag: int, length_tag: int, text: str) -> str:
    if text.isascii():
        return f"{tag}={text}\x01"
    plain = unicodedata.normalize("NFKC", text).encode("ascii", "replace").decode()
    encoded = text.encode().decode("latin-1")
    return f"{tag}={plain}\x01{length_tag}={len(encoded)}\x01{length_tag + 1}={encoded}\x01"
