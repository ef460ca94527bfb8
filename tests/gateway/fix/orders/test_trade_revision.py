"""Busts, corrections and the liquidity flag, as the two sides see them."""

import pytest

from zaraba import AdminError

NEAR, FAR, SPREAD = "GOLD-202610", "GOLD-202612", "GOLD-202610-202612"


def last_trade_id(harness):
    return harness.admin(f"trades/{NEAR}")[-1]["trade_id"]


def test_correct_then_bust_on_a_live_order(harness, a, b):
    positions = harness.admin("positions")
    a.rests("buy 10@20000", "a1")
    b.send("35=D 11=b1 54=2 38=4 44=20000")
    (fill,) = a.expect("150=F 851=1")
    b.expect("150=0", "150=F 851=2")
    trade_id = last_trade_id(harness)

    harness.action("correct", trade_id=trade_id, price="19999")
    (correction,) = a.expect(f"150=G 39=1 11=a1 19={fill[17]} 38=10 32=4 31=19999 151=6 6=19999")
    b.expect("150=G 39=2 14=4 151=0 6=19999")

    harness.action("bust", trade_id=str(trade_id))
    a.expect(
        f"150=H 39=0 11=a1 19={correction[17]} 38=10 32=4 31=19999 14=0 151=10 6=0",
        "150=D 39=0 11=a1 378=8 38=6 14=0 151=6 6=0",
    )
    # Busted lots never return to the book, so an order that had filled is cancelled.
    b.expect("150=H 39=0 38=4 14=0 151=4 6=0", "150=4 39=4 378=8 38=4 14=0 151=0 6=0")
    assert (harness.book(), harness.admin(f"trades/{NEAR}")) == (("6@20000", ""), [])
    assert harness.admin("positions") == positions


@pytest.mark.versions("FIX.4.2")
def test_in_fix_42_a_revision_has_the_exec_type_of_its_fill(harness, a, b):
    a.rests("buy 10@20000")
    b.sells("4@20000")
    partial = last_trade_id(harness)
    b.sells("6@20000")
    last = last_trade_id(harness)
    a.take()
    harness.action("bust", trade_id=partial)
    harness.action("correct", trade_id=last, price="20001")
    bust, _, correction = a.expect("150=H", "150=4", "150=G")
    assert (b"\x01150=1\x01" in bust.raw, b"\x01150=2\x01" in correction.raw) == (True, True)


@pytest.mark.versions("FIX.4.4")
def test_a_cancelled_spread_order_is_told_with_its_legs(harness, a, b):
    a.rests("buy 5@25", "a1", f"55={SPREAD}")
    b.sells("2@25", f"55={SPREAD}")
    a.send("35=F 11=a2 41=a1")
    whole, near, far, _ = a.expect("442=3 851=1", "442=2 851=1", "442=2 851=1", "150=4")
    harness.action("correct", trade_id=whole[527], price="-5")
    corrections = a.expect(
        f"150=G 39=4 19={whole[17]} 31=-5 6=-5",
        f"150=G 19={near[17]} 55={NEAR} 31=20000",
        f"150=G 19={far[17]} 55={FAR} 31=20005",
    )
    harness.action("bust", trade_id=far[527])
    a.expect(*[f"150=H 39=4 11=a2 19={fill[17]} 38=5 14=0 151=0" for fill in corrections])


@pytest.mark.versions("FIX.4.4")
def test_no_side_adds_liquidity_in_an_auction(harness, a, b):
    harness.action("halt", symbol=NEAR)
    a.rests("buy 1@20000")
    b.rests("sell 1@20000")
    harness.action("resume", symbol=NEAR)
    a.expect("150=F 851=")
    b.expect("150=F 851=")


@pytest.mark.versions("FIX.4.4")
def test_a_wrong_request_is_refused(harness):
    for trade_id, status in [(10**12, 409), (True, 422), (0, 422), (10**30, 422), ("x", 422)]:
        with pytest.raises(AdminError) as refusal:
            harness.action("bust", trade_id=trade_id)
        assert refusal.value.status == status
