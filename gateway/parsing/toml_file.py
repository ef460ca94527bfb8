"""Reading a TOML file, and saying what is wrong with it."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gateway.parsing.encoding import Decoded, decode
from gateway.system.errors import UsageError

M = TypeVar("M", bound=BaseModel)

MAX_FILE_BYTES = 8 * 1024 * 1024
MAX_FAULTS_SHOWN = 20
MAX_VALUE_SHOWN = 60

# A value under these keys is never repeated in a message.
_NATS_SECRETS = {"nats", "nats_password", "nats_token", "nats_credentials", "nats_tls"}
_SECRET_KEYS = {"password", "token", "tls", *_NATS_SECRETS}

# Any integer but one in plain digits: 0x1F, 2026_01, +123. It matches in text and comments too.
_FORMATTED_INTEGER = re.compile(r"(?<![\w.:+-])(\+[0-9]|-0|0[xob]|-?[0-9]+_)\w*(?=\s*([,\]}#]|$))")

# The fix for a line that is not TOML: the first whose pattern is in the error or the line.
_SYNTAX_FIXES = {
    "twice|overwrite": "give each key once, and put [[double brackets]] around a repeated heading",
    "Unescaped|hex value": "put text that holds a backslash in 'single quotes'",
    r"\n\s*(;|//)": "start a comment with #",
    "[“”„‘’]": 'put text in straight "quotes", not curly ones',
    r"[\xa0\u200b\u202f\ufeff]": "it holds a no-break or invisible space; type the line again",
    r'\n[^"#]*[\u3000\uff01-\uff5e]': "type it in half-width characters, or put text in quotes",
    r"=\s*(True|TRUE|False|FALSE)\b": "write true or false in lower case",
    "": 'write key = value, with text, dates and times in "quotes" and numbers without commas',
}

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


class FormattedInteger(int):
    """One that the file does not give in plain digits, so that it cannot stand for text."""

    line: int


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, with each TOML float as an exact `Decimal`."""
    text = read_text(path).text
    try:
        tables = tomllib.loads(text, parse_float=Decimal)
        # tomllib does not say how a number was written. So it also reads a copy in which each
        # formatted integer has given way to its line's number, as a float.
        lines = enumerate(text.split("\n"), 1)
        copy = "\n".join(_FORMATTED_INTEGER.sub(f"{number}e0", line) for number, line in lines)
        return tables if copy == text else _mark_formatted(tables, tomllib.loads(copy))
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: not valid TOML: {error}; {_syntax_fix(error, text)}") from None
    except RecursionError:
        raise UsageError(f"{path}: lists or tables are nested too deeply") from None
    except (ValueError, ArithmeticError):
        raise UsageError(f"{path}: a number has far too many digits") from None


def read_text(path: Path) -> Decoded:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UsageError(f"{path}: cannot be read: {error.strerror}; check the path") from None
    except ValueError:
        raise UsageError(f"{str(path)!r} cannot be the name of a file") from None
    if len(content) > MAX_FILE_BYTES:
        raise UsageError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    try:
        decoded = decode(content)
    except ValueError as error:
        raise UsageError(f"{path}: {error}; save it as text in UTF-8") from None
    if (damage := decoded.text.find("\N{REPLACEMENT CHARACTER}")) >= 0:
        line = decoded.text.count("\n", 0, damage) + 1
        raise UsageError(f"{path}: line {line} has a damaged character; type it again")
    return decoded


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
    """A value as TOML writes it, cut short, and with no character that could steer a terminal."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if len(text) > MAX_VALUE_SHOWN:
        text = text[:MAX_VALUE_SHOWN] + "..."
    text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    return f'"{text}"' if isinstance(value, str) else text


def toml_value(value: object) -> str:
    """For writing to a file. JSON writes text, numbers, flags and lists as TOML does."""
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    pairs = (f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items())
    return f"{{ {', '.join(pairs)} }}"


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def _mark_formatted(value: Any, in_copy: Any) -> Any:
    if isinstance(value, dict) and isinstance(in_copy, dict):
        return {key: _mark_formatted(item, in_copy.get(key)) for key, item in value.items()}
    if isinstance(value, list) and isinstance(in_copy, list):
        return list(map(_mark_formatted, value, in_copy))
    if isinstance(value, int) and isinstance(in_copy, float):
        value = FormattedInteger(value)
        value.line = int(in_copy)
    return value


def _syntax_fix(error: tomllib.TOMLDecodeError, text: str) -> str:
    """It never repeats the line, which may hold a secret."""
    place = re.search(r"at line ([0-9]+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return next(fix for sign, fix in _SYNTAX_FIXES.items() if re.search(sign, f"{error}\n{line}"))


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
