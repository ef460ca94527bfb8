"""Closing orders, and the limits on what an account may hold and have working."""

import pytest

from tests.support.exchange import MEMBERS

LIMITED = MEMBERS.replace('id = "HOUSE-A"', 'id = "HOUSE-A"\nposition_limits = { GOLD = 10 }')


@pytest.fixture
def harness(open_harness):
    """A may hold 10 lots of gold."""
    return open_harness(members=LIMITED)


def test_the_limit_counts_fills_and_working_orders_in_every_month(a, b):
    a.rests("buy 6@20000")
    b.sells("4@20000")
    a.expect("150=F")
    a.send("35=D 11=over 55=GOLD-202612 54=1 38=5 44=20000")
    a.send("35=D 11=within 55=GOLD-202612 54=1 38=4 44=20000")
    a.send("35=D 11=short 54=2 38=10 44=20010")
    a.send("35=D 11=customer 1=ACC1 54=1 38=50 44=19990")
    a.expect("150=8 11=over 103=3 58~limit 58~HOUSE-A", "150=0", "150=0", "150=0")


def test_a_replace_is_held_to_the_limit_and_a_cancel_makes_room(a):
    a.rests("buy 9@20000", "a1")
    a.send("35=G 11=a2 41=a1 38=11")
    a.send("35=G 11=a3 41=a1 38=10")
    a.send("35=F 11=a4 41=a3")
    a.send("35=D 11=a5 54=1 38=10 44=20000")
    a.expect("35=9 102=99 58~limit", "150=5", "150=4", "150=0")


def test_a_closing_order_needs_a_position_and_reduces_it(harness, a, b):
    a.send("35=D 11=a1 54=2 38=1 44=20000 77=C")
    a.expect("150=8 103=3 77=C 58~close")
    b.rests("sell 10@20000")
    a.buys("10@20000")
    a.send("35=D 11=a2 54=2 38=7 44=20001 77=C")
    a.send("35=D 11=a3 54=2 38=4 44=20001 77=C")
    b.buys("7@20001")
    a.expect("150=0 11=a2 77=C", "150=8 11=a3 103=3", "150=F 11=a2 39=2 77=C")
    held = {row["account"]: (row["long"], row["short"]) for row in harness.admin("positions")}
    assert held == {"HOUSE-A": (3, 0), "B": (7, 10)}
    a.rests("buy 7@19990")


def test_a_session_may_rest_only_so_many_orders(open_harness):
    a = open_harness(more="[limits]\nresting_orders = 1").trader("A")
    a.rests("buy 1@20000")
    a.send("35=D 11=a2 54=1 38=1 44=20000")
    a.expect("150=8 103=3 58~resting_orders")
