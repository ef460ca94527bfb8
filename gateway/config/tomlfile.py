"""Reading a TOML file as people save it, and saying what is wrong with it."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gateway.config.encoding import UNREADABLE, decode, other_format
from gateway.errors import UsageError

M = TypeVar("M", bound=BaseModel)

MAX_FILE_BYTES = 8 * 1024 * 1024
MAX_FAULTS_SHOWN = 20
MAX_VALUE_SHOWN = 60

# Full-width forms and look-alikes only. Unicode's own folding would also read 10² as 102.
TO_ASCII = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)} | str.maketrans(
    "\N{IDEOGRAPHIC SPACE}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
    "\N{MINUS SIGN}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{EN DASH}",
    "   ----",
    "\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}",
)

# What stands under these keys is never repeated in a message.
_SECRET_KEYS = frozenset(
    {
        "nats",
        "nats_password",
        "nats_token",
        "nats_credentials",
        "nats_tls",
        "password",
        "token",
        "tls",
    }
)

_COMMENT = r"#[^\n]*+"
_STRING = (
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
)
_TOML_MOMENT = r"(?:\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d:\d\d(?:Z|[-+]\d\d:\d\d)?)?|\d\d:\d\d:\d\d)"
_VALUE_END = r"(?=[ \t]*+(?:[,\]}#\n]|\Z))"

# Each of these finds its subject only outside the strings and comments, which stay as typed.
_WIDE = re.compile(
    rf"{_STRING}|{_COMMENT}"
    r'|[“”„＂](?P<double>[^“”„＂"\n]*+)[“”＂"]'
    r"|[‘’＇](?P<single>[^‘’＇'\n]*+)[‘’＇']"
    r"|(?P<comment>＃[^\n]*+)|(?P<wide>[^\x00-\x7f])",
    re.DOTALL,
)
_LOOSE_VALUE = re.compile(
    rf"{_STRING}|{_COMMENT}"
    rf"|(?P<flag>=[ \t]*+(?:true|false)){_VALUE_END}"
    # Any date or time that is not in TOML's own form.
    rf"|(?<![\w./:+-])(?!{_TOML_MOMENT}{_VALUE_END})"
    r"(?P<text>(?:\d{4}|令和\d\d?)[-/.年]\d\d?[-/.月]\d\d?日?"
    r"(?:[ T][-+:0-9Z]++(?: [-+][0-9:]++)?)?"
    rf"|\d\d?/\d\d?/\d{{4}}|\d\d?:\d\d(?::\d\d)?){_VALUE_END}"
    # With the line to itself, 20,000 cannot be two values.
    r"|(?P<equals>=[ \t]*+)(?P<grouped>[1-9][0-9]{0,2}(?:,[0-9]{3})++(?:\.[0-9]++)?)"
    r"(?=[ \t]*+(?:[#\n]|\Z))"
    # A secret or an id that is all digits: as a number, 0x1F would be 31 and 2026_01 be 202601.
    r"|(?P<key>\b(?:(?:nats_)?(?:password|token)|(?:comp_)?id|participant|account|holder"
    rf"|clearer|intermediary|partition|name)[ \t]*+=[ \t]*+)"
    rf"(?P<digits>(?:[+0]|[0-9]++_)\w++){_VALUE_END}",
    re.DOTALL | re.IGNORECASE,
)
_NUMBER_LIST = re.compile(rf"{_STRING}|=[ \t]*+\[(?P<items>[0-9.,\s]++)\]", re.DOTALL)
_THOUSANDS = re.compile(r"(?<![0-9.])(?P<first>[1-9][0-9]{0,2}),[0-9]{3}(?![0-9])")
_NOT_A_COMMENT = re.compile(rf"({_STRING})|{_COMMENT}", re.DOTALL)

# Pydantic speaks of Python's types; the reader of a message has TOML's in front of them.
_ADVICE = {
    "missing": "is required; add it",
    "model_type": "must be a table of keys, written under a [heading]",
    "dict_type": "must be a table of keys, written under a [heading]",
    "list_type": "must be a list: values in [ ], or tables under [[double brackets]]",
    "tuple_type": "must be a list: values in [ ], or tables under [[double brackets]]",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
}


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, with each TOML float as an exact `Decimal`."""
    text = _narrow_syntax(_text_of(path))
    if UNREADABLE in text:  # In a comment it does no harm.
        _require_readable(path, _NOT_A_COMMENT.sub(r"\1", text))
    text = _LOOSE_VALUE.sub(_as_toml, text)
    _refuse_split_numbers(path, text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(
            f"{path}: not valid TOML: {error}; {_syntax_advice(error, text)}"
        ) from None
    except RecursionError:
        raise UsageError(f"{path}: lists or tables are nested too deeply") from None
    except (ValueError, ArithmeticError):
        raise UsageError(f"{path}: a number has far too many digits") from None


def read_text(path: Path) -> str:
    """A file in UTF-8, UTF-16 or Shift_JIS, with any kind of line end turned into LF."""
    text = _text_of(path)
    _require_readable(path, text)
    return text


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UsageError(f"{path}: cannot be read: {error.strerror}; check the path") from None
    except ValueError:
        raise UsageError(f"{str(path)!r} cannot be the name of a file") from None
    if len(content) > MAX_FILE_BYTES:
        raise UsageError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    if (kind := other_format(content)) is not None:
        raise UsageError(f"{path}: is {kind}; save it as text in UTF-8")
    return re.sub(r"\r+\n?", "\n", decode(content)).lstrip("\ufeff").removesuffix("\x1a")


def _require_readable(path: Path, text: str) -> None:
    if UNREADABLE in text:
        line = text.count("\n", 0, text.index(UNREADABLE)) + 1
        raise UsageError(
            f"{path}: line {line} is not plainly UTF-8, UTF-16 or Shift_JIS; save it as UTF-8"
        )


def validate(model: type[M], document: Mapping[str, Any], path: Path) -> M:
    """The document as a model. Its validators find the file's path in their context."""
    try:
        return model.model_validate(document, context={"path": path})
    except ValidationError as error:
        raise refusal(path, map(describe, error.errors())) from None


def refusal(path: Path, faults: Iterable[str]) -> UsageError:
    """One error for all that is wrong with a file, a line for each fault."""
    lines = [f"{path}: {fault}" for fault in faults]
    if len(lines) > MAX_FAULTS_SHOWN:
        lines[MAX_FAULTS_SHOWN:] = [f"{path}: and {len(lines) - MAX_FAULTS_SHOWN} more"]
    return UsageError("\n".join(lines))


def key_path(*parts: str | int) -> str:
    """A key as messages name it. Lists count from 1: `session[2].comp_id`."""
    steps = (
        f"[{part + 1}]"
        if isinstance(part, int)
        else "." + (part if re.fullmatch(r"[\w-]{1,60}", part) else shown(part))
        for part in parts
    )
    return "".join(steps).removeprefix(".")


def shown(value: object) -> str:
    """A value as TOML spells it, cut short, and with no character that could steer a terminal."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if len(text) > MAX_VALUE_SHOWN:
        text = text[:MAX_VALUE_SHOWN] + "..."
    text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    return f'"{text}"' if isinstance(value, str) else text


def _narrow_syntax(text: str) -> str:
    """A Japanese keyboard leaves full-width spaces, digits and signs where TOML wants ASCII, and a
    word processor curly quotes."""
    return text if text.isascii() else _WIDE.sub(_narrowed, text)


def _narrowed(found: re.Match[str]) -> str:
    if found["double"] is not None:
        return f'"{found["double"]}"'
    if found["single"] is not None:
        return f"'{found['single']}'"
    return found[0].translate(TO_ASCII) if found["wide"] or found["comment"] else found[0]


def _as_toml(found: re.Match[str]) -> str:
    if found["flag"]:
        return found[0].lower()
    if found["grouped"]:
        return f'{found["equals"]}"{found["grouped"]}"'
    if found["digits"]:
        return f'{found["key"]}"{found["digits"]}"'
    return f'"{found[0]}"' if found["text"] else found[0]


def _refuse_split_numbers(path: Path, text: str) -> None:
    """To TOML, [1,500, 12,500] is four numbers. A longer list with no spaces may well mean that."""
    text = _NOT_A_COMMENT.sub(r"\1", text)
    for listed in _NUMBER_LIST.finditer(text):
        items = (listed["items"] or "").strip()
        is_spaced = re.search(r",\s", items) is not None
        for found in _THOUSANDS.finditer(items):
            if is_spaced or len(found["first"]) == 1 or found[0] == items.rstrip(","):
                line = text.count("\n", 0, listed.start()) + 1
                raise UsageError(
                    f"{path}: line {line}: {found[0]} in a list could be one number or two; "
                    "leave out the comma, or put a space after it"
                )


def _syntax_advice(error: tomllib.TOMLDecodeError, text: str) -> str:
    """It names the key, but not the value, which may be a secret."""
    reason = str(error)
    place = re.search(r"at line ([0-9]+)", reason)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    key = re.match(r"\s*([\w.-]{1,60}) +=", line)
    if re.match(r"\s*(;|//)", line):
        return "start a comment with #"
    if re.search("[“”‘’]", _NOT_A_COMMENT.sub(r"\1", line)) and "Illegal" in reason:
        return 'close the text with a straight " quote, not a curly one'
    if "twice" in reason or "overwrite" in reason:
        return "give each key once, and put [[double brackets]] around a heading that repeats"
    if "Unescaped" in reason or "hex value" in reason:
        return "put text that holds a backslash in 'single quotes'"
    name = key[1] if key else "key"
    return f'write {name} = value, with text in straight "quotes" and numbers without commas'


def describe(error: ErrorDetails) -> str:
    parts = [part for part in error["loc"] if part != "[key]"]
    context = error.get("ctx", {})
    if "key" in context:  # A table found fault with one of its keys.
        parts.append(context["key"])
    advice = _ADVICE.get(error["type"]) or re.sub(
        r"^(?:Input|String) should", "must", error["msg"].removeprefix("Value error, ")
    )
    subject = key_path(*parts)
    value = error["input"]
    # Text where a table belongs may be that table's secret: admin = "...".
    is_secret = error["type"] == "model_type" or not _SECRET_KEYS.isdisjoint(parts)
    is_huge = isinstance(value, int) and value.bit_length() > 4 * MAX_VALUE_SHOWN
    if isinstance(value, str | int | Decimal | date | time) and not (is_secret or is_huge):
        subject += f" = {shown(value)}"
    return f"{subject}: {advice}" if subject else advice
