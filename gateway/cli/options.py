"""Options that several commands share."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.system.errors import UsageError

ConfigPath = Annotated[
    Path,
    typer.Option(
        "--config", "-c", metavar="FILE", help="The exchange's file, as `zaraba init` writes it."
    ),
]
Confirm = Annotated[
    bool,
    typer.Option("--confirm", help="Take a price or rate that would be refused as implausible."),
]
FORMAT = typer.Option("--format", case_sensitive=False, help="How to print it.")


class Format(StrEnum):
    """A command's `Literal` lists those that it can print."""

    TABLE = "table"
    TEXT = "text"
    CSV = "csv"
    JSON = "json"
    FIX = "fix"


def read_date(text: str) -> date:
    """The value of `--date`."""
    from gateway.parsing.toml_file import shown
    from gateway.rulebook.fields import read_day

    try:
        return read_day(text)
    except ValueError as error:
        raise UsageError(f"--date {shown(text)}: {error}") from None
