"""The months that a product lists, and the days counted from them."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from gateway.parsing.fields import Count, TomlTable, WholeNumber, key_fault
from gateway.rulebook.fields import (
    BusinessDayCount,
    ContractMonth,
    Day,
    DayOfMonth,
    MonthsOfYear,
    Name,
    one_or_more,
)

MAX_YEARS_LISTED = 15


class ExceptionTable(TomlTable):
    months: MonthsOfYear
    day: DayOfMonth
    avoid_month_end: bool = False
    business_days: BusinessDayCount = 0


class DateTable(TomlTable):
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


class CountedDayTable(TomlTable):
    """A day counted from one of the named dates."""

    date: Name
    business_days: BusinessDayCount = 0


class TermDayTable(TomlTable):
    """A day counted from one of the named dates, or else from the last trading day."""

    date: Name | None = None
    business_days: BusinessDayCount = 0


class DeliveryTable(TermDayTable):
    until: TermDayTable | None = None
    cash: bool = False
    unit_lots: Count = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cash and (self.until or self.unit_lots != 1):
            raise key_fault("cash", "delivers nothing; drop until and unit_lots")
        return self


class ListedMonthsTable(TomlTable):
    months: Annotated[tuple[ContractMonth, ...], BeforeValidator(one_or_more), Field(min_length=1)]
    first_day: Day
    last_day: Day | None = None
    delivery: DeliveryTable | None = None


class ListingTable(TomlTable):
    cycle: MonthsOfYear
    count: Count
    last_trading_day: CountedDayTable
    new_month_after: Annotated[Count, Field(le=60)] = 1
    delivery: DeliveryTable | None = None
    table: Annotated[tuple[ListedMonthsTable, ...], BeforeValidator(one_or_more)] = ()
    continues: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        for month, following in pairwise(sorted(at for row in self.table for at in row.months)):
            if month == following:
                raise key_fault("table", f"lists {month} twice; keep one")
        if not (self.continues or self.table):
            raise key_fault("continues", "is false with no table, so no month is listed; add one")
        most = MAX_YEARS_LISTED * len(self.cycle)
        if self.count > most:
            raise key_fault("count", f"must be at most {most}, which is {MAX_YEARS_LISTED} years")
        return self
