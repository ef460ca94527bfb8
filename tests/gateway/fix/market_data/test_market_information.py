"""The day's figures and the indicative auction, in snapshots."""

from tests.gateway.fix.market_data.test_market_data import ONCE, SUBSCRIBE, request


def entries(snapshot):
    return [" ".join(value for _, value in entry.fields) for entry in snapshot.group(268)]


def latest(trader):
    return entries(trader.take()[-1])


def test_the_figures_follow_trades_legs_settlement_and_the_roll(open_harness):
    harness = open_harness()
    a, b, c = map(harness.trader, "ABC")
    c.send(request(SUBSCRIBE, entries="4578BC"))
    assert latest(c) == ["B 0", "C 0"]
    for terms in ("1@20005", "2@20010", "3@19990", "4@20000"):
        a.rests(f"buy {terms}")
        b.sells(terms)
        a.take()
    assert latest(c) == ["4 20005", "5 20000", "7 20010", "8 19990", "B 10", "C 0"]
    a.rests("buy 1@19000")
    c.expect_nothing()
    a.rests("buy 2@0", more="55=GOLD-202610-202612")
    b.sells("2@0", more="55=GOLD-202610-202612")
    assert latest(c)[-2:] == ["B 12", "C 0"]

    c.send(request(SUBSCRIBE, entries="6", request_id="m2"))
    c.take()
    harness.move_clock("2026-09-01T15:46:00+09:00")
    c.expect("35=W 262=m1 271=12 271=12", "35=W 262=m2 269=6 270=20000 286=")
    harness.admin("settlement-prices/2026-09-01", {"GOLD-202610": "20040"}, "PUT")
    c.expect("35=W 262=m2 269=6 270=20040 286=")
    harness.move_clock("2026-09-01T18:00:00+09:00")
    shown = {snapshot[262]: entries(snapshot) for snapshot in c.take()}
    assert shown == {"m1": ["B 0", "C 12"], "m2": ["6 20040 4"]}


def test_an_idle_months_settlement_price_follows_a_bust_in_another(open_harness):
    harness = open_harness()
    a, b, c = map(harness.trader, "ABC")
    a.rests("buy 1@20040", more="55=GOLD-202612")
    b.sells("1@20040", more="55=GOLD-202612")
    harness.move_clock("2026-09-01T15:46:00+09:00")
    c.send(request(SUBSCRIBE, entries="6"))
    assert latest(c) == ["6 20040"]
    harness.admin("bust", {"trade_id": 1, "reason": "an error"})
    assert latest(c) == ["6 20000"]


def test_the_indicative_auction_is_shown_until_it_becomes_the_open(open_harness):
    harness = open_harness(clock="start = 2026-09-01T08:30:00+09:00\nspeed = 0")
    a, b, c = map(harness.trader, "ABC")
    c.send(request(SUBSCRIBE, entries="4"))
    a.rests("buy 10@20010")
    c.expect("35=W 268=0")
    b.rests("sell 4@20010")
    c.expect("35=W 269=4 270=20010 271=4 286=5")
    b.send("35=D 11=b1 54=2 38=3 40=1 59=3")
    c.expect("35=W 269=4 270=20010 271=7 286=5")
    harness.move_clock("2026-09-01T08:45:00+09:00")
    c.expect("35=W 269=4 270=20010 271= 286=")
    harness.move_clock("2026-09-01T15:41:00+09:00")
    b.take()
    b.rests("sell 3@20010")
    assert latest(c) == ["4 20010", "4 20010 3 5"]
    c.send(request(ONCE, entries="0", request_id="m2"))
    c.expect("35=W 268=1 269=0")
