"""Commands, their flags, their exit codes and the keys of the JSON that they print."""

import io
import json
import shutil
import socket
import sys
from argparse import _SubParsersAction
from contextlib import redirect_stdout
from enum import Enum
from typing import get_args, get_type_hints
from unittest import mock

import typer

from gateway.cli import main as cli
from gateway.cli.ctl import run
from gateway.cli.ctl.command_line import TOKEN_VARIABLE, build_parser
from gateway.cli.ctl.routes import routes_of
from gateway.cli.partition_statements import HEADINGS
from tests.compatibility.listing import marked
from tests.compatibility.probes import routes
from tests.compatibility.probes.quiet import captured
from tests.compatibility.probes.schemas import default_lines
from tests.support.format_samples import SAMPLES


def lines(folder):
    program = typer.main.get_command(cli._application())
    yield from _command("zaraba", program)
    for name, command in program.commands.items():
        yield from _command(f"zaraba {name}", command)
    every_route = routes_of(routes.document())
    yield from _ctl(build_parser(every_route))
    with mock.patch.object(run, "every_route", return_value=every_route):  # Slow to make again.
        yield from _outcomes(folder)


def _command(name, command):
    yield name
    hints, place = get_type_hints(command.callback), 0
    for parameter in command.params:
        if parameter.param_type_name == "option":
            words = [*parameter.opts, *parameter.secondary_opts]
        else:
            words = [f"argument-{(place := place + 1)}"]
        for word in words if not parameter.hidden else ():
            yield marked(f"{name} {word}", parameter.required)
            yield from default_lines(f"{name} {word}", parameter.default or None)
            for kind in (hints[parameter.name], *get_args(hints[parameter.name])):
                if isinstance(kind, type) and issubclass(kind, Enum):
                    yield from (f"{name} {word}: may be {choice.value}" for choice in kind)
                elif isinstance(kind, Enum):  # One member of a Literal.
                    yield f"{name} {word}: may be {kind.value}"


def _ctl(parser):
    """The choices and defaults of a command's flags are its route's, and are listed there."""
    yield f"zaraba ctl: reads ${TOKEN_VARIABLE}"
    shared = {flag for action in parser._actions for flag in action.option_strings}
    yield from (f"zaraba ctl {flag}" for flag in shared)
    (commands,) = [action for action in parser._actions if isinstance(action, _SubParsersAction)]
    for word, command in commands.choices.items():
        name, route, place = f"zaraba ctl {word}", command.get_default("route"), 0
        yield f"{name}: calls {route.method} {route.path}"
        for action in command._actions:
            for flag in action.option_strings or [f"argument-{(place := place + 1)}"]:
                if flag not in shared or action.required:
                    yield marked(f"{name} {flag}", action.required)


def _outcomes(folder):
    sample = shutil.copytree(SAMPLES / "v1" / "stopped", folder / "sample")
    for path in sample.rglob("*"):
        path.chmod(0o700 if path.is_dir() else 0o600)  # Git keeps no modes.
    config = ["--config", str(sample / "exchange.toml")]
    for command, *words in (
        ("contracts", "--rulebook", str(sample / "rulebook.toml"), "--date", "2026-09-01"),
        ("journal", *config),
        ("replay", *config),
    ):
        code, printed = _call(command, *words, "--format", "json")
        yield f"zaraba {command}: exits {code} on success"
        for key in _keys(printed, is_by_line=command == "journal") if code == 0 else ():
            yield f"zaraba {command} --format: json has {key}"
    yield from (f"zaraba statements --format: json has {key}" for key in HEADINGS)

    yield f"zaraba check: exits {_call('check', *config)[0]} on success"
    yield f"zaraba: exits {_call('check', '--no-such-flag')[0]} on a wrong call"
    yield f"zaraba: exits {_call('check', '--config', str(folder / 'none'))[0]} on a wrong file"
    with socket.socket() as deaf:  # Ours, and not listening.
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        yield f"zaraba ctl: exits {_call('ctl', *config, '--url', url, 'status')[0]} on no answer"
    segment = min(sample.glob("data/*/*.log"))
    segment.write_bytes(b"?" + segment.read_bytes()[1:])
    yield f"zaraba: exits {_call('replay', *config)[0]} on a damaged journal"


def _call(*words):
    code, out = 0, io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with captured(), redirect_stdout(out), mock.patch.object(sys, "argv", ["zaraba", *words]):
        try:
            cli.main()
        except SystemExit as end:
            code = end.code or 0
    return code, out.buffer.getvalue()


def _keys(printed, *, is_by_line):
    found = list(map(json.loads, printed.splitlines())) if is_by_line else json.loads(printed)
    return {key for row in (found if isinstance(found, list) else [found]) for key in row}
