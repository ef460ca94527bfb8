"""Non-cancel periods, holiday trading, and the operator's changes of schedule."""

from dataclasses import replace
from datetime import date, datetime

import msgspec
import pytest

from matching.base.rejects import Reject
from matching.rulebook.model import (
    DayChange,
    DayStatus,
    Hours,
    HoursChange,
    MonthChange,
    ScheduleChanges,
)
from matching.rulebook.schedule import Phase, Schedule
from tests.support.core_rig import shipped, with_product


def at(text):
    return int(datetime.fromisoformat(f"2025-{text}+09:00").timestamp()) * 10**9


def on(text):
    return date.fromisoformat(f"2025-{text}")


def hours(day, times, night=False, products=("GOLD",)):
    clock = Hours(*(int(hour * 3600) for hour in times))
    return ScheduleChanges(hours=(HoursChange(on(day), clock, night, products),))


def status(day, new):
    return ScheduleChanges(days=(DayChange(on(day), DayStatus(new)),))


def month(symbol, first=None, last=None):
    return ScheduleChanges(months=(MonthChange(symbol, first and on(first), last and on(last)),))


def changed(changes, now="07-15 10:00"):
    return Schedule(shipped("ose")).changed(changes, at(now))


def test_the_last_minute_before_three_auctions_is_frozen():
    schedule, time_ns, frozen = Schedule(shipped("ose")), at("07-15 16:45"), []
    while time_ns < at("07-16 16:45"):
        period = schedule.period_at("GOLD", time_ns)
        if period.frozen:
            frozen += [time_ns, period.ends_ns]
        assert not schedule.period_at("RSS3", time_ns).frozen
        time_ns = period.ends_ns
    times = ["15 16:59", "15 17:00", "16 05:59", "16 06:00", "16 08:44", "16 08:45"]
    assert frozen == [at(f"07-{time}") for time in times]


def test_holiday_sessions_belong_to_the_next_trading_day():
    ose = shipped("ose")
    listed = replace(ose, calendar=replace(ose.calendar, holiday_trading_days=(on("07-21"),)))
    for schedule in (Schedule(listed), changed(status("07-21", "holiday-trading"))):
        times = [at(f"07-{time}") for time in ("18 18:00", "21 10:00", "21 18:00", "22 10:00")]
        sessions = [schedule.period_at("GOLD", time).session for time in times]
        assert [each.holiday for each in sessions] == [False, True, True, False]
        assert [each.ends_holidays for each in sessions] == [False, False, True, False]
        assert {schedule.trading_day_at(time).date for time in times} == {on("07-22")}


def test_a_running_session_can_be_extended_for_one_product():
    schedule = changed(hours("07-15", (8, 8.75, 16, 16.5)))
    assert schedule.period_at("GOLD", at("07-15 15:50")).phase is Phase.CONTINUOUS
    assert schedule.period_at("PLAT", at("07-15 15:50")).phase is Phase.CLOSED
    assert schedule.trading_day_at(at("07-15 10:00")).closes_ns == at("07-15 16:30")
    assert (
        msgspec.convert(msgspec.to_builtins(schedule.changes), ScheduleChanges) == schedule.changes
    )


def test_closing_a_day_moves_only_the_dates_still_to_come():
    for now, last in (("08-01 10:00", "08-25"), ("08-27 10:00", "08-26")):
        assert changed(status("08-29", "closed"), now).listed_contract(
            "GOLD-202508"
        ).last_day == on(last)


def test_a_months_successor_follows_its_new_last_day():
    schedule = changed(month("GOLD-202508", last="07-16"))
    months = [contract.month for contract in schedule.contracts_on("GOLD", on("07-17"))]
    assert (months[0], months[-1], len(months)) == (202510, 202608, 6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (ScheduleChanges(), "give 1 to 100"),
        (hours("07-14", (8, 9, 15, 15)), "is past"),
        (hours("07-15", (8, 9, 15, 15)), "alter the past"),
        (hours("07-16", (5, 9, 15, 15)), "overlap"),
        (hours("07-16", (8, 9, 17, 17)), "overlap"),
        (hours("07-16", (15, 17, 29, 30), night=True), "overlap"),
        (hours("07-16", (9, 8, 15, 15)), "order"),
        (hours("07-19", (8, 9, 15, 15)), "no day session"),
        (hours("07-16", (8, 9, 15, 15), products=("TIN",)), "TIN is not a product"),
        (status("07-14", "closed"), "is past"),
        (status("07-15", "closed"), "has begun"),
        (ScheduleChanges(days=status("07-18", "closed").days * 2), "twice"),
        (ScheduleChanges(days=(DayChange(date.max, DayStatus.CLOSED),)), "outside the calendar"),
        (month("GOLD-202509", last="09-01"), "not a contract month"),
        (month("GOLD-202506", last="07-18"), "is past"),
        (month("GOLD-202508", last="07-19"), "business day"),
        (month("GOLD-202608", first="09-02", last="09-01"), "after its last day"),
    ],
)
def test_an_impossible_change_is_refused(changes, words):
    with pytest.raises(Reject) as raised:
        changed(changes)
    assert words in raised.value.text


def test_a_stored_change_that_has_lost_its_meaning_is_ignored():
    stale = replace(month("TIN-202508", last="07-16"), hours=hours("07-16", (8, 9, 17, 17)).hours)
    schedule = Schedule(shipped("ose"), stale)
    assert schedule.period_at("GOLD", at("07-16 15:50")).phase is Phase.CLOSED
    assert isinstance(schedule.changed(status("07-18", "closed"), at("07-15 10:00")), Schedule)


@pytest.mark.parametrize("code", ["GOLD", "GOLDR"])
def test_nothing_is_listed_after_a_markets_last_day(code):
    schedule = Schedule(with_product(shipped("ose"), code, last_day=on("07-19")))
    assert {each.last_trading_day for each in schedule.contracts_on(code, on("07-18"))} == {
        on("07-18")
    }
    assert schedule.contracts_on(code, on("07-22")) == []
