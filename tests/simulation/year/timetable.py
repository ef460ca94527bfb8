"""Sessions and trading days, worked out from `terms.py` and a list of holidays alone."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import holidays

SECOND_NS = 10**9
MINUTE_NS = 60 * SECOND_NS
DAY_NS = 1440 * MINUTE_NS
TOKYO_NS = 540 * MINUTE_NS
EPOCH = date(1970, 1, 1)
A_DAY = timedelta(days=1)
HOLIDAYS = holidays.country_holidays("JP")


def date_at(time_ns):
    return EPOCH + timedelta(days=(time_ns + TOKYO_NS) // DAY_NS)


def instant(day, minutes):
    return (day - EPOCH).days * DAY_NS - TOKYO_NS + minutes * MINUTE_NS


@cache
def is_business_day(day):
    new_year = (day.month, day.day) in ((12, 31), (1, 1), (1, 2), (1, 3))
    return day.weekday() < 5 and not new_year and day not in HOLIDAYS


def business_day(day, step):
    """That day if it is one, or else the nearest in the direction of `step`."""
    while not is_business_day(day):
        day += step * A_DAY
    return day


@dataclass(frozen=True)
class Session:
    trading_day: date
    is_night: bool
    pre_open_ns: int
    open_ns: int
    pre_close_ns: int
    close_ns: int

    def is_non_cancel(self, time_ns):
        auctions = (self.open_ns, self.close_ns) if self.is_night else (self.open_ns,)
        return any(0 < auction_ns - time_ns <= MINUTE_NS for auction_ns in auctions)


@cache
def sessions_from(day, hours):
    """Those that start on that date."""
    if not is_business_day(day):
        return []
    days = (day, business_day(day + A_DAY, 1))
    return [
        Session(days[night], bool(night), *(instant(day, minute) for minute in minutes))
        for night, minutes in enumerate(hours)
    ]


class Timetable:
    def __init__(self, products):
        self._products = products
        self._day_hours = {}  # The operator's, by product and date.

    def change(self, change):
        hours = change.hours
        seconds = (hours.pre_open_s, hours.open_s, hours.pre_close_s, hours.close_s)
        for code in change.products:
            self._day_hours[code, change.day] = tuple(second // 60 for second in seconds)

    def session_at(self, code, time_ns):
        today = date_at(time_ns)
        for session in self._sessions(code, today - A_DAY) + self._sessions(code, today):
            if session.pre_open_ns <= time_ns < session.close_ns:
                return session
        return None

    def day_close_ns(self, code, day):
        return self._sessions(code, business_day(day, -1))[0].close_ns

    def _sessions(self, code, day):
        usual, *night = self._products[code].hours
        return sessions_from(day, (self._day_hours.get((code, day), usual), *night))
