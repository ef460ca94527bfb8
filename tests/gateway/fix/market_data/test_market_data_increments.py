"""Incremental refresh, entry by entry."""

import pytest

from tests.gateway.fix.market_data.test_market_data import SUBSCRIBE, UNSUBSCRIBE, request
from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version

pytestmark = in_one_version


def follow(trader, entries="012", depth=0, **more):
    trader.send(request(SUBSCRIBE, terms=f"264={depth} 265=1", entries=entries, **more))
    return trader.expect("35=W")[0]


def received(trader):
    """Each entry as its action, type, price, size and flag."""
    return [
        " ".join(entry[tag] for tag in (279, 269, 270, 271, 286) if tag in entry)
        for message in trader.take()
        for entry in message.group(268)
    ]


@in_every_version
def test_a_trade_comes_before_the_level_that_it_changed(a, b, c):
    follow(a)
    b.rests("sell 4@20001", "b1")
    a.expect(f"35=X 262=m1 268=1 279=0 269=1 55={GOLD} 270=20001 271=4 346=1")
    c.buys("1@20001")
    a.expect(
        f"35=X 262=m1 268=2 279=0 269=2 55={GOLD} 270=20001 271=1 "
        f"279=1 269=1 55={GOLD} 270=20001 271=3"
    )
    b.send("35=F 11=b2 41=b1")
    a.expect(f"35=X 262=m1 268=1 279=2 269=1 55={GOLD} 270=20001 271=")


@in_every_version
def test_levels_move_into_and_out_of_a_limited_depth(a, b, c):
    b.rests("sell 4@20001")
    follow(a, "01", depth=1)
    b.rests("sell 2@20002")
    a.expect_nothing()
    c.buys("4@20001")
    assert received(a) == ["2 1 20001", "0 1 20002 2"]
    b.take()
    b.rests("sell 1@20000")
    assert received(a) == ["2 1 20002", "0 1 20000 1"]


@in_every_version
def test_unsubscribing_ends_the_increments_of_that_request_alone(a, b, c):
    follow(a)
    follow(c)
    a.send(request(UNSUBSCRIBE))
    a.expect_nothing()
    b.rests("buy 1@20000")
    a.expect_nothing()
    assert received(c) == ["0 0 20000 1"]


@pytest.mark.parametrize("time_in_force", [3, 4])
def test_an_order_that_cannot_rest_makes_no_increment(a, b, time_in_force):
    follow(b)
    a.send(f"35=D 11=a1 54=1 38=5 44=20000 59={time_in_force}")
    a.expect("150=0", "150=4")
    b.expect_nothing()


def test_a_subscription_that_names_no_update_type_gets_snapshots(a, b):
    a.send(request(SUBSCRIBE))
    a.expect("35=W 268=0")
    b.rests("buy 1@20000")
    a.expect("35=W 268=1")


@in_every_version
def test_a_corrected_or_busted_trade_is_named_and_the_last_trade_restated(harness, a, b, c):
    follow(c, "2")
    b.rests("sell 4@20001")
    a.buys("3@20001")
    trade_id = c.expect("35=X 279=0 269=2")[0][278]
    harness.action("correct", trade_id=int(trade_id), price="19999")
    c.expect(f"35=X 279=1 278={trade_id} 270=19999 271=3 279=1 270=19999 271=3")
    harness.action("bust", trade_id=int(trade_id))
    bust, last_trade = c.take()[0].group(268)
    assert (bust[279], bust[278], bust[270], bust[271]) == ("2", trade_id, "19999", "3")
    assert 278 not in last_trade


@pytest.mark.versions("FIX.4.2")
def test_without_an_entry_for_volume_it_comes_with_trades(a, b, c):
    before = int(follow(c, "2")[387])
    b.rests("sell 4@20001")
    a.buys("3@20001")
    c.expect(f"35=X 269=2 271=3 387={before + 3}")


@pytest.mark.versions("FIX.4.4", "FIX.5.0SP2")
def test_the_indicative_price_gives_way_to_the_days_figures_until_the_month_expires(
    open_harness, fix_version
):
    harness = open_harness(
        clock="start = 2026-10-27T08:30:00+09:00\nspeed = 0", version=fix_version
    )
    a, b, c = map(harness.trader, "ABC")
    follow(c, "245678BC")
    a.rests("buy 10@20010")
    b.rests("sell 4@20010")
    assert received(c) == ["0 4 20010 4 5"]
    harness.move_clock("2026-10-27T08:45:00+09:00")
    prices = [f"0 {kind} 20010" for kind in "4578"]
    assert received(c) == ["0 2 20010 4", "2 4 5", *prices, "1 B 4"]
    harness.move_clock("2026-10-29T09:00:00+09:00")
    last_actions = {entry.split()[1]: entry[0] for entry in received(c)}
    assert {last_actions[kind] for kind in "24578BC"} == {"2"}
