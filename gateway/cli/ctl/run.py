"""A command from start to finish: read it, make the call, and print what came of it."""

import json
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import SpooledTemporaryFile

from gateway.admin.app import api_document
from gateway.admin.http.confirmation import ADVICE
from gateway.cli.ctl.command_line import (
    TOKEN_VARIABLE,
    build_parser,
    file_named,
    formats_of,
    request_of,
)
from gateway.cli.ctl.credentials import file_token_holder
from gateway.cli.ctl.http_call import HttpAnswer, Unanswered, call
from gateway.cli.ctl.routes import ApiRoute, routes_of
from gateway.cli.ctl.tables import lay_out
from gateway.system.errors import UsageError
from gateway.system.printable import printable

BYTES_IN_MEMORY = 1 << 24


@cache
def every_route() -> dict[str, ApiRoute]:
    return routes_of(api_document())


def run(words: Sequence[str]) -> None:
    parser = build_parser(every_route())
    options = parser.parse_args(words or ["--help"])
    if options.format not in formats_of(options.route):
        parser.error(f"this command has no --format {options.format}")
    with SpooledTemporaryFile(BYTES_IN_MEMORY) as spool:
        answer = call(request_of(options), options, spool)
        if answer.status == 401 and (holder := file_token_holder(options)):
            raise UsageError(
                f"{options.config}: the token of {holder} is not in force: it has been revoked or "
                f"replaced, or this file has not been applied; set {TOKEN_VARIABLE} to one that is"
            )
        if 400 <= answer.status < 500:
            name = file_named(options)
            where = "" if name in (None, "-") else f"{printable(str(name))}: "
            cause = _cause(answer).replace(ADVICE, ADVICE.replace("confirm=true", "--confirm"))
            raise UsageError(f"{where}refused: {cause}")
        if answer.status >= 300:
            raise Unanswered(f"the exchange answered {answer.status}: {_cause(answer)}")
        if options.output is not None:
            _save(answer, options.output)
            return
        with suppress(BrokenPipeError):
            _show(answer, options.format)


def _save(answer: HttpAnswer, path: Path) -> None:
    try:
        with path.open("wb") as file:
            shutil.copyfileobj(answer.body, file)
    except OSError as error:
        raise UsageError(f"--output {path}: {error.strerror}") from None


def _show(answer: HttpAnswer, form: str) -> None:
    if answer.media_type in ("text/csv", "text/toml") and not sys.stdout.isatty():
        shutil.copyfileobj(answer.body, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return
    text = answer.body.read().decode(errors="replace")
    if not ("json" in answer.media_type and text):
        lines = list(map(printable, text.removeprefix("\ufeff").splitlines()))
    elif form == "json":
        lines = [json.dumps(json.loads(text), indent=2)]
    else:
        lines = lay_out(json.loads(text))
    print(*lines, sep="\n")


def _cause(answer: HttpAnswer) -> str:
    text = answer.body.read().decode(errors="replace")
    try:
        return printable(str(json.loads(text)["detail"]))
    except (ValueError, LookupError, TypeError):
        return printable(text[:500])
