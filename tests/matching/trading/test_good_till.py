"""Orders that outlive their session, and amending their date."""

from datetime import date

import pytest

from matching.model.operator_actions import SetBasePrice
from tests.support.core_rig import GOLD, THEM, Pit


def assert_expires_at(pit, moment):
    pit.wait(ns=pit.instant_ns(moment) - pit.engine.time_ns - 1)
    assert pit.leaves() == {"A": 1}
    assert pit.wait(ns=1) == ["CLOSED", "A expired 1"]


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
    pit = Pit(at=entered)
    pit.enter(f"A buy 1 @ 13000 {terms}")
    assert_expires_at(pit, f"{last_day} 15:45")


def test_friday_night_before_a_holiday_belongs_to_tuesday():
    assert Pit(at="2025-07-18 18:00").venue.trading_day.date == date(2025, 7, 22)


def test_a_gtd_order_spans_at_most_255_days():
    pit = Pit(at="2025-04-01 10:00", symbol="GOLD-202602")
    assert pit.enter("A buy 1 @ 13000 GTD 2025-12-11") == ["A accepted"]
    assert pit.enter("B buy 1 @ 13000 GTD 2025-12-12").refusal_text == (
        "expiry date 2025-12-12 is over the limit of 255 days: the latest is 2025-12-11"
    )


def test_a_date_in_golden_week_moves_back():
    pit = Pit(at="2025-04-01 10:00", symbol="GOLD-202602")
    pit.enter("A buy 1 @ 13000 GTD 2025-05-06")
    assert_expires_at(pit, "2025-05-02 15:45")


def test_at_night_the_calendar_date_is_already_past():
    answer = Pit(at="2026-09-01 18:00").enter("A buy 1 @ 13000 GTD 2026-09-01")
    assert answer.refusal_text == "expiry date 2026-09-01 is past: the trading day is 2026-09-02"


def test_a_gtd_order_needs_a_date(pit):
    assert pit.enter("A buy 1 @ 13000 GTD") == ["refused: bad_date"]


def test_priority_is_kept_over_a_weekend():
    pit = Pit(at="2026-09-04 10:00")
    for order in ("A buy 1 @ 13000 GTC", "B buy 1 @ 13000", "C buy 1 @ 13000 GTD 2026-09-07"):
        pit.enter(order)
    pit.move_to("2026-09-07 08:00")
    pit.enter("D buy 1 @ 13000")
    assert list(pit.leaves()) == ["A", "C", "D"]


def test_the_new_days_limits_expire_what_they_exclude(pit):
    pit.enter("A buy 1 @ 12378 GTC")
    pit.enter("B buy 1 @ 12379 GTC")
    pit.enter("C sell 1 @ 13030", by=THEM)
    pit.enter("D buy 1 @ 13030")
    pit.move_to("16:44")
    assert pit.move_to("16:45") == ["trading day 2026-09-02", "A expired 1", "PRE_OPEN"]
    assert (pit.limits(), pit.leaves()) == ("12379 to 13681", {"B": 1})


def test_an_order_that_new_limits_exclude_while_closed_joins_no_auction():
    pit = Pit(at="2026-09-02 05:00")
    pit.enter("A sell 1 @ 13000 GTC")
    pit.move_to("07:00")
    assert pit.take(SetBasePrice(GOLD, "14000"))[1:] == ["A cancelled 1, outside_limits"]


def test_a_new_date_keeps_priority(pit):
    pit.enter("A buy 1 @ 13000 GTD 2026-09-01")
    pit.enter("B buy 1 @ 13000")
    assert pit.amend("A", "1 @ 13000", good_till=date(2026, 9, 2)) == ["A amended, leaves 1"]
    assert list(pit.leaves()) == ["A", "B"]
    assert_expires_at(pit, "2026-09-02 15:45")


@pytest.mark.parametrize("day", [date(2026, 8, 31), date(2027, 9, 1)])
def test_a_refused_date_leaves_the_order_as_it_was(pit, day):
    pit.enter("A buy 1 @ 13000 GTD 2026-09-01")
    assert pit.amend("A", "5 @ 13000", good_till=day) == ["refused: bad_date"]
    assert_expires_at(pit, "2026-09-01 15:45")


@pytest.mark.parametrize("condition", ["FaS", "GTC"])
def test_only_a_gtd_order_can_be_given_a_date(pit, condition):
    pit.enter(f"A buy 1 @ 13000 {condition}")
    assert pit.amend("A", "1 @ 13000", good_till=date(2026, 9, 2)) == ["refused: terms_differ"]
