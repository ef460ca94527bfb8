"""When the exchange is open: its calendar and timetables."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from gateway.parsing.fields import Text, TomlTable, key_fault
from gateway.rulebook.fields import (
    ClockTime,
    Day,
    MonthAndDay,
    Seconds,
    Weekday,
)
from gateway.rulebook.public_holidays import known_region
from gateway.rulebook.schema.versions import DatedTable
from matching.rulebook.local_time import DAY_S, clock_text
from matching.rulebook.model import Hours


class CalendarTable(TomlTable):
    closed_weekdays: tuple[Weekday, ...] = ()
    public_holidays: Annotated[Text, AfterValidator(known_region)] | None = None
    closed_every_year: tuple[MonthAndDay, ...] = ()
    closed_days: tuple[Day, ...] = ()
    open_days: tuple[Day, ...] = ()
    holiday_trading_days: tuple[Day, ...] = ()
    no_holiday_trading_on: tuple[MonthAndDay, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.closed_weekdays)) == 7:
            raise key_fault("closed_weekdays", "closes the whole week; leave a day open")
        if both := set(self.open_days) & set(self.closed_days):
            raise key_fault("open_days", f"{min(both)} is in closed_days too; keep it in one")
        for day in self.holiday_trading_days:
            if (day.month, day.day) in self.no_holiday_trading_on:
                raise key_fault("holiday_trading_days", f"no_holiday_trading_on forbids {day}")
        return self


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
        times_s = (start_s, self.open, pre_close_s, self.close)
        start_s, open_s, pre_close_s, close_s = (at + DAY_S * (at < start_s) for at in times_s)
        frozen_s = (self.no_cancel_before_open, self.no_cancel_before_close)
        return Hours(start_s, open_s, pre_close_s, close_s, *frozen_s)

    @model_validator(mode="after")
    def _check(self) -> Self:
        hours = self.hours()
        if not hours.open_s < hours.pre_close_s <= hours.close_s:
            times = list(self)[:4]
            given = ", ".join(f"{key} {clock_text(at)}" for key, at in times if at is not None)
            raise ValueError(f"its times must come in this order, but do not: {given}")
        if self.no_cancel_before_open > hours.open_s - hours.pre_open_s:
            raise key_fault("no_cancel_before_open", "is longer than the pre-open; shorten it")
        if self.no_cancel_before_close > hours.close_s - hours.pre_close_s:
            raise key_fault("no_cancel_before_close", "is longer than the pre-close; shorten it")
        return self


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
