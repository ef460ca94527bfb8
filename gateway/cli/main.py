"""The `zaraba` command. Each subcommand imports what it needs when it runs, to start quickly."""

import os
import sys
from contextlib import suppress
from io import TextIOWrapper
from typing import NoReturn

import typer

from gateway.cli.bench.command import bench
from gateway.cli.check import check
from gateway.cli.contracts import contracts
from gateway.cli.ctl.command import PASS_EVERY_WORD, ctl
from gateway.cli.demo.command import demo
from gateway.cli.hash_password import hash_password
from gateway.cli.init import init
from gateway.cli.journal import journal
from gateway.cli.replay import replay
from gateway.cli.serve import serve
from gateway.cli.statements import statements
from gateway.cli.version import VersionFlag
from gateway.system.errors import JournalError, PassingError, UsageError
from gateway.system.log_queue import release_standard_error
from gateway.system.memory import Memory, is_lack_of_memory, room_to_fail

COMMANDS = (
    demo,
    init,
    check,
    hash_password,
    serve,
    ctl,
    contracts,
    statements,
    journal,
    replay,
    bench,
)


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name the locale cannot encode.
    try:
        with room_to_fail():
            _application()(prog_name="zaraba")
    except Exception as error:
        if is_lack_of_memory(error):
            _fail_for_memory()
        if isinstance(error, UsageError | JournalError | PassingError):
            _fail(error, 2 if isinstance(error, UsageError) else 1)
        raise
    finally:
        release_standard_error()
        _flush_quietly()


def _application() -> typer.Typer:
    # Without rich, what a user typed is never read as markup, and no traceback shows the values
    # of variables, which may be secrets.
    application = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_zaraba)
    for command in COMMANDS:
        application.command(context_settings=PASS_EVERY_WORD if command is ctl else None)(command)
    return application


def _zaraba(version: VersionFlag = False) -> None:
    """A FIX exchange for commodity futures."""


def _fail(error: Exception, exit_code: int) -> NoReturn:
    with suppress(BrokenPipeError):
        print(f"zaraba: {error}".replace("\n", "\nzaraba: "), file=sys.stderr)
    sys.exit(exit_code)


def _fail_for_memory() -> NoReturn:
    """What failed to close may have left a thread, for which an ordinary exit would wait."""
    try:
        nearest = min(Memory().limits(), key=lambda limit: limit.free_bytes, default=None)
        print(
            f"zaraba: out of memory{f' under {nearest.name}' if nearest else ''}; nothing that "
            "was committed is lost, so allow more memory and run it again",
            file=sys.stderr,
        )
        release_standard_error()
    finally:
        os._exit(1)


def _flush_quietly() -> None:
    """A reader that has seen enough, such as `head`, is not worth a complaint at exit."""
    try:
        print(end="", flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
