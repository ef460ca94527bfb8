"""Holiday trading, and the operator's changes of hours and dates."""

from dataclasses import replace
from datetime import date

import pytest

from matching.model.operator_actions import ChangeSchedule
from matching.rulebook.model import (
    DayChange,
    DayStatus,
    Hours,
    HoursChange,
    MonthChange,
    ScheduleChanges,
)
from tests.support.core_rig import GOLD, CoreRig, shipped
from tests.support.full_state import full_state

SESSION = ["PRE_OPEN", "CONTINUOUS", "PRE_CLOSE", "CLOSED"]


def change(**changes):
    return ChangeSchedule(ScheduleChanges(**{name: (one,) for name, one in changes.items()}))


def closing_at(hour):
    hours = Hours(8 * 3600, 8 * 3600 + 2700, hour * 3600 - 300, hour * 3600)
    return change(hours=HoursChange(date(2026, 9, 1), hours, products=("GOLD",)))


def over_a_holiday(at):
    """Monday 12 October 2026 is Sports Day."""
    ose = shipped("ose")
    calendar = replace(ose.calendar, holiday_trading_days=(date(2026, 10, 12),))
    return CoreRig(replace(ose, calendar=calendar), at=at)


def test_holiday_sessions_belong_to_the_next_business_day():
    core = over_a_holiday("2026-10-09 16:00")
    assert core.move_to("2026-10-13 16:00") == ["trading day 2026-10-13", *SESSION * 4]


def test_the_base_price_and_widened_limits_carry_on():
    core = over_a_holiday("2026-10-12 10:00")
    core.trade("buy 1 @ 13030")
    core.enter("A buy 1 @ 13650", symbol="GOLD-202708")
    core.move_to("2026-10-13 10:00")
    assert (core.limits(), core.band()) == ("12350 to 14300", "12990 to 13070")


def test_a_halt_lasts_a_minute_in_holiday_trading():
    core = over_a_holiday("2026-10-12 10:00")
    core.halt()
    assert core.wait(59) == []
    assert core.wait(1) == ["CONTINUOUS"]


@pytest.mark.parametrize("terms", ["GTC", "GTD 2026-10-20"])
def test_orders_expire_after_the_last_session_of_holiday_trading(terms):
    core = over_a_holiday("2026-10-09 10:00")
    core.enter(f"A buy 1 @ 13000 {terms}")
    core.move_to("2026-10-13 05:59")
    assert core.move_to("06:00") == ["CLOSED", "A expired 1"]


@pytest.mark.parametrize("hour", [12, 16])
def test_a_running_session_closes_by_auction_at_its_new_time(hour):
    core = CoreRig(replace(shipped("ose"), products=shipped("ose").products[:1]))
    core.enter("A buy 2 @ 13010")
    assert core.take(closing_at(hour)) == ["action taken"]
    assert core.move_to(f"{hour - 1}:59") == ["PRE_CLOSE"]
    core.enter("B sell 1 @ 13010")
    answer = core.move_to(f"{hour}:00")
    assert answer == ["A buys 1 @ 13010 from B", "CLOSED", "A expired 1"]
    assert ("settled", date(2026, 9, 1)) in answer.facts


def test_an_extra_session_runs_on_a_closed_day(core):
    core.take(change(days=DayChange(date(2026, 9, 21), DayStatus.HOLIDAY_TRADING)))
    core.move_to("2026-09-21 10:00")
    assert (core.phase(), core.venue.trading_day.date) == ("CONTINUOUS", date(2026, 9, 24))


def test_a_month_and_its_orders_end_on_a_changed_last_day(core):
    core.enter("A buy 1 @ 13000 GTC")
    assert core.take(change(months=MonthChange(GOLD, last_day=date(2026, 9, 2)))) == [
        "action taken"
    ]
    core.move_to("2026-09-02 15:44")
    assert core.move_to("15:45") == ["CLOSED", "A expired 1"]
    assert 202610 not in core.months("GOLD")


def test_a_gtd_order_does_not_outlive_a_day_that_is_closed_at_short_notice(core):
    core.enter("A buy 1 @ 13000 GTD 2026-09-02")
    core.move_to("16:00")
    assert core.take(change(days=DayChange(date(2026, 9, 2), DayStatus.CLOSED))) == ["action taken"]
    assert core.move_to("16:45") == ["trading day 2026-09-03", "A expired 1", "PRE_OPEN"]


@pytest.mark.parametrize(
    "action",
    [
        change(),
        closing_at(9),
        change(days=DayChange(date(2026, 9, 1), DayStatus.CLOSED)),
        change(months=MonthChange(GOLD, last_day=date(2026, 8, 31))),
    ],
    ids=["nothing", "a close in the past", "closing today", "an expiry in the past"],
)
def test_a_change_that_is_empty_or_would_strand_an_order_is_refused(core, action):
    core.enter("A buy 1 @ 13000")
    before = full_state(core.venue)
    assert core.take(action) == ["action refused"]
    assert full_state(core.venue) == before
