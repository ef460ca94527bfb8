"""A day's tables, as the report store has them on disk."""

from datetime import date
from typing import Annotated, Any

from fastapi import HTTPException, Query

from gateway.admin.http.notices import local_time
from gateway.admin.http.sheets import Groups, Sheet
from gateway.exchange.exchange import Exchange
from matching.model.clearing.reports import COLUMNS, Report
from matching.query import Venue

BYTES_A_ROW = 20  # On the low side, so that a long read is never taken for a short one.
PUBLIC_TABLES = (Report.SETTLEMENT_PRICES, Report.FINAL_VALUES, Report.MARKET)

PastDay = Annotated[date | None, Query(description="A day that has been run, if not the latest.")]


def report_sheet(day: date, table: Report, *, so_far: bool = False) -> Sheet:
    """Refused until the day has been run, unless what has been stored `so_far` will do."""

    def size(exchange: Exchange) -> int:
        house = exchange.venue.house
        is_open = day == (house.previous_day or house.today).day
        if not (is_run(exchange, day) or (so_far and is_open)):
            raise not_run(exchange.venue, day)
        return exchange.report_store.size(day, table) // BYTES_A_ROW

    def groups(exchange: Exchange, first: int) -> Groups:
        return enumerate(exchange.report_store.pages(day, table, first), first)

    redact = without_counterparty if table is Report.DELIVERIES else None
    return Sheet(COLUMNS[table], groups, size, is_public=table in PUBLIC_TABLES, redact=redact)


def without_counterparty(firm: str, notice: dict[str, Any]) -> dict[str, Any]:
    """The house pairs a delivery's sides, and the other's name would tell of its position."""
    return {} if notice["counterparty"] == firm else {"counterparty": None}


def is_run(exchange: Exchange, day: date) -> bool:
    last_run = exchange.venue.house.state.last_run
    return last_run is not None and day <= last_run and exchange.report_store.is_final(day)


def not_run(venue: Venue, day: date) -> HTTPException:
    house, schedule = venue.house, venue.schedule
    open_day, today = (house.previous_day or house.today).day, venue.trading_day.date
    is_ahead = open_day <= day <= venue.reference_data.rulebook.calendar.last_day
    text = f"there is no record of trading day {day}"
    if house.run is not None and house.run.day == day:
        text += " yet; its daily run is in progress, so try again shortly"
    elif is_ahead and (day == open_day or schedule.business_days.includes(day)):
        text += f" yet; its daily run is at {local_time(venue, house.run_ns(day))}"
    else:
        text += f"; the trading day is {today}, and /api/v1/reports lists the days that were run"
    return HTTPException(404, text)
