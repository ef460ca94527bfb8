"""Price and time priority, and what an amendment does to it."""

import pytest

from tests.support.core_rig import THEM
from tests.support.ladder import ladder

QUEUE = """
    sell | price | buy
         | 13000 | A:5  B:5  C:5
         | 12999 | D:5
"""


def test_the_lower_offer_trades_first_then_the_earlier_order(core):
    core.rest("""
        sell      | price | buy
        A:5       | 13020 |
        B:2  C:3  | 13010 |
                  | 13000 | D:4
    """)
    assert core.enter("E buy 6 @ 13020").trades == [
        "E buys 2 @ 13010 from B",
        "E buys 3 @ 13010 from C",
        "E buys 1 @ 13020 from A",
    ]
    assert core.leaves() == {"A": 4, "D": 4}


def test_a_later_but_higher_bid_trades_first(core):
    core.rest(QUEUE)
    core.enter("E buy 1 @ 13001")
    assert core.enter("F sell 7 @ 12999").trades == [
        "E buys 1 @ 13001 from F",
        "A buys 5 @ 13000 from F",
        "B buys 1 @ 13000 from F",
    ]


def test_a_partly_filled_order_keeps_its_place(core):
    core.rest(QUEUE)
    core.enter("E sell 4 @ 13000")
    assert core.enter("F sell 2 @ 13000").trades == [
        "A buys 1 @ 13000 from F",
        "B buys 1 @ 13000 from F",
    ]


def test_both_sides_are_told_of_a_trade_at_once_and_the_aggressor_first(core):
    core.enter("A sell 5 @ 13000", by=THEM)
    assert core.enter("B buy 2 @ 13010").facts == [
        ("accepted", 2, 2, "working", 2, 2, 0, 0),
        ("traded", 1, 2, 1, 13000, 2, core.engine.time_ns),
        ("filled", 3, 2, "filled", -2, 0, 2, 26000, 1),
        ("filled", 4, 1, "working", -2, 3, 2, 26000, 1),
    ]


def test_orders_of_one_account_may_match_each_other(core):
    core.enter("A sell 2 @ 13000")
    assert core.enter("B buy 2 @ 13000").trades == ["B buys 2 @ 13000 from A"]
    assert core.position() == (2, 2)


def test_each_month_has_its_own_book(core):
    core.enter("A sell 1 @ 13000", symbol="GOLD-202612")
    assert core.enter("B buy 1 @ 13000") == ["B accepted"]


@pytest.mark.parametrize(("name", "left"), [("A", "BCDE"), ("B", "ACDE"), ("C", "ABDE")])
def test_a_cancel_closes_up_the_queue(core, name, left):
    core.rest(QUEUE)
    assert core.cancel(name) == [f"{name} cancelled 5, requested"]
    core.enter("E buy 1 @ 12999")
    assert "".join(core.leaves()) == left


@pytest.mark.parametrize("lots", [3, 5])
def test_a_decrease_or_no_change_keeps_priority(core, lots):
    core.rest(QUEUE)
    assert core.amend("A", f"{lots} @ 13000") == [f"A amended, leaves {lots}"]
    assert core.enter("E sell 3 @ 13000").trades == ["A buys 3 @ 13000 from E"]


def test_an_increase_loses_priority(core):
    core.rest(QUEUE)
    core.amend("A", "6 @ 13000")
    assert core.book() == ladder("""
        sell | price | buy
             | 13000 | B:5  C:5  A:6
             | 12999 | D:5
    """)


def test_a_new_price_loses_priority_even_with_a_decrease(core):
    core.rest(QUEUE)
    core.amend("A", "1 @ 12999")
    assert core.book() == ladder("""
        sell | price | buy
             | 13000 | B:5  C:5
             | 12999 | D:5  A:1
    """)


def test_the_same_price_spelled_otherwise_is_no_change(core):
    core.rest(QUEUE)
    core.amend("A", "5 @ 13000.00")
    assert core.book() == ladder(QUEUE)


def test_an_amended_order_is_matched_as_if_new(core):
    core.rest("""
        sell | price | buy
        A:2  | 13005 |
             | 13000 | B:5
    """)
    assert core.amend("B", "5 @ 13010") == ["B amended, leaves 5", "B buys 2 @ 13005 from A"]
    assert core.book() == ladder("""
        sell | price | buy
             | 13010 | B:3
    """)


@pytest.mark.parametrize(("total", "leaves"), [(12, 8), (7, 3), (5, 1)])
def test_an_amended_quantity_is_the_total_with_fills_included(core, total, leaves):
    core.enter("A buy 10 @ 13000")
    core.enter("B sell 4 @ 13000")
    assert core.amend("A", f"{total} @ 13000") == [f"A amended, leaves {leaves}"]
    assert core.leaves() == {"A": leaves}


@pytest.mark.parametrize("terms", ["4 @ 13000", "3 @ 13000", "4 @ 13010"])
def test_amending_to_the_filled_quantity_or_less_ends_the_order(core, terms):
    core.enter("A buy 10 @ 13000")
    core.enter("B sell 4 @ 13000")
    core.enter("C sell 1 @ 13010")
    assert core.amend("A", terms) == ["A amended, leaves 0"]
    assert core.leaves() == {"C": 1}
    assert core.cancel("A") == ["refused: too_late"]
