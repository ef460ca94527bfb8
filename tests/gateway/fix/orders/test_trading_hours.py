"""What the timetable does to orders and their ids. The exchange starts on Tuesday 1 September."""

from tests.support.core_rig import STEP_ORDERS
from tests.support.marks import in_one_version

pytestmark = in_one_version


def test_a_day_order_expires_at_the_close_and_orders_are_then_refused(harness, a, b):
    a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    harness.move_clock("2026-09-01T16:00:00+09:00")
    a.send("35=D 11=a2 54=1 38=1 44=20000")
    a.expect(
        "150=F 75=20260901",
        "150=C 39=C 11=a1 38=10 14=4 151=0 6=20000 60=20260901-06:45:00.000",
        "150=8 11=a2 103=2 58~hours",
    )


def test_a_night_order_belongs_to_the_next_day_but_does_not_reach_its_day_session(harness, a, b):
    harness.move_clock("2026-09-04T18:00:00+09:00")
    a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    harness.move_clock("2026-09-07T09:30:00+09:00")
    a.send("35=F 11=a2 41=a1")
    a.send("35=G 11=a3 41=a1 38=12")
    a.send("35=D 11=a1 54=1 38=1 44=20000")
    a.expect(
        "150=F 75=20260907",
        "150=C 60=20260904-21:00:00.000",
        "35=9 39=C 434=1 102=0",  # Too late: it has expired.
        "35=9 39=C 434=2 102=0",
        "150=8 39=C 103=6",
    )


def test_an_id_is_free_again_on_the_next_trading_day(harness, a):
    yesterday = a.rests("buy 1@20000", "a1")
    harness.move_clock("2026-09-01T17:00:00+09:00")
    a.send("35=F 11=a2 41=a1")
    a.expect("150=C", "35=9 37=NONE 102=1")
    assert a.rests("buy 1@20000", "a1")[37] != yesterday[37]


def test_an_expired_month_leaves_its_subscribers_an_empty_book(harness, a):
    a.rests("buy 1@20000")
    a.send("35=V 262=m1 263=1 264=0 267=1 269=0 146=1 55=GOLD-202610")
    a.expect("35=W 268=1")
    harness.move_clock("2026-10-28T09:30:00+09:00")
    a.expect("150=C", "35=W 268=0")
    a.send("35=D 11=a2 54=1 38=1 44=20000")
    a.expect("150=8 103=1")


def test_a_trade_at_the_instant_a_busy_day_ends_has_the_new_date(open_harness):
    harness = open_harness(rulebook="plain", base_prices="")
    harness.symbol = "AAPL"
    a, b = harness.trader("A"), harness.trader("B")
    for number in range(STEP_ORDERS):
        a.send(f"35=D 11=a{number} 54=1 38=1 44=100")
    harness.move_clock("2026-09-02T00:00:00+00:00")
    a.take()
    a.rests("buy 1@100")
    b.sells("1@100")
    a.expect("150=F 75=20260902")
