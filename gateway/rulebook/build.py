"""From a checked rulebook file to the core's model, with every name looked up."""

from calendar import monthrange
from dataclasses import replace
from datetime import date

from gateway.rulebook.public_holidays import public_holidays
from gateway.rulebook.schema import (
    MAX_YEARS_LISTED,
    CalendarTable,
    CountedDayTable,
    ListingTable,
    ProductTable,
    ProtectionTable,
    RulebookFile,
    TimetableTable,
)
from gateway.rulebook.zones import resolve_zone
from matching.rulebook.model import (
    Calendar,
    DateRule,
    DynamicBreaker,
    Listing,
    Product,
    Protection,
    Rulebook,
    Timetable,
)

# Fixed, so that a file gives the same rulebook on any day. The margins hold the trading day in
# progress at the start of the calendar, and the expiries of the months listed at its end.
YEARS = range(Calendar.first_day.year - 1, Calendar.last_day.year + MAX_YEARS_LISTED + 3)


def build_rulebook(file: RulebookFile) -> Rulebook:
    return Rulebook(
        name=file.name,
        products=tuple(_product(file, product) for product in file.product),
        depth_levels=file.depth_levels,
        calendar=_calendar(file.calendar),
        zone=resolve_zone(file.timezone, YEARS),
    )


def _calendar(table: CalendarTable) -> Calendar:
    closed = set(table.closed_days)
    closed.update(
        date(year, month, day)
        for month, day in set(table.closed_every_year)
        for year in YEARS
        if day <= monthrange(year, month)[1]
    )
    if table.public_holidays:
        closed |= public_holidays(table.public_holidays, YEARS)
    weekdays = tuple(sorted(set(table.closed_weekdays)))
    return Calendar(
        closed_weekdays=weekdays,
        closed_days=tuple(sorted(day for day in closed if day.weekday() not in weekdays)),
        open_days=tuple(sorted(set(table.open_days))),
    )


def _product(file: RulebookFile, table: ProductTable) -> Product:
    timetables = file.timetable[table.timetable] if table.timetable else ()
    protections = file.protection[table.protection] if table.protection else ()
    return Product(
        code=table.code,
        tick=table.tick,
        market=table.market or file.name,
        multiplier=table.multiplier,
        base_from=table.base_from,
        listing=_listing(file, table.months) if table.months else None,
        timetables=tuple(map(_timetable, timetables)),
        protections=tuple(map(_protection, protections)),
    )


def _listing(file: RulebookFile, table: ListingTable) -> Listing:
    last_trading_day = _date_rules(file, table.last_trading_day)
    return Listing(table.cycle, table.count, last_trading_day, table.new_month_after)


def _date_rules(file: RulebookFile, counted: CountedDayTable) -> tuple[DateRule, ...]:
    table = file.date[counted.date]
    rules = [
        DateRule(table.month_offset, one.day, one.avoid_month_end, one.business_days, one.months)
        for one in table.exception
    ]
    rules.append(
        DateRule(table.month_offset, table.day, table.avoid_month_end, table.business_days)
    )
    return tuple(
        replace(rule, business_days=rule.business_days + counted.business_days) for rule in rules
    )


def _timetable(table: TimetableTable) -> Timetable:
    night = table.night.hours() if table.night else None
    return Timetable(table.day.hours(), night, table.effective)


def _protection(table: ProtectionTable) -> Protection:
    breaker = None
    if bands := table.breaker:
        breaker = DynamicBreaker(
            opening=bands.opening or bands.continuous,
            continuous=bands.continuous,
            closing=bands.closing or bands.continuous,
            halt_seconds=bands.halt_seconds,
        )
    return Protection(table.limit_percents, table.limit_rounding, breaker, table.effective)
