"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigPath = Annotated[
    Path,
    typer.Option(
        "--config", "-c", metavar="FILE", help="The exchange's file, as `zaraba init` writes it."
    ),
]
