"""`zaraba init`: a working configuration to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Created if it is missing.")],
    rulebook: Annotated[
        str, typer.Option(metavar="NAME", help="A rulebook's name, or the path of its file.")
    ] = "ose",
    free_ports: Annotated[
        bool,
        typer.Option("--free-ports", help="Use two ports that are free now, not 9878 and 9880."),
    ] = False,
) -> None:
    """Write an exchange.toml with fresh secrets, and QuickFIX settings for its client."""
    from gateway.config.starter import write_starter

    config, client = write_starter(folder, rulebook, free_ports=free_ports)
    print(f"Wrote {config}, the exchange's configuration.")
    print(f"Wrote {client}, QuickFIX settings for a client.")
    print(f"Start it with: zaraba serve --config {shlex.quote(str(config))}")
