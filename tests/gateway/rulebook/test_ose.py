import random
from datetime import date, datetime

import pytest

from matching.rulebook.model import DynamicBreaker, Protection, Rounding, StaticBreaker
from matching.rulebook.schedule import Phase, Schedule


def jst(text):
    return int(datetime.fromisoformat(f"{text}+09:00").timestamp()) * 10**9


def test_products(ose):
    assert [(p.code, p.market, p.multiplier, p.tick, p.base_from) for p in ose.products] == [
        ("GOLD", "metals", "1000", "1", None),
        ("GOLDM", "metals", "100", "0.5", "GOLD"),
        ("GOLDR", "metals", "100", "1", None),
        ("SILVER", "metals", "30000", "0.1", None),
        ("PLAT", "metals", "500", "1", None),
        ("PLATM", "metals", "100", "0.5", "PLAT"),
        ("PLATR", "metals", "100", "1", None),
        ("PALL", "metals", "3000", "1", None),
        ("RSS3", "rubber", "5000", "0.1", None),
        ("TSR20", "rubber", "5000", "0.1", None),
        ("CORN", "agricultural", "50", "10", None),
        ("SOY", "agricultural", "25", "10", None),
        ("AZUKI", "agricultural", "80", "10", None),
    ]
    assert ose.depth_levels == 10


@pytest.mark.parametrize(
    ("codes", "percents", "bands"),
    [
        ("GOLD GOLDM GOLDR", "5 10 15", "120 40 80"),
        ("SILVER", "10 20 30", "3 1 2"),
        ("PLAT PLATM PLATR", "10 20 30", "120 40 80"),
        ("PALL", "10 15 20", "90 30 60"),
        ("RSS3 TSR20", "10", "15 5 10"),
        ("CORN", "8", "750 250 500"),
        ("SOY", "10", "1500 500 1000"),
        ("AZUKI", "8", "300 100 200"),
    ],
)
def test_limits_and_bands(ose_schedule, codes, percents, bands):
    breaker = DynamicBreaker(*bands.split(), halt_seconds=30, holiday_halt_seconds=60)
    for code in codes.split():
        static = StaticBreaker(600, 1200) if code in ("GOLD", "SILVER", "PLAT", "PALL") else None
        expected = Protection(
            tuple(percents.split()), Rounding.DOWN, breaker, static_breaker=static
        )
        assert ose_schedule.protection_on(code, date(2025, 4, 1)) == expected


@pytest.mark.parametrize(
    ("symbol", "last_day"),
    [
        ("GOLD-202504", "2025-04-24"),
        ("GOLDM-202504", "2025-04-23"),
        ("GOLD-202512", "2025-12-23"),  # Delivery is on Friday the 26th.
        ("GOLD-202912", "2029-12-24"),  # The 28th ends the year, so delivery is on the 27th.
        ("RSS3-202512", "2025-12-22"),
        ("TSR20-202601", "2025-12-30"),
        ("AZUKI-202511", "2025-11-25"),
        ("AZUKI-202512", "2025-12-22"),
        ("CORN-202603", "2026-02-13"),
        ("SOY-202506", "2025-06-13"),
    ],
)
def test_last_trading_day(ose_schedule, symbol, last_day):
    day = date.fromisoformat(last_day)
    front = ose_schedule.contracts_on(symbol.split("-")[0], day)[0]
    assert (front.symbol, front.last_trading_day) == (symbol, day)


@pytest.mark.parametrize("code", ["GOLD", "GOLDM"])
def test_a_mini_month_is_listed_with_the_standard_one(ose_schedule, code):
    pre_open_ns = jst("2025-04-25 08:00")
    assert ose_schedule.contracts_at(code, pre_open_ns - 1)[-1].month == 202602
    assert ose_schedule.contracts_at(code, pre_open_ns)[-1].month == 202604


@pytest.mark.parametrize(
    ("time", "trading_day"),
    [
        ("2025-07-18 16:44", "2025-07-18"),
        ("2025-07-18 18:00", "2025-07-22"),  # Monday is Marine Day.
        ("2025-05-02 18:00", "2025-05-07"),  # Tuesday stands in for a holiday on Sunday.
        ("2026-09-18 18:00", "2026-09-24"),  # Tuesday lies between two holidays.
        ("2024-12-30 18:00", "2025-01-06"),
    ],
)
def test_a_night_belongs_to_the_next_business_day(ose_schedule, time, trading_day):
    assert ose_schedule.trading_day_at(jst(time)).date.isoformat() == trading_day


@pytest.mark.parametrize(
    ("code", "start", "changes"),
    [
        ("GOLD", "2024-10-30 16:15", "16:30 05:55 06:00 08:00 08:45 15:10 15:15 16:15"),
        ("RSS3", "2024-10-30 16:15", "16:30 18:55 19:00 08:00 09:00 15:10 15:15 16:15"),
        # The trading day of the change began under the old hours.
        ("GOLD", "2024-11-01 16:15", "16:30 05:55 06:00 08:00 08:45 15:40 15:45 16:45"),
        ("CORN", "2024-11-05 16:45", "17:00 05:55 06:00 08:00 08:45 15:40 15:45 16:45"),
        ("TSR20", "2024-11-05 16:45", "17:00 18:55 19:00 08:00 09:00 15:40 15:45 16:45"),
    ],
)
def test_timetable(ose_schedule, code, start, changes):
    time_ns = jst(start)
    phases = [Phase.PRE_OPEN, Phase.CONTINUOUS, Phase.PRE_CLOSE, Phase.CLOSED] * 2
    for phase, until in zip(phases, changes.split(), strict=True):
        period = ose_schedule.period_at(code, time_ns)
        if (rest := ose_schedule.period_at(code, period.ends_ns)).frozen:
            period = rest
        time_ns = period.ends_ns
        minutes = (time_ns // 10**9 + ose_schedule.utc_offset_s(time_ns)) // 60
        assert (period.phase, f"{minutes // 60 % 24:02}:{minutes % 60:02}") == (phase, until)


def test_an_answer_holds_to_the_end_of_its_period_whatever_was_asked_before(ose, ose_schedule):
    def answer(schedule, code, time_ns):
        period = schedule.period_at(code, time_ns)
        symbols = [contract.symbol for contract in schedule.contracts_at(code, time_ns)]
        return period.ends_ns, period.phase, symbols, schedule.trading_day_at(time_ns).date

    chance = random.Random(1)
    for _ in range(300):
        code = chance.choice(ose.products).code
        time_ns = chance.randint(ose_schedule.first_ns, ose_schedule.last_ns)
        expected = answer(ose_schedule, code, time_ns)
        assert expected[0] > time_ns
        assert answer(Schedule(ose), code, expected[0] - 1) == expected
