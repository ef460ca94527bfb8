"""When the exchange is open: its calendar and timetables."""

import re
from calendar import monthrange
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Annotated

from pydantic import AfterValidator

from gateway.parsing.fields import Text, TomlTable, key_fault
from gateway.rulebook.fields import ClockTime, DatedTable, Day, MonthAndDay, Seconds, Weekday
from matching.rulebook.local_time import DAY_S, clock_text
from matching.rulebook.model import Calendar, Hours, Timetable


def _known_region(region: str) -> str:
    """An ISO 3166 country or subdivision code for which holidays are known, in capitals."""
    region = region.upper()
    if re.fullmatch(r"[A-Z]{2}(-[A-Z0-9]{1,3})?", region):
        with suppress(NotImplementedError):
            _public_holidays(region, range(0))
            return region
    raise ValueError(
        'is not a region with known holidays; write an ISO 3166 code such as "JP" or "GB-ENG", '
        "or list the days in closed_days"
    )


@cache
def _public_holidays(region: str, years: range) -> frozenset[date]:
    import holidays  # Only for a rulebook that names a region.

    country, _, subdivision = region.partition("-")
    return frozenset(holidays.country_holidays(country, subdiv=subdivision or None, years=years))


def forbidden_day(never_open_on: Collection[tuple[int, int]], opened: Iterable[date]) -> str | None:
    day = next((day for day in opened if (day.month, day.day) in never_open_on), None)
    return None if day is None else f"no_holiday_trading_on forbids {day}; leave it closed"


def overlong_non_cancel(hours: Hours) -> tuple[str, str] | None:
    """The end of the session that it comes before, and the fault."""
    if hours.frozen_before_open_s > hours.open_s - hours.pre_open_s:
        return "open", "is longer than the pre-open; shorten it"
    if hours.frozen_before_close_s > hours.close_s - hours.pre_close_s:
        return "close", "is longer than the pre-close; shorten it"
    return None


class CalendarTable(TomlTable):
    closed_weekdays: tuple[Weekday, ...] = ()
    public_holidays: Annotated[Text, AfterValidator(_known_region)] | None = None
    closed_every_year: tuple[MonthAndDay, ...] = ()
    closed_days: tuple[Day, ...] = ()
    open_days: tuple[Day, ...] = ()
    holiday_trading_days: tuple[Day, ...] = ()
    no_holiday_trading_on: tuple[MonthAndDay, ...] = ()

    def check(self) -> None:
        if len(set(self.closed_weekdays)) == 7:
            raise key_fault("closed_weekdays", "closes the whole week; leave a day open")
        if both := set(self.open_days) & set(self.closed_days):
            raise key_fault("open_days", f"{min(both)} is in closed_days too; keep it in one")
        for key in ("open_days", "holiday_trading_days"):
            if fault := forbidden_day(self.no_holiday_trading_on, getattr(self, key)):
                raise key_fault(key, fault)

    def build(self, years: range) -> Calendar:
        closed = set(self.closed_days)
        for month, day in set(self.closed_every_year):
            years_with_it = (year for year in years if day <= monthrange(year, month)[1])
            closed.update(date(year, month, day) for year in years_with_it)
        if self.public_holidays:
            closed |= _public_holidays(self.public_holidays, years)
        weekdays = tuple(sorted(set(self.closed_weekdays)))
        return Calendar(
            closed_weekdays=weekdays,
            closed_days=tuple(sorted(day for day in closed if day.weekday() not in weekdays)),
            open_days=tuple(sorted(set(self.open_days))),
            holiday_trading_days=tuple(sorted(set(self.holiday_trading_days))),
            never_open_on=tuple(sorted(set(self.no_holiday_trading_on))),
        )


class SessionTable(TomlTable):
    pre_open: ClockTime | None = None
    open: ClockTime
    pre_close: ClockTime | None = None
    close: ClockTime
    no_cancel_before_open: Seconds = 0
    no_cancel_before_close: Seconds = 0

    def hours(self) -> Hours:
        """The four times, with any that is earlier than the first taken to be past midnight."""
        start_s = self.open if self.pre_open is None else self.pre_open
        pre_close_s = self.close if self.pre_close is None else self.pre_close
        clocks_s = (start_s, self.open, pre_close_s, self.close)
        start_s, open_s, pre_close_s, close_s = (
            clock_s + DAY_S if clock_s < start_s else clock_s for clock_s in clocks_s
        )
        frozen_s = (self.no_cancel_before_open, self.no_cancel_before_close)
        return Hours(start_s, open_s, pre_close_s, close_s, *frozen_s)

    def check(self) -> None:
        hours = self.hours()
        if not hours.open_s < hours.pre_close_s <= hours.close_s:
            times = [(key, clock_s) for key, clock_s in list(self)[:4] if clock_s is not None]
            given = ", ".join(f"{key} {clock_text(clock_s)}" for key, clock_s in times)
            raise ValueError(f"its times must come in this order, but do not: {given}")
        if fault := overlong_non_cancel(hours):
            raise key_fault(f"no_cancel_before_{fault[0]}", fault[1])


class TimetableTable(DatedTable):
    day: SessionTable
    night: SessionTable | None = None

    def check(self) -> None:
        if self.day.hours().close_s > DAY_S:
            raise key_fault(
                "day", "closes before it starts; only a night session may run past midnight"
            )

    def build(self) -> Timetable:
        night = self.night.hours() if self.night else None
        return Timetable(self.day.hours(), night, self.effective)
