"""The months that a product lists, and the days counted from them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from gateway.parsing.fields import Count, TomlTable, WholeNumber, key_fault
from gateway.rulebook.fields import (
    ContractMonth,
    Day,
    DayOfMonth,
    MonthsOfYear,
    Name,
    OneOrMore,
    require_distinct,
)
from matching.rulebook.counted_days import CountedDay, DateRule
from matching.rulebook.model import DeliveryRule, ListedMonth, Listing

MAX_YEARS_LISTED = 15

BusinessDayCount = Annotated[WholeNumber, Field(ge=-60, le=60)]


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
    exception: OneOrMore[ExceptionTable] = ()

    def check(self) -> None:
        months = [month for exception in self.exception for month in exception.months]
        require_distinct("exception", months, "covers month {} twice")

    def rules(self, days_on: int = 0) -> tuple[DateRule, ...]:
        """For the day that is so many business days on from this one. Exceptions come first."""
        rules = [
            DateRule(self.month_offset, row.day, row.avoid_month_end, row.business_days, row.months)
            for row in self.exception
        ]
        rules.append(DateRule(**self.as_fields(without=["exception"])))
        return tuple(replace(rule, business_days=rule.business_days + days_on) for rule in rules)


Dates = Mapping[str, DateTable]  # The file's named dates.


class CountedDayTable(TomlTable):
    """A day counted from one of the named dates."""

    date: Name
    business_days: BusinessDayCount = 0


class ContractDayTable(TomlTable):
    """A day counted from one of the named dates, or else from the last trading day."""

    date: Name | None = None
    business_days: BusinessDayCount = 0

    def counted_day(self, dates: Dates) -> CountedDay:
        return CountedDay(dates[self.date].rules() if self.date else (), self.business_days)


class DeliveryTable(ContractDayTable):
    until: ContractDayTable | None = None
    cash: bool = False
    unit_lots: Count = 1

    def check(self) -> None:
        if self.cash and (self.until or self.unit_lots != 1):
            raise key_fault("cash", "delivers nothing; drop until and unit_lots")

    def build(self, dates: Dates) -> DeliveryRule:
        until = self.until.counted_day(dates) if self.until else None
        return DeliveryRule(self.counted_day(dates), until, self.cash, self.unit_lots)


class ListedMonthsTable(TomlTable):
    months: Annotated[OneOrMore[ContractMonth], Field(min_length=1)]
    first_day: Day
    last_day: Day | None = None
    delivery: DeliveryTable | None = None


class ListingTable(TomlTable):
    cycle: MonthsOfYear
    count: Count
    last_trading_day: CountedDayTable
    new_month_after: Annotated[Count, Field(le=60)] = 1
    delivery: DeliveryTable | None = None
    table: OneOrMore[ListedMonthsTable] = ()
    continues: bool = True

    def check(self) -> None:
        months = [month for row in self.table for month in row.months]
        require_distinct("table", months, "lists {} twice")
        if not (self.continues or self.table):
            raise key_fault("continues", "is false with no table, so no month is listed; add one")
        most = MAX_YEARS_LISTED * len(self.cycle)
        if self.count > most:
            raise key_fault("count", f"must be at most {most}, which is {MAX_YEARS_LISTED} years")

    def build(self, dates: Dates) -> Listing:
        rows = []
        for row in self.table:
            delivery = row.delivery.build(dates) if row.delivery else None
            for month in row.months:
                rows.append(ListedMonth(month, row.first_day, row.last_day, delivery))
        last_day = self.last_trading_day
        fields = self.as_fields(
            last_trading_day=dates[last_day.date].rules(last_day.business_days),
            delivery=self.delivery.build(dates) if self.delivery else None,
            table=tuple(sorted(rows, key=lambda row: row.month)),
        )
        return Listing(**fields)
