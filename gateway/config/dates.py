"""Dates as people spell them. One that could be two days is refused."""

import re
from datetime import date, datetime, time

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_JAPANESE_WEEKDAYS = "月火水木金土日"
_YEAR_BEFORE_ERA = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988}
_LEAP_YEAR = 2000  # So that 02-29 exists.

_ERA = re.compile(rf"^({'|'.join(_YEAR_BEFORE_ERA)}) ?(\d\d?|元)(?=[-/.年])")
_MIDNIGHT = re.compile(r"[ t]0?0:00(?::00)?$")  # A spreadsheet adds it to a date.
_WEEKDAY = re.compile(rf" ?\(([{_JAPANESE_WEEKDAYS}])\)$")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(.+)|(\d{4})(\d{4})")
_YEAR_LAST = re.compile(r"(.+?)(?:[-/. ]|, ?)(\d{4})")
_TWO_NUMBERS = re.compile(r"(\d\d?)([-/.月]) ?(\d\d?)日?")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-z]{3,9})\.?"
_DAY_AND_TIME = re.compile(r"(.+?)(?: +|t)(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([-+:\w]*)")
_ZONES = {"jst": "+09:00", "utc": "Z", "z": "Z"}
_WITH_A_NAME = (re.compile(f"{_DAY}[-/ ]?{_MONTH}"), re.compile(f"{_MONTH}[-/ ]?{_DAY}"))


def spelled_day(typed: str) -> date:
    text = _ERA.sub(_western_year, _MIDNIGHT.sub("", typed.lower()))
    weekday = _WEEKDAY.search(text)
    year, month_and_day = _year_and_rest(_WEEKDAY.sub("", text))
    if month_and_day is None:
        raise ValueError("must be a date with the year first, such as 2026-09-01")
    try:
        day = date(year, *month_and_day)
    except ValueError:
        raise ValueError("is not a day of the calendar; write it as YYYY-MM-DD") from None
    if weekday and weekday[1] != (actual := _JAPANESE_WEEKDAYS[day.weekday()]):
        raise ValueError(f"falls on ({actual}); correct the date or the day of the week")
    return day


def spelled_moment(typed: str) -> datetime:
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
    return datetime.combine(spelled_day(day), clock)


def spelled_month_and_day(typed: str) -> tuple[int, int]:
    text = typed.lower()
    numbers = _TWO_NUMBERS.fullmatch(text)
    is_month_first = numbers is not None and numbers[2] in "-月"
    fix = 'write the month, a hyphen and the day, such as "12-31"'
    found = _month_first(text) if is_month_first else _either_first(text, fix)
    try:
        day = date(_LEAP_YEAR, *(found or (0, 0)))
    except ValueError:
        raise ValueError('must be a month and then a day, such as "12-31"') from None
    return day.month, day.day


def _western_year(era: re.Match[str]) -> str:
    return str(_YEAR_BEFORE_ERA[era[1]] + (1 if era[2] == "元" else int(era[2])))


def _year_and_rest(text: str) -> tuple[int, tuple[int, int] | None]:
    if found := _YEAR_FIRST.fullmatch(text):
        if found[3]:
            return int(found[3]), divmod(int(found[4]), 100)
        return int(found[1]), _month_first(found[2])
    if found := _YEAR_LAST.fullmatch(text):
        return int(found[2]), _either_first(found[1], "put the year first, such as 2026-09-01")
    return 0, None


def _month_first(text: str) -> tuple[int, int] | None:
    if found := _TWO_NUMBERS.fullmatch(text):
        return int(found[1]), int(found[3])
    for form in _WITH_A_NAME:
        if found := form.fullmatch(text):
            for month, name in enumerate(_MONTHS, 1):
                if name.startswith(found["month"]):
                    return month, int(found["day"])
    return None


def _either_first(text: str, fix: str) -> tuple[int, int] | None:
    found = _month_first(text)
    if found is None or not _TWO_NUMBERS.fullmatch(text):
        return found
    month, day = sorted(found)
    if 0 < month < day <= len(_MONTHS):
        one, other = _MONTHS[month - 1].title(), _MONTHS[day - 1].title()
        raise ValueError(f"could be {day} {one} or {month} {other}; {fix}")
    return month, day
