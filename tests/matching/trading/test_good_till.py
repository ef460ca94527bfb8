"""Orders that outlive their session, and amending their date."""

from datetime import date

import pytest

from matching.model.operator_actions import SetBasePrice
from tests.support.core_rig import GOLD, THEM, CoreRig


def assert_expires_at(core, moment):
    core.wait(ns=core.instant_ns(moment) - core.engine.time_ns - 1)
    assert core.leaves() == {"A": 1}
    assert core.wait(ns=1) == ["CLOSED", "A expired 1"]


@pytest.mark.parametrize(
    ("entered", "terms", "last_day"),
    [
        ("2026-09-01 10:00", "GTD 2026-09-01", "2026-09-01"),
        ("2026-09-01 18:00", "GTD 2026-09-02", "2026-09-02"),
        ("2026-09-03 10:00", "GTD 2026-09-06", "2026-09-04"),  # A Sunday.
        ("2026-09-03 10:00", "GTD 2026-09-07", "2026-09-07"),
        ("2026-10-23 10:00", "GTD 2026-12-01", "2026-10-27"),  # Past the month's last day.
        ("2026-10-23 10:00", "GTC", "2026-10-27"),
    ],
)
def test_an_order_lasts_to_the_day_close_of_its_last_business_day(entered, terms, last_day):
    core = CoreRig(at=entered)
    core.enter(f"A buy 1 @ 13000 {terms}")
    assert_expires_at(core, f"{last_day} 15:45")


def test_friday_night_before_a_holiday_belongs_to_tuesday():
    assert CoreRig(at="2025-07-18 18:00").venue.trading_day.date == date(2025, 7, 22)


def test_a_gtd_order_spans_at_most_255_days():
    core = CoreRig(at="2025-04-01 10:00", symbol="GOLD-202602")
    assert core.enter("A buy 1 @ 13000 GTD 2025-12-11") == ["A accepted"]
    assert core.enter("B buy 1 @ 13000 GTD 2025-12-12").refusal_text == (
        "expiry date 2025-12-12 is over the limit of 255 days: the latest is 2025-12-11"
    )


def test_a_date_in_golden_week_moves_back():
    core = CoreRig(at="2025-04-01 10:00", symbol="GOLD-202602")
    core.enter("A buy 1 @ 13000 GTD 2025-05-06")
    assert_expires_at(core, "2025-05-02 15:45")


def test_at_night_the_calendar_date_is_already_past():
    answer = CoreRig(at="2026-09-01 18:00").enter("A buy 1 @ 13000 GTD 2026-09-01")
    assert answer.refusal_text == "expiry date 2026-09-01 is past: the trading day is 2026-09-02"


def test_an_order_whose_date_is_brought_forward_expires_on_it(core):
    core.enter("A buy 1 @ 13000 GTD 2026-09-10")
    core.amend("A", "1 @ 13000", good_till=date(2026, 9, 1))
    assert "A expired 1" in core.move_to("15:45")


def test_a_gtd_order_needs_a_date(core):
    assert core.enter("A buy 1 @ 13000 GTD") == ["refused: bad_date"]


def test_priority_is_kept_over_a_weekend():
    core = CoreRig(at="2026-09-04 10:00")
    for order in ("A buy 1 @ 13000 GTC", "B buy 1 @ 13000", "C buy 1 @ 13000 GTD 2026-09-07"):
        core.enter(order)
    core.move_to("2026-09-07 08:00")
    core.enter("D buy 1 @ 13000")
    assert list(core.leaves()) == ["A", "C", "D"]


def test_the_new_days_limits_expire_what_they_exclude(core):
    core.enter("A buy 1 @ 12378 GTC")
    core.enter("B buy 1 @ 12379 GTC")
    core.enter("C sell 1 @ 13030", by=THEM)
    core.enter("D buy 1 @ 13030")
    core.move_to("16:44")
    assert core.move_to("16:45") == ["trading day 2026-09-02", "A expired 1", "PRE_OPEN"]
    assert (core.limits(), core.leaves()) == ("12379 to 13681", {"B": 1})


def test_an_order_that_new_limits_exclude_while_closed_joins_no_auction():
    core = CoreRig(at="2026-09-02 05:00")
    core.enter("A sell 1 @ 13000 GTC")
    core.move_to("07:00")
    assert core.take(SetBasePrice(GOLD, "14000"))[1:] == ["A cancelled 1, outside_limits"]


def test_a_new_date_keeps_priority(core):
    core.enter("A buy 1 @ 13000 GTD 2026-09-01")
    core.enter("B buy 1 @ 13000")
    assert core.amend("A", "1 @ 13000", good_till=date(2026, 9, 2)) == ["A amended, leaves 1"]
    assert list(core.leaves()) == ["A", "B"]
    assert_expires_at(core, "2026-09-02 15:45")


@pytest.mark.parametrize("day", [date(2026, 8, 31), date(2027, 9, 1)])
def test_a_refused_date_leaves_the_order_as_it_was(core, day):
    core.enter("A buy 1 @ 13000 GTD 2026-09-01")
    assert core.amend("A", "5 @ 13000", good_till=day) == ["refused: bad_date"]
    assert_expires_at(core, "2026-09-01 15:45")


@pytest.mark.parametrize("time_in_force", ["FaS", "GTC"])
def test_only_a_gtd_order_can_be_given_a_date(core, time_in_force):
    core.enter(f"A buy 1 @ 13000 {time_in_force}")
    assert core.amend("A", "1 @ 13000", good_till=date(2026, 9, 2)) == ["refused: terms_differ"]
