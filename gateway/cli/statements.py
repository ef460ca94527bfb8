"""`zaraba statements`: a day's statements, combined across partitions."""

import json
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateway.cli.options import FORMAT, Format, read_date


def statements(
    configs: Annotated[
        list[Path],
        typer.Option("--config", "-c", metavar="FILE", help="A partition's file. Give every one."),
    ],
    day: Annotated[str, typer.Option("--date", metavar="YYYY-MM-DD", help="The trading day.")],
    output: Annotated[Literal[Format.TABLE, Format.CSV, Format.JSON], FORMAT] = Format.TABLE,
) -> None:
    """Add up a day's statements across partitions. They may be running."""
    from gateway.admin.http.columns import csv_rows, heading
    from gateway.admin.http.excel import BOM
    from gateway.cli.ctl.tables import lay_out
    from gateway.cli.partition_statements import HEADINGS, combined_statements
    from gateway.config import load_config
    from gateway.system.logs import configure_logging

    on = read_date(day)
    loaded = [load_config(path) for path in configs]
    configure_logging(loaded[0].log.level, loaded[0].log.format)
    rows = combined_statements(loaded, on)
    if output is Format.CSV:
        cells = [[row[column] for column in HEADINGS] for row in rows]
        sys.stdout.buffer.write(BOM + heading(HEADINGS) + csv_rows(HEADINGS, cells))
    elif output is Format.JSON:
        typer.echo(json.dumps(rows, indent=2))
    else:
        typer.echo("\n".join(lay_out(rows)))
