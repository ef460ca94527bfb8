"""The checks of a rulebook file, on the operator's changes of its schedule."""

from collections.abc import Iterator

from gateway.rulebook.impossible_dates import impossible_month
from gateway.rulebook.schema.hours import forbidden_day, overlong_non_cancel
from matching.rulebook.local_time import clock_text
from matching.rulebook.model import DayStatus, ScheduleChanges
from matching.rulebook.schedule import Schedule


def schedule_faults(before: Schedule, after: Schedule, changes: ScheduleChanges) -> Iterator[str]:
    """What a file would be refused for, if it said the same. The core has passed the changes."""
    rulebook = before.rulebook
    for change in changes.days:
        forbidden = forbidden_day(rulebook.calendar.never_open_on, [change.day])
        if forbidden and change.status is not DayStatus.CLOSED:
            yield f"the rulebook's {forbidden}"
        if change.status is DayStatus.HOLIDAY_TRADING and before.business_days.includes(change.day):
            yield f"{change.day} is a business day; close it first"
    for session in changes.hours:
        if fault := overlong_non_cancel(session.hours):
            yield f"non_cancel_before_{fault[0]}: {fault[1]}"
        run_s = rulebook.daily_run_s
        if not session.night and run_s is not None and run_s < session.hours.close_s:
            yield f"close: comes after the daily run, at {clock_text(run_s)}; set it no later"
    for month in changes.months[:1]:  # Any others only follow it.
        earlier = set(impossible_month(before, month.symbol))
        for text in impossible_month(after, month.symbol):
            if text not in earlier:  # Its advice is for a file.
                yield f"{text.rpartition('; ')[0]}; choose another day"
