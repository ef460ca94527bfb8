"""Routes that change hours, business days and contract dates."""

from typing import Annotated, Literal

from fastapi import APIRouter
from pydantic import Field, WithJsonSchema

from gateway.admin.control.action_routes import OnMonth
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.fields import ActionBody, Name
from gateway.admin.http.notices import NoticeView
from gateway.rulebook.fields import ClockTime, Day
from matching.model.operator_actions import ChangeSchedule
from matching.rulebook.local_time import DAY_S
from matching.rulebook.model import (
    DayChange,
    DayStatus,
    Hours,
    HoursChange,
    MonthChange,
    ScheduleChanges,
)

MOST_PRODUCTS = 1000

Time = Annotated[ClockTime, WithJsonSchema({"type": "string", "examples": ["08:45"]})]
Seconds = Annotated[int, Field(ge=0, le=DAY_S, strict=True)]

router = APIRouter(tags=["operator actions"])


class NewHours(ActionBody):
    day: Day = Field(description="The date on which the session starts.")
    session: Literal["day", "night"] = "day"
    products: list[Name] | None = Field(
        None, min_length=1, max_length=MOST_PRODUCTS, description="By default, all that have it."
    )
    pre_open: Time | None = Field(None, description="When orders start to collect, if they do.")
    open: Time = Field(description="Such as 08:45, by the exchange's clock.")
    pre_close: Time | None = Field(None, description="When orders collect for a closing auction.")
    close: Time = Field(description="A night session's may be on the next morning.")
    non_cancel_before_open: Seconds = Field(0, description="In seconds.")
    non_cancel_before_close: Seconds = Field(0, description="In seconds.")

    def change(self) -> HoursChange:
        night = self.session == "night"
        pre_open = self.open if self.pre_open is None else self.pre_open
        pre_close = self.close if self.pre_close is None else self.pre_close

        def from_midnight(clock_s: int) -> int:
            return clock_s + DAY_S if night and clock_s < pre_open else clock_s

        hours = Hours(
            pre_open,
            from_midnight(self.open),
            from_midnight(pre_close),
            from_midnight(self.close),
            frozen_before_open_s=self.non_cancel_before_open,
            frozen_before_close_s=self.non_cancel_before_close,
        )
        return HoursChange(self.day, hours, night, tuple(self.products or ()))


class NewStatus(ActionBody):
    day: Day
    status: DayStatus


class NewDates(OnMonth):
    first_trading_day: Day | None = None
    last_trading_day: Day | None = None


@router.post("/hours")
async def change_hours(body: NewHours, admin: Admin) -> NoticeView:
    """Replace the hours of one session."""
    return await admin.take(ChangeSchedule(ScheduleChanges(hours=(body.change(),))), body.reason)


@router.post("/calendar")
async def change_calendar(body: NewStatus, admin: Admin) -> NoticeView:
    """Close a day, make it a business day, or hold extra sessions on it."""
    change = DayChange(body.day, body.status)
    return await admin.take(ChangeSchedule(ScheduleChanges(days=(change,))), body.reason)


@router.post("/contract-dates")
async def change_contract_dates(body: NewDates, admin: Admin) -> NoticeView:
    """Move a month's first or last trading day."""
    change = MonthChange(body.symbol, body.first_trading_day, body.last_trading_day)
    return await admin.take(ChangeSchedule(ScheduleChanges(months=(change,))), body.reason)
