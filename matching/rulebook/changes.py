"""Checking the operator's changes of schedule against themselves, and adding them together."""

from datetime import date
from typing import Final

from matching.base.rejects import Reject
from matching.rulebook.local_time import DAY_S
from matching.rulebook.model import HoursChange, MonthChange, Rulebook, ScheduleChanges

MOST_AT_ONCE: Final = 100


def check_changes(changes: ScheduleChanges, rulebook: Rulebook) -> None:
    count = len(changes.hours) + len(changes.days) + len(changes.months)
    if not 1 <= count <= MOST_AT_ONCE:
        text = f"give 1 to {MOST_AT_ONCE} changes of hours, days or months at once, not {count}"
        raise Reject(text)
    for day in _dates(changes):
        if not is_in_calendar(day, rulebook):
            calendar = rulebook.calendar
            text = f"{day} is outside the calendar, {calendar.first_day} to {calendar.last_day}"
            raise Reject(text)

    codes = [product.code for product in rulebook.products]
    subjects = [f"the status of {change.day}" for change in changes.days]
    for change in changes.hours:
        session = f"{'night' if change.night else 'day'} session of {change.day}"
        fault = hours_fault(change)
        if fault is not None:
            raise Reject(f"the {session}: {fault}")
        for code in change.products or tuple(codes):
            if code not in codes:
                raise Reject(f"{code} is not a product; choose from {', '.join(codes)}")
            subjects.append(f"{code}'s {session}")
    for month in changes.months:
        if month.first_day is None and month.last_day is None:
            raise Reject(f"{month.symbol}: give a first day, a last day or both")
        subjects.append(month.symbol)

    seen: set[str] = set()
    for subject in subjects:
        if subject in seen:
            raise Reject(f"{subject} is changed twice; keep one")
        seen.add(subject)


def is_in_calendar(day: date, rulebook: Rulebook) -> bool:
    return rulebook.calendar.first_day <= day <= rulebook.calendar.last_day


def hours_fault(change: HoursChange) -> str | None:
    hours = change.hours
    if not 0 <= hours.pre_open_s <= hours.open_s < hours.pre_close_s <= hours.close_s:
        return "its times must come in the order pre-open, open, pre-close, close"
    if hours.pre_open_s >= DAY_S:
        return "it must start on that date"
    if hours.close_s > (hours.pre_open_s + DAY_S if change.night else DAY_S):
        return "it must close within 24 hours" if change.night else "it must close by 24:00"
    if min(hours.frozen_before_open_s, hours.frozen_before_close_s) < 0:
        return "a non-cancel period cannot be negative"
    return None


def combined(stored: ScheduleChanges, more: ScheduleChanges) -> ScheduleChanges:
    """Both, less what the later ones replace."""
    sessions = [(change.day, change.night, change.products) for change in more.hours]
    hours = [old for old in stored.hours if (old.day, old.night, old.products) not in sessions]
    days = {change.day: change for change in stored.days + more.days}
    months: dict[str, MonthChange] = {}
    for month in stored.months + more.months:
        earlier = months.get(month.symbol, month)
        months[month.symbol] = MonthChange(
            month.symbol, month.first_day or earlier.first_day, month.last_day or earlier.last_day
        )
    return ScheduleChanges(tuple(hours) + more.hours, tuple(days.values()), tuple(months.values()))


def _dates(changes: ScheduleChanges) -> list[date]:
    dates = [change.day for change in changes.hours] + [change.day for change in changes.days]
    for month in changes.months:
        dates += [day for day in (month.first_day, month.last_day) if day is not None]
    return dates
