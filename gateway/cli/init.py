"""`zaraba init`: a working configuration to start from."""

import shlex
import sys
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
    from gateway.config import load_config
    from gateway.config.review import config_warnings, first_trading
    from gateway.config.starter import write_starter

    path, client = write_starter(folder, rulebook, free_ports=free_ports)
    config = load_config(path)
    own, other = (session.comp_id for session in config.sessions)
    print(f"Wrote {path}, with a session for {own} and one for {other} to trade with it.")
    print(f"Wrote {client}, QuickFIX settings for {own}.")
    if config.reference_data.base_prices:
        print("Its [base_prices] are examples. The first day's price limits are centred on them.")
    if any(product.timetables for product in config.rulebook.products):
        opens = first_trading(config)
        closed = "" if opens is None else f", so nothing trades until {opens.isoformat()}"
        print(f"It keeps the rulebook's hours by the wall clock{closed}.")
        print("To trade at any hour, uncomment its [clock] before the first start.")
    print(f"Start it with: zaraba serve --config {shlex.quote(str(path))}", flush=True)
    for caution in config_warnings(config):
        print(f"warning: {caution}", file=sys.stderr)
