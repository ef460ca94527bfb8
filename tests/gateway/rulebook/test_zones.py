import random
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from matching.rulebook.schedule import Phase, Schedule


def at(text):
    return int(datetime.fromisoformat(text).timestamp()) * 10**9


@pytest.fixture
def schedule_in(load_text):
    def build(zone, rest=""):
        text = f'name = "x"\ntimezone = "{zone}"\n[[product]]\ncode = "X"\ntick = 1\n{rest}'
        return Schedule(load_text(text))

    return build


@pytest.mark.parametrize(
    "zone", ["America/Chicago", "Australia/Lord_Howe", "Africa/Casablanca", "Pacific/Apia"]
)
def test_offsets_and_days_agree_with_the_time_zone_database(schedule_in, zone):
    schedule, chance = schedule_in(zone), random.Random(1)
    for _ in range(1000):
        time_ns = chance.randint(schedule.first_ns, schedule.last_ns)
        local = datetime.fromtimestamp(time_ns // 10**9, ZoneInfo(zone))
        assert schedule.utc_offset_s(time_ns) == local.utcoffset().total_seconds()
        assert schedule.trading_day_at(time_ns).date == local.date()


@pytest.mark.parametrize(("noon", "hours"), [("2025-03-09T18:00Z", 23), ("2025-11-02T18:00Z", 25)])
def test_the_day_of_a_clock_change_is_shorter_or_longer(schedule_in, noon, hours):
    day = schedule_in("America/Chicago").trading_day_at(at(noon))
    assert day.ends_ns - day.starts_ns == hours * 3600 * 10**9


def test_a_clock_put_back_across_midnight_does_not_repeat_a_day(schedule_in):
    schedule = schedule_in("America/St_Johns")  # 00:01 became 23:01.
    assert schedule.trading_day_at(at("2005-10-29T23:30-03:30")).date == date(2005, 10, 30)


def test_sessions_follow_the_wall_clock(schedule_in):
    schedule = schedule_in(
        "America/Chicago", 'timetable = "t"\n[timetable.t]\nday = {open = "01:30", close = "02:30"}'
    )

    def session(midnight):
        opens_ns = schedule.period_at("X", at(midnight)).ends_ns
        period = schedule.period_at("X", opens_ns)
        assert period.phase == Phase.CONTINUOUS
        return opens_ns, period.ends_ns

    assert session("2025-07-01T00:00-05:00") == (at("2025-07-01T06:30Z"), at("2025-07-01T07:30Z"))
    # 02:30 is skipped, so the session closes at the change.
    assert session("2025-03-09T00:00-06:00") == (at("2025-03-09T07:30Z"), at("2025-03-09T08:00Z"))
    # 01:30 comes twice, and the session opens at the first.
    assert session("2025-11-02T00:00-05:00") == (at("2025-11-02T06:30Z"), at("2025-11-02T08:30Z"))
