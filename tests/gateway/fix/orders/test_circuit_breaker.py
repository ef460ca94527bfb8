"""Gold trades within 40 yen of its last price. A trade beyond that halts it for 30 seconds."""

import pytest

from tests.support.marks import in_one_version

pytestmark = in_one_version


@pytest.fixture
def harness(open_harness):
    return open_harness()


@pytest.fixture(autouse=True)
def offers(b):
    for offer in ("2@20020", "3@20040", "5@20041"):
        b.rests(f"sell {offer}")


def test_an_order_trades_to_the_edge_of_the_band_and_the_rest_in_the_auction(harness, a):
    a.send("35=D 11=a1 54=1 38=8 44=20050")
    a.expect("150=0", "150=F 32=2 31=20020", "150=F 32=3 31=20040 151=3")
    harness.let_pass(seconds=29)
    a.expect_nothing()
    harness.let_pass(seconds=10)
    a.expect("150=F 39=2 32=3 31=20041 60=20260901-00:30:30.000")
    assert harness.phase() == "CONTINUOUS"


def test_a_market_order_that_causes_a_halt_loses_its_remainder(harness, a):
    a.send("35=D 11=a1 54=1 38=8 40=1 59=")
    a.expect("150=0", "150=F 31=20020", "150=F 31=20040", "150=4 14=5")
    assert harness.phase() == "HALTED"


def test_fill_or_kill_beyond_the_band_is_killed_without_a_halt(harness, a):
    a.send("35=D 11=a1 54=1 38=8 44=20050 59=4")
    a.expect("150=0", "150=4 14=0")
    assert harness.phase() == "CONTINUOUS"


def test_a_halted_market_collects_orders_for_its_auction(harness, a, c):
    a.buys("8@20050")
    c.send("35=D 11=c1 54=1 38=1 44=20050 59=4")
    c.send("35=D 11=c2 54=1 38=1 40=1 59=3")
    c.send("35=D 11=c3 54=1 38=1 44=20000 59=3")
    c.send("35=D 11=c4 54=1 38=1 44=20000")
    c.send("35=G 11=c5 41=c4 38=2 44=20045")
    c.send("35=F 11=c6 41=c5")
    c.expect("150=8 103=11 58~FoK", "150=0", "150=0", "150=0", "150=5 14=0", "150=4")
    c.send("35=V 262=m1 263=0 264=1 267=2 269=0 269=1 146=1 55=GOLD-202610")
    c.expect("35=W 269=0 270=20050 269=1 270=20041")
    harness.let_pass(seconds=30)
    c.expect("150=F 11=c2 39=2 31=20041", "150=4 11=c3 14=0")
    a.expect("150=F 39=2 32=3 31=20041")
