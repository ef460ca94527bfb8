"""`zaraba contracts`: what a rulebook lists on a day."""

import csv
import json
import sys
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateway.cli.options import FORMAT, Format, read_date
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
    output: Annotated[Literal[Format.TABLE, Format.CSV, Format.JSON], FORMAT] = Format.TABLE,
) -> None:
    """List the contracts that trade in a day's day session."""
    from zoneinfo import ZoneInfo

    from gateway.cli.ctl.tables import aligned
    from gateway.rulebook import load_rulebook
    from matching.rulebook.schedule import Schedule

    rules = load_rulebook(rulebook, Path())
    on = datetime.now(ZoneInfo(rules.zone.name)).date() if day is None else read_date(day)
    first, last = rules.calendar.first_day, rules.calendar.last_day
    if not first <= on <= last:
        raise UsageError(f"--date {on}: is outside the calendar; give a day from {first} to {last}")

    schedule = Schedule(rules)
    rows = [
        {
            "symbol": listed.contract.symbol,
            "product": product.code,
            "market": product.market,
            "tick": listed.contract.tick.size,
            "multiplier": product.multiplier,
            "last_trading_day": _day_text(listed.contract.last_trading_day),
            "delivery_day": _day_text(listed.delivery_day),
            "delivery_until": _day_text(listed.delivery_until),
        }
        for product in rules.products
        for listed in schedule.listed_on(product.code, on)
    ]
    if not rows and not schedule.business_days.includes(on):
        reopens = schedule.business_days.add(on, 1)
        typer.echo(f"{on} has no day session; the next business day is {reopens}.", err=True)
    if output is Format.CSV:
        writer = csv.DictWriter(sys.stdout, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    elif output is Format.JSON:
        typer.echo(json.dumps(rows, indent=2))
    else:
        cells = [[row[column] or "-" for column in COLUMNS] for row in rows]
        typer.echo("\n".join(aligned([list(COLUMNS), *cells])))


def _day_text(day: date | None) -> str | None:
    return None if day is None else str(day)
