"""An operator's request is answered once the long work that it causes is done."""

import pytest

from tests.support.exchange import GOLD
from tests.support.marks import in_one_version

pytestmark = in_one_version

ORDERS = 40


@pytest.fixture
def market(open_harness):
    harness = open_harness(more="[limits]\nstep_orders = 2")
    a = harness.trader("A")
    for number in range(ORDERS):
        a.send(f"35=D 11=a{number} 54=1 38=1 44=20000")
    a.take()
    return harness


def test_a_cancel_in_steps_is_counted(market):
    assert (
        market.admin("cancel-orders", {"symbol": GOLD, "reason": "a test"})["cancelled"] == ORDERS
    )
    assert market.admin("orders")["total"] == 0


def test_the_clock_answers_after_the_close(market):
    market.move_clock("2026-09-01T15:45:00+09:00")
    assert market.admin("orders")["total"] == 0
