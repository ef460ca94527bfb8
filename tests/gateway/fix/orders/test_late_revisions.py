"""A bust or a correction reaches both sides until the daily run, even after the roll."""

import pytest

from tests.support.exchange import GOLD

AFTER_THE_ROLL = "2026-09-01T17:10:00+09:00"
SPREAD = f"{GOLD}-202612"


def last_trade_id(harness):
    return harness.admin(f"trades/{GOLD}")[-1]["trade_id"]


@pytest.mark.parametrize("restart", [None, "from a snapshot", "from the log"])
def test_both_sides_and_the_drop_copy_are_told(harness, a, b, restart):
    positions = harness.admin("positions")
    a.rests("buy 10@20000", "a1", "59=1 115=C1")
    b.send("35=D 11=b1 54=2 38=4 44=20000")
    (bought,), (_, sold) = a.take(), b.take()
    trade_id, copy = last_trade_id(harness), harness.trader("D")
    harness.move_clock(AFTER_THE_ROLL)
    if restart:
        harness.restart(kill=restart == "from the log")
    copy.take()

    harness.action("bust", trade_id=trade_id)
    bust = "150=H 32=4 31=20000 75=20260901 14=0"
    a.expect(f"{bust} 11=a1 19={bought[17]} 128=C1", "150=D 38=6 151=6")
    b.expect(f"{bust} 11=b1 19={sold[17]}", "150=4 39=4 151=0")
    copy.expect(bust, "150=D")
    harness.restart(kill=True)
    assert (harness.book(), harness.admin("positions")) == (("6@20000", ""), positions)


@pytest.mark.versions("FIX.4.4")
@pytest.mark.parametrize("reset", [False, True])
def test_a_side_that_is_away_is_told_of_a_spread_when_it_returns(harness, a, b, reset):
    a.rests("buy 5@25", "a1", f"55={SPREAD}")
    b.sells("2@25", f"55={SPREAD}")
    fills = a.expect("442=3", "442=2", "442=2")
    harness.move_clock(AFTER_THE_ROLL)
    a.expect("150=C")
    a.client.logout()
    harness.action("bust", trade_id=fills[0][527])
    b.expect("150=H 442=3", "150=H 442=2", "150=H 442=2", "150=4")
    a.client.logon(reset=reset)
    a.expect(*[f"150=H 39=C 19={fill[17]} 55={fill[55]} 75=20260901" for fill in fills])


@pytest.mark.parametrize("has_rolled", [False, True])
def test_a_correction_reaches_both_sides_though_one_is_away(harness, a, b, has_rolled):
    a.rests("buy 5@20000", "a1", "59=1")
    b.send("35=D 11=b1 54=2 38=2 44=20000")
    (bought,), (_, sold) = a.take(), b.take()
    trade_id = last_trade_id(harness)
    if has_rolled:
        harness.move_clock(AFTER_THE_ROLL)
        harness.restart()
    a.client.logout()
    harness.action("correct", trade_id=trade_id, price="19999")
    correction = "150=G 32=2 31=19999 6=19999 75=20260901"
    b.expect(f"{correction} 19={sold[17]} 39=2")
    a.client.logon(reset=True)
    a.expect(f"{correction} 19={bought[17]} 39=1 151=3")
    harness.restart(kill=True)
    a.send("35=H 11=a1")
    a.expect("150=I 6=19999")


@pytest.mark.versions("FIX.4.4")
def test_a_subscriber_gets_a_late_correction_under_the_trade_s_own_day(harness, a, b):
    a.rests("buy 2@20000")
    b.sells("2@20000")
    (fill,) = a.take()
    harness.move_clock(AFTER_THE_ROLL)
    a.send_bytes("AD", b"568=t\x01569=0\x01263=1\x01")
    a.take()
    harness.action("correct", trade_id=fill[527], price="19999")
    a.expect("150=G", "35=AE 31=19999 75=20260901")


def test_a_party_is_told_of_the_bust_of_an_off_book_trade(harness, a, c):
    terms = {"kind": "off-auction", "symbol": GOLD, "side": "buy", "lots": 3, "price": "20000"}
    booking = {"participant": "FIRM-A", "account": "ACC1", "other_account": "HOUSE-A"}
    trade_id = harness.action("off-book-trade", **terms, **booking)["trade_id"]
    harness.move_clock(AFTER_THE_ROLL)
    a.take()
    a.client.logout()
    harness.action("bust", trade_id=trade_id)
    a.client.logon(reset=True)
    if a.version == "FIX.4.2":
        (news,) = a.expect("35=B")
        assert (news[148], news.all(58)[0]) == ("TRADE CANCELLED", str(trade_id))
    else:
        a.expect(*[f"35=AE 150=H 32=3 54={side}" for side in (1, 2)])
    c.expect_nothing()
