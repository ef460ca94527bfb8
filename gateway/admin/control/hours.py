"""From the times that an operator names to each product's whole session."""

from typing import Annotated, Literal, Self

from fastapi import HTTPException
from pydantic import Field, WithJsonSchema, model_validator

from gateway.admin.http.fields import ActionBody, Name
from gateway.rulebook.fields import ClockTime, Day
from matching.rulebook.changes import is_in_calendar
from matching.rulebook.local_time import DAY_S, SECOND_NS
from matching.rulebook.model import Hours, HoursChange
from matching.rulebook.schedule import Schedule

MOST_PRODUCTS = 1000

Time = Annotated[ClockTime, WithJsonSchema({"type": "string", "examples": ["08:45"]})]
Seconds = Annotated[int, Field(ge=0, le=DAY_S, strict=True)]


class NewHours(ActionBody):
    day: Day = Field(description="The date on which the session starts.")
    session: Literal["day", "night"] = "day"
    products: list[Name] | None = Field(
        None, min_length=1, max_length=MOST_PRODUCTS, description="By default, all that have it."
    )
    pre_open: Time | None = Field(
        None, description="When orders start to collect. It moves with open; null for no auction."
    )
    open: Time | None = Field(None, description="Such as 08:45, by the exchange's clock.")
    pre_close: Time | None = Field(
        None, description="When orders collect to close. It moves with close; null for no auction."
    )
    close: Time | None = Field(None, description="A night session's may be on the next morning.")
    non_cancel_before_open: Seconds | None = Field(None, description="In seconds.")
    non_cancel_before_close: Seconds | None = Field(None, description="In seconds.")

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.model_fields_set <= {"day", "session", "products", "reason"}:
            raise ValueError("give a time or a non-cancel period to change")
        for key in ("open", "close"):
            if key in self.model_fields_set and getattr(self, key) is None:
                raise ValueError(f"a session must {key}; give a time, or leave the key out")
        return self

    def changes(self, schedule: Schedule, now_ns: int) -> tuple[HoursChange, ...]:
        """One for each set of products whose hours come out the same."""
        is_night, calendar = self.session == "night", schedule.rulebook.calendar
        if not is_in_calendar(self.day, schedule.rulebook):
            text = (
                f"{self.day} is outside the calendar, {calendar.first_day} to {calendar.last_day}"
            )
            raise HTTPException(409, text)
        known = [product.code for product in schedule.rulebook.products]
        now_s = (now_ns - schedule.local_time.instant_ns(self.day)) // SECOND_NS
        codes_by_hours: dict[Hours, list[str]] = {}
        for code in self.products or known:
            if code not in known:
                raise HTTPException(409, f"{code} is not a product; choose from {', '.join(known)}")
            old, by_day = (schedule.hours_on(code, self.day, night) for night in (is_night, False))
            if old is not None and by_day is not None:
                hours = self._applied_to(old, by_day.open_s, now_s)
                codes_by_hours.setdefault(hours, []).append(code)
            elif self.products:
                raise HTTPException(409, f"{code} has no {self.session} session on {self.day}")
        if not codes_by_hours:
            raise HTTPException(409, f"there is no {self.session} session on {self.day}")
        is_for_all = self.products is None and len(codes_by_hours) == 1
        return tuple(
            HoursChange(self.day, hours, is_night, () if is_for_all else tuple(codes))
            for hours, codes in codes_by_hours.items()
        )

    def _applied_to(self, old: Hours, morning_s: int, now_s: int) -> Hours:
        """Times are in seconds from the midnight before the session starts."""
        named = self.model_fields_set

        def time(clock_s: int | None, otherwise: int, earliest_s: int) -> int:
            if clock_s is None:
                return otherwise
            return clock_s + DAY_S if self.session == "night" and clock_s < earliest_s else clock_s

        def auction_start(old_start_s: int, old_end_s: int, end_s: int) -> int:
            """It lasts as long as it did, but what has begun stays, and none begins in the past."""
            if old_start_s <= now_s and old_start_s < old_end_s:
                return old_start_s
            return min(max(end_s - (old_end_s - old_start_s), now_s + 1, 0), end_s)

        def non_cancel(key: str, old_s: int, auction_s: int) -> int:
            return getattr(self, key) or 0 if key in named else max(min(old_s, auction_s), 0)

        open_s = time(self.open, old.open_s, morning_s if self.pre_open is None else self.pre_open)
        close_s = time(self.close, old.close_s, open_s)
        pre_open_s = auction_start(old.pre_open_s, old.open_s, open_s)
        if "pre_open" in named:
            pre_open_s = time(self.pre_open, open_s, 0)
        pre_close_s = auction_start(old.pre_close_s, old.close_s, close_s)
        if "pre_close" in named:
            pre_close_s = time(self.pre_close, close_s, open_s)
        return Hours(
            pre_open_s,
            open_s,
            pre_close_s,
            close_s,
            non_cancel("non_cancel_before_open", old.frozen_before_open_s, open_s - pre_open_s),
            non_cancel("non_cancel_before_close", old.frozen_before_close_s, close_s - pre_close_s),
        )
