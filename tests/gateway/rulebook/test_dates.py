from datetime import date

import pytest

from gateway.system.errors import UsageError


@pytest.fixture
def days(load_text):
    def load(calendar):
        product = '[[product]]\ncode = "A"\ntick = 0.10'
        return load_text(f'name = "own"\ntimezone = "UTC"\n{product}\n[calendar]\n{calendar}')

    return lambda calendar: load(calendar).calendar.closed_days


@pytest.mark.parametrize(
    "typed",
    [
        *("2026-09-24", "20260924", '"2026/9/24"', '"2026-9-24"', '"9/24/2026"'),
        *('"２０２６年９月２４日"', '"24 Sept. 2026"', '"24Sep2026"', '"2026-Sep-24"'),
        *('"2026.9.24"', '"2026年 9月 24日（木）"', '"令和8年9月24日"', '"R8.9.24"'),
        *('"24-Sep-2026"', '"September 24th, 2026"', '"24.09.2026"', '"2026/09/24 0:00"'),
        "2026-09-24T00:00:00",
    ],
)
def test_a_date_may_be_spelled_any_way_that_is_only_one_day(days, typed):
    assert days(f"closed_days = [{typed}]") == (date(2026, 9, 24),)


@pytest.mark.parametrize("typed", ["01-02", "1月2日", "Jan 2", "2 January"])
def test_a_day_of_every_year_is_read_month_first_or_by_name(days, typed):
    closed = days(f'closed_every_year = ["{typed}", "31/12"]')
    assert [day for day in closed if day.year == 2026] == [date(2026, 1, 2), date(2026, 12, 31)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('closed_days = ["01/02/2026"]', "could be 2 January or 1 February; put the year first"),
        ('closed_days = ["2026 1st 09"]', "not a day of the calendar"),
        ('closed_days = ["26/09/24"]', "with the year first"),
        ('closed_days = ["2026-24-09"]', "not a day of the calendar"),
        ('closed_days = ["2026/9/24(金)"]', "falls on .木."),
        ("closed_days = [2026-09-24T00:00:00Z]", "with the year first"),
        ("closed_days = [2026-09-24T15:00:00]", "with the year first"),
        ('closed_every_year = ["01/02"]', "could be 2 January or 1 February"),
        ("closed_every_year = [12.10]", "could be 12 October or 10 December"),
        ('closed_every_year = ["02-30"]', "a month and then a day"),
    ],
)
def test_a_doubtful_date_is_refused(days, line, cause):
    with pytest.raises(UsageError, match=cause):
        days(line)
