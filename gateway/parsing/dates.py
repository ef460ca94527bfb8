"""Dates as people write them. One that could be two days is refused."""

import re
from contextlib import suppress
from datetime import date, datetime, time

_FORMATS = [
    order.replace("M", month)
    for order in ("%Y M %d", "M %d %Y", "%d M %Y")
    for month in ("%m", "%b", "%B")
] + ["%Y %d %b", "%Y %d %B"]
_JAPANESE_WEEKDAYS = "月火水木金土日"
_YEAR_BEFORE_ERA = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988}
_ZONES = {"jst": "+09:00", "utc": "Z", "z": "Z"}

_ERA = re.compile(rf"^({'|'.join(_YEAR_BEFORE_ERA)}) ?(\d\d?|元)(?=[-/.年])")
# The day of the week, and the midnight that a spreadsheet adds to a date.
_SUFFIX = re.compile(rf"(?: ?\(([{_JAPANESE_WEEKDAYS}])\))?(?:[ t]0?0:00(?::00)?)?$")
_BETWEEN_PARTS = re.compile(r"[-/., 年月日]|(?<=sep)t\b|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)")
_DAY_AND_TIME = re.compile(r"(.+?)(?: +|t)(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([-+:\w]*)")


def parse_day(typed: str) -> date:
    text, weekday = _SUFFIX.split(_ERA.sub(_western_year, typed.lower()), maxsplit=1)[:2]
    day = _only_day(text, "put the year first, such as 2026-09-01")
    if day is None:
        raise ValueError("is not a day of the calendar; write it with the year first: 2026-09-01")
    if weekday and weekday != (actual := _JAPANESE_WEEKDAYS[day.weekday()]):
        raise ValueError(f"falls on ({actual}); correct the date or the day of the week")
    return day


def parse_moment(typed: str) -> datetime:
    """With no offset from UTC unless it has one."""
    found = _DAY_AND_TIME.fullmatch(typed.lower())
    try:
        if found is None:
            return datetime.fromisoformat(typed.upper())
        day, hour, minutes, zone = found.groups()
        zone = _ZONES.get(zone) or re.sub(r"^([-+])(\d)\b", r"\g<1>0\2", zone)
        clock = time.fromisoformat(f"{hour:0>2}{minutes}{zone}")
    except ValueError:
        raise ValueError("must be a date and time, such as 2026-09-01T09:30:00+09:00") from None
    return datetime.combine(parse_day(day), clock)


def parse_month_and_day(typed: str) -> tuple[int, int]:
    """It is read in a leap year, so that 02-29 exists."""
    text = f"2000 {typed}" if re.match(r"\d\d?[-月]", typed) else f"{typed} 2000"
    day = _only_day(text.lower(), 'write the month, a hyphen and the day, such as "12-31"')
    if day is None:
        raise ValueError('must be a month and then a day, such as "12-31"')
    return day.month, day.day


def _western_year(era: re.Match[str]) -> str:
    return str(_YEAR_BEFORE_ERA[era[1]] + (1 if era[2] == "元" else int(era[2])))


def _only_day(text: str, fix: str) -> date | None:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text)
    if re.search("[a-z]{3}", text):  # Without the month's name, 1st might be taken for January.
        text = re.sub(r"(?<=\d)(st|nd|rd|th)", " ", text)
    parts, days = _BETWEEN_PARTS.sub(" ", text).strip(), set()
    for form in _FORMATS:
        with suppress(ValueError):
            days.add(datetime.strptime(parts, form).date())  # noqa: DTZ007 - only a date
    if len(days) > 1:
        raise ValueError(f"could be {' or '.join(f'{d.day} {d:%B}' for d in sorted(days))}; {fix}")
    return next(iter(days), None)
