"""`zaraba contracts`: what a rulebook lists on a day."""

import csv
import json
import sys
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import read_date
from gateway.system.errors import UsageError

COLUMNS = (
    "symbol",
    "product",
    "market",
    "tick",
    "multiplier",
    "last_trading_day",
    "delivery_day",
    "delivery_until",
)

Row = dict[str, str | None]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def contracts(
    rulebook: Annotated[
        str, typer.Option(metavar="NAME", help="A shipped rulebook's name, or a file's path.")
    ] = "ose",
    day: Annotated[
        str | None,
        typer.Option(
            "--date", metavar="YYYY-MM-DD", help="The day.", show_default="today, at the exchange"
        ),
    ] = None,
    output: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="How to print them.")
    ] = Format.TABLE,
) -> None:
    """List the contracts that trade in a day's day session."""
    from zoneinfo import ZoneInfo

    from gateway.rulebook import load_rulebook
    from matching.rulebook.schedule import Schedule

    rules = load_rulebook(rulebook, Path())
    on = datetime.now(ZoneInfo(rules.zone.name)).date() if day is None else read_date(day)
    first, last = rules.calendar.first_day, rules.calendar.last_day
    if not first <= on <= last:
        raise UsageError(f"--date {on}: is outside the calendar; give a day from {first} to {last}")

    schedule = Schedule(rules)
    rows: list[Row] = [
        {
            "symbol": term.contract.symbol,
            "product": product.code,
            "market": product.market,
            "tick": term.contract.tick.size,
            "multiplier": product.multiplier,
            "last_trading_day": _day_text(term.contract.last_trading_day),
            "delivery_day": _day_text(term.delivery_day),
            "delivery_until": _day_text(term.delivery_until),
        }
        for product in rules.products
        for term in schedule.listed_on(product.code, on)
    ]
    if not rows and not schedule.business_days.includes(on):
        reopens = schedule.business_days.add(on, 1)
        typer.echo(f"{on} has no day session; the next business day is {reopens}.", err=True)
    {Format.TABLE: _print_table, Format.CSV: _print_csv, Format.JSON: _print_json}[output](rows)


def _day_text(day: date | None) -> str | None:
    return None if day is None else str(day)


def _print_table(rows: list[Row]) -> None:
    # Padded here because rich would cut a long symbol short to fit a narrow terminal or a pipe.
    lines = [COLUMNS, *(tuple(row[column] or "-" for column in COLUMNS) for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    for line in lines:
        typer.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def _print_csv(rows: list[Row]) -> None:
    writer = csv.DictWriter(sys.stdout, COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)


def _print_json(rows: list[Row]) -> None:
    typer.echo(json.dumps(rows, indent=2))
