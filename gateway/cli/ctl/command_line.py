"""From the words on a command line to a request. The exchange checks the values."""

import getpass
import json
import re
import sys
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import quote, urlencode

from gateway.cli.ctl.routes import ApiRoute, Input, Place, Schema
from gateway.parsing.dates import parse_day
from gateway.parsing.fields import narrow, suggest
from gateway.system.errors import UsageError
from gateway.system.printable import printable

FORMATS = ("table", "json")
TIMEOUT_S = 300
TOKEN_VARIABLE = "ZARABA_TOKEN"

_UNKNOWN_COMMAND = re.compile(r"argument COMMAND: invalid choice: '(.*)' \(choose from (.*)\)")


@dataclass(frozen=True)
class HttpRequest:
    method: str
    target: str
    body: object


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if found := _UNKNOWN_COMMAND.match(message):  # It would list a hundred.
            advice = suggest(found[1], re.findall(r"[\w-]+", found[2]))
            message = f"{found[1]!r} is not a command; {advice}"
        raise UsageError(f"{printable(message)}; see `{self.prog} --help`")


def build_parser(routes: dict[str, ApiRoute]) -> ArgumentParser:
    parser = _Parser(
        "zaraba ctl", description="Watch and act on a running exchange.", allow_abbrev=False
    )
    every_format = [name for route in routes.values() for name in formats_of(route)]
    _add_shared_options(parser, tuple(every_format))
    parser.set_defaults(
        config=None, url=None, format="table", ca=None, cert=None, key=None, timeout=TIMEOUT_S
    )
    parser.set_defaults(operator=None, unset=None, output=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, route in routes.items():
        command = commands.add_parser(
            name,
            help=route.description.partition("\n\n")[0].replace("%", "%%"),
            description=route.description,
            epilog=f"{route.method} {route.path}",
            allow_abbrev=False,
            conflict_handler="resolve",  # A route's own option comes before a shared one.
        )
        command.set_defaults(route=route)
        _add_shared_options(command, formats_of(route))
        if _own_formats(route):
            text = "Write the answer there, byte for byte: in the format that its name ends in."
            command.add_argument("-o", "--output", type=Path, metavar="FILE", help=text)
        for wanted in route.inputs:
            if wanted.name != "format" or wanted.place is not Place.QUERY:
                _add_input(command, wanted)
        if route.is_patch:
            text = (
                "Remove these keys, or put them back to their defaults. KEY.NAME is one of a table."
            )
            command.add_argument("--unset", metavar="KEY", nargs="+", action="extend", help=text)
    return parser


def request_of(options: Namespace) -> HttpRequest:
    route: ApiRoute = options.route
    path, query = route.path, {}
    body: Any = None
    for wanted in route.inputs:
        value = getattr(options, _key(wanted), _unstated(wanted))
        if wanted.place is Place.BODY:
            body = body or {}
        if value is ...:
            continue
        if wanted.place is Place.PATH:
            path = path.replace(f"{{{wanted.name}}}", quote(value, "", errors="replace"))
        elif wanted.place is Place.QUERY:
            query[wanted.name] = value
        elif wanted.place is Place.FILE:
            body = _read_file(value)
        else:
            value = _table(value) if _is_table(wanted.schema) else value
            body = body | {wanted.name: value} if wanted.place is Place.BODY else value
    for name in options.unset or ():
        key, dot, inner = name.partition(".")
        key = key.replace("-", "_")
        given = body.get(key) or {}
        if inner in given if isinstance(given, dict) and dot else body.get(key) is not None:
            raise UsageError(f"--unset {printable(name)}: is given a value too; keep one")
        body[key] = given | {inner: None} if dot else None
    if (form := _format_asked(options)) in _own_formats(route):
        query["format"] = form
    suffix = f"?{urlencode(query, doseq=True, errors='replace')}" if query else ""
    return HttpRequest(route.method, path + suffix, body)


def formats_of(route: ApiRoute) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*FORMATS, *_own_formats(route))))


def _format_asked(options: Namespace) -> str:
    """A file is never given a table, so its name says what is wanted unless an option does."""
    is_named = options.output is not None and options.format == "table"
    form: str = options.output.suffix.lower().removeprefix(".") if is_named else options.format
    if is_named and form and form not in formats_of(options.route):
        endings = ", ".join(f".{name}" for name in formats_of(options.route)[1:])
        raise UsageError(f"--output {options.output}: end its name in {endings}, or give --format")
    return form


def _add_shared_options(parser: ArgumentParser, formats: tuple[str, ...]) -> None:
    add = partial(parser.add_argument_group("reaching the exchange").add_argument, default=SUPPRESS)
    add("-c", "--config", type=Path, metavar="FILE", help="The exchange's file.")
    add("--operator", metavar="NAME", help=f"Use that [[operator]]'s token, not ${TOKEN_VARIABLE}.")
    add("--url", help="Where the admin port is, if not at admin.listen.")
    add("--format", type=str.lower, choices=dict.fromkeys(formats), help="How to print the answer.")
    add("--ca", metavar="FILE", help="Trust this authority, in place of admin.tls.cert itself.")
    add("--cert", metavar="FILE", help="Your certificate, if admin.tls.client_ca asks for one.")
    add("--key", metavar="FILE", help="Its key, if that is not in the same file.")
    add("--timeout", type=_seconds, metavar="SECONDS", help=f"By default {TIMEOUT_S}.")


def _add_input(parser: ArgumentParser, wanted: Input) -> None:
    schema, help_text = wanted.schema, _help(wanted)
    if wanted.place is Place.PATH:
        kind = _name if wanted.name in ("id", "name", "participant") else _word
        kind = _day if schema.get("format") == "date" else kind
        parser.add_argument(_key(wanted), metavar=wanted.name.upper(), type=kind, help=help_text)
        return
    how: dict[str, Any] = {
        "type": partial(_value, schema),
        "metavar": _metavar(wanted.name, schema),
    }
    if _is_table(schema):
        how = {"type": partial(_pair, schema), "metavar": "KEY=VALUE", "nargs": "+"}
    elif schema.get("type") == "array":
        item = schema.get("items", {})
        how = {"type": partial(_value, item), "metavar": _metavar(wanted.name, item), "nargs": "*"}
    elif schema.get("format") == "password":
        how["type"] = _password
        help_text += " Give - to keep it off the command line."
    elif schema.get("type") == "boolean":
        how = {"action": "store_true" if schema.get("default") is False else BooleanOptionalAction}
    elif wanted.place is Place.FILE:
        how = {"metavar": "PATH"}
    if wanted.place is Place.WHOLE_BODY:
        parser.add_argument(_key(wanted), help=help_text, **how)
        return
    parser.add_argument(
        f"--{wanted.name.replace('_', '-')}",
        dest=_key(wanted),
        required=wanted.required and _unstated(wanted) is ...,
        default=SUPPRESS,
        help=help_text,
        **how | ({"action": "extend"} if "nargs" in how else {}),
    )


def _read_file(name: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise UsageError(f"--file {printable(name)}: {error.strerror}") from None


def file_named(options: Namespace) -> str | None:
    files = (wanted for wanted in options.route.inputs if wanted.place is Place.FILE)
    return next((getattr(options, _key(file)) for file in files), None)


def _key(wanted: Input) -> str:
    return f"{wanted.place}.{wanted.name}"


def _unstated(wanted: Input) -> Any:
    """What is sent for an option that is left out. An ellipsis means nothing is."""
    return None if wanted.required and wanted.schema.get("nullable") else ...


def _own_formats(route: ApiRoute) -> list[str]:
    schemas = [wanted.schema for wanted in route.inputs if wanted.name == "format"]
    return [name for schema in schemas for name in schema.get("enum", ())]


def _help(wanted: Input) -> str:
    help_text: str = wanted.schema.get("description", "")
    default = wanted.schema.get("default")
    return f"{help_text} {f'By default {default}.' if default else ''}".replace("%", "%%")


def _metavar(name: str, schema: Schema) -> str:
    if "enum" in schema:
        return f"{{{','.join(map(str, schema['enum']))}}}"
    if schema.get("type") in ("object", "array"):
        return "JSON"
    return {"date": "YYYY-MM-DD", "date-time": "TIME"}.get(schema.get("format", ""), name.upper())


def _is_table(schema: Schema) -> bool:
    return schema.get("type") == "object" and "properties" not in schema


def _word(text: str) -> str:
    if not text or "/" in text:
        raise ArgumentTypeError(f"{text!r} is not a name")
    return text


def _name(text: str) -> str:
    """A member's or an operator's may hold a slash."""
    return text or _word(text)


def _day(text: str) -> str:
    try:
        return parse_day(narrow(text)).isoformat()
    except ValueError as error:
        raise ArgumentTypeError(f"{text!r} {error}") from None


def _password(text: str) -> str:
    if text != "-":
        return text
    return getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")


def _seconds(text: str) -> int:
    if not (text.isdecimal() and len(text) < 7 and int(text)):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to 999999")
    return int(text)


def _pair(schema: Schema, text: str) -> tuple[str, object]:
    key, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    values = schema.get("additionalProperties")
    return key, _value(values if isinstance(values, dict) else {}, value)


def _table(pairs: list[tuple[str, object]]) -> dict[str, object]:
    table: dict[str, object] = {}
    for key, value in pairs:
        if table.setdefault(key, value) != value:
            raise UsageError(f"{printable(key)} is given two values; keep one")
    return table


def _value(schema: Schema, text: str) -> object:
    if schema.get("format") == "date":
        return _day(text)
    kind = schema.get("type", "string")
    try:
        return text if kind == "string" else int(text) if kind == "integer" else json.loads(text)
    except (ValueError, RecursionError):
        expected = "a whole number" if kind == "integer" else f"a JSON {kind}"
        raise ArgumentTypeError(f"{text!r} is not {expected}") from None
