"""A command from start to finish: read it, make the call, and print what came of it."""

import json
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from gateway.admin.app import api_document
from gateway.ctl.command_line import build_parser, request_of
from gateway.ctl.link import Answer, Unanswered, call
from gateway.ctl.routes import Route, routes_of
from gateway.ctl.tables import lay_out, printable
from gateway.errors import UsageError


@cache
def every_route() -> dict[str, Route]:
    return routes_of(api_document())


def run(words: Sequence[str]) -> None:
    parser = build_parser(every_route())
    options = parser.parse_args(words or ["--help"])
    if options.config is None:
        parser.error("give the exchange's file with --config")
    answer = call(request_of(options), options)
    if 400 <= answer.status < 500:
        raise UsageError(f"refused: {_cause(answer)}")
    if answer.status >= 300:
        raise Unanswered(f"the exchange answered {answer.status}: {_cause(answer)}")
    if not (answer.is_json and answer.text):
        lines = list(map(printable, answer.text.removeprefix("\ufeff").splitlines()))
    elif options.format == "json":
        lines = [json.dumps(json.loads(answer.text), indent=2)]
    else:
        lines = lay_out(json.loads(answer.text))
    with suppress(BrokenPipeError):
        print(*lines, sep="\n")


def _cause(answer: Answer) -> str:
    try:
        return printable(str(json.loads(answer.text)["detail"]))
    except (ValueError, LookupError, TypeError):
        return printable(answer.text[:500])
