"""The tables of a rulebook file. Each checks itself here, and the others in `contradictions`."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gateway.config.fields import ANY_CASE, Count, Table, Text, WholeNumber, key_fault
from gateway.rulebook.fields import (
    Amount,
    ClockTime,
    Day,
    DayOfMonth,
    MonthAndDay,
    MonthsOfYear,
    Name,
    Percent,
    ProductCode,
    Weekday,
    clock_text,
    one_or_more,
)
from gateway.rulebook.public_holidays import known_region
from gateway.rulebook.zones import known_zone
from matching.rulebook.local_time import DAY_S
from matching.rulebook.model import Hours, Rounding

MAX_YEARS_LISTED = 15

BusinessDayCount = Annotated[WholeNumber, Field(ge=-60, le=60)]


class CalendarTable(Table):
    closed_weekdays: tuple[Weekday, ...] = ()
    public_holidays: Annotated[Text, AfterValidator(known_region)] | None = None
    closed_every_year: tuple[MonthAndDay, ...] = ()
    closed_days: tuple[Day, ...] = ()
    open_days: tuple[Day, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.closed_weekdays)) == 7:
            raise key_fault("closed_weekdays", "closes the whole week; leave a day open")
        if both := set(self.open_days) & set(self.closed_days):
            raise key_fault("open_days", f"{min(both)} is in closed_days too; keep it in one")
        return self


class SessionTable(Table):
    pre_open: ClockTime | None = None
    open: ClockTime
    pre_close: ClockTime | None = None
    close: ClockTime

    def hours(self) -> Hours:
        """The four times, with any that is earlier than the first taken to be past midnight."""
        start_s = self.open if self.pre_open is None else self.pre_open
        pre_close_s = self.close if self.pre_close is None else self.pre_close
        times_s = (start_s, self.open, pre_close_s, self.close)
        return Hours(*(time_s + DAY_S if time_s < start_s else time_s for time_s in times_s))

    @model_validator(mode="after")
    def _check(self) -> Self:
        hours = self.hours()
        if not hours.open_s < hours.pre_close_s <= hours.close_s:
            given = ", ".join(f"{key} {clock_text(at_s)}" for key, at_s in self if at_s is not None)
            raise ValueError(f"its times must come in this order, but do not: {given}")
        return self


class DatedTable(Table):
    """One version of a rule that can change over time."""

    effective: Day = date.min


class TimetableTable(DatedTable):
    day: SessionTable
    night: SessionTable | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.day.hours().close_s > DAY_S:
            raise key_fault(
                "day", "closes before it starts; only a night session may run past midnight"
            )
        return self


class BreakerTable(Table):
    opening: Amount | None = None
    continuous: Amount
    closing: Amount | None = None
    halt_seconds: Annotated[Count, Field(le=DAY_S)]


class ProtectionTable(DatedTable):
    limit_percents: Annotated[tuple[Percent, ...], BeforeValidator(one_or_more)] = ()
    limit_rounding: Annotated[Rounding, ANY_CASE] = Rounding.DOWN
    breaker: BreakerTable | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(wider <= width for width, wider in pairwise(map(Decimal, self.limit_percents))):
            raise key_fault("limit_percents", "must rise: the normal width, then each expansion")
        return self


class ExceptionTable(Table):
    months: MonthsOfYear
    day: DayOfMonth
    avoid_month_end: bool = False
    business_days: BusinessDayCount = 0


class DateTable(Table):
    month_offset: Annotated[WholeNumber, Field(ge=-24, le=24)] = 0
    day: DayOfMonth
    avoid_month_end: bool = False
    business_days: BusinessDayCount = 0
    exception: Annotated[tuple[ExceptionTable, ...], BeforeValidator(one_or_more)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        months = sorted(month for exception in self.exception for month in exception.months)
        for month, following in pairwise(months):
            if month == following:
                raise key_fault("exception", f"covers month {month} twice; keep one")
        return self


class CountedDayTable(Table):
    """A day counted from one of the named dates."""

    date: Name
    business_days: BusinessDayCount = 0


class ListingTable(Table):
    cycle: MonthsOfYear
    count: Count
    last_trading_day: CountedDayTable
    new_month_after: Annotated[Count, Field(le=60)] = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        most = MAX_YEARS_LISTED * len(self.cycle)
        if self.count > most:
            raise key_fault("count", f"must be at most {most}, which is {MAX_YEARS_LISTED} years")
        return self


class ProductTable(Table):
    code: ProductCode
    tick: Amount
    multiplier: Amount = "1"
    market: Name | None = None
    base_from: ProductCode | None = None
    timetable: Name | None = None
    protection: Name | None = None
    months: ListingTable | None = None


def _in_date_order(versions: Sequence[DatedTable]) -> Sequence[DatedTable]:
    if not versions:
        raise ValueError("is empty; give it at least one table")
    if any(later.effective <= earlier.effective for earlier, later in pairwise(versions)):
        raise ValueError("each table after the first needs a later `effective` date than the last")
    return versions


Dated = TypeVar("Dated", bound=DatedTable)
Versions = Annotated[
    tuple[Dated, ...], BeforeValidator(one_or_more), AfterValidator(_in_date_order)
]


class RulebookFile(Table):
    name: Name
    timezone: Annotated[Text, AfterValidator(known_zone)]
    depth_levels: Count | None = None
    calendar: CalendarTable = CalendarTable()
    timetable: dict[Name, Versions[TimetableTable]] = Field(default_factory=dict)
    protection: dict[Name, Versions[ProtectionTable]] = Field(default_factory=dict)
    date: dict[Name, DateTable] = Field(default_factory=dict)
    product: Annotated[tuple[ProductTable, ...], BeforeValidator(one_or_more)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.product:
            raise key_fault("product", "is empty; add a [[product]] with a code and a tick")
        return self
