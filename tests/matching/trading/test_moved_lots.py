"""Resting orders follow the position, when it changes other than by a fill."""

from dataclasses import replace

from matching.model.clearing import filings
from matching.model.member_actions import CloseOnly, Party, SetHolderLimit
from matching.model.operator_actions import BustTrade
from matching.model.reference_data import CloseOut
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD


def test_a_close_with_nothing_left_to_close_is_cancelled():
    clearing = ClearingRig()
    opening = clearing.cross("A buys 5 from B at 13000")
    clearing.enter("X sell 5 @ 13010 to close", by="A")
    clearing.take(CloseOnly(Party(account="A")))
    assert "X cancelled 5, nothing_to_close" in clearing.take(BustTrade(opening))
    assert clearing.enter("Y buy 5 @ 13010", by="C").trades == []
    assert clearing.position("A") == (0, 0)


def test_the_oldest_closes_keep_the_lots_that_are_left():
    clearing = ClearingRig()
    clearing.cross("A buys 4 from B at 13000")
    trade = clearing.cross("A buys 5 from B at 13000")
    for name in "XYZ":
        clearing.enter(f"{name} sell 3 @ 13010 to close", by="A")
    booking = filings.Booking("Ac")
    clearing.submit(filings.CorrectAccount(participant="A", trade_id=trade, booking=booking))
    assert clearing.leaves() == {"X": 3, "Y": 1}
    assert len(clearing.enter("W buy 9 @ 13010 FaK", by="C").trades) == 2
    assert clearing.position("A") == (0, 0)


def test_a_spread_is_cut_for_the_leg_that_lacks_lots():
    clearing, spread = ClearingRig(), "GOLD-202610-202612"
    clearing.cross("A buys 2 from B at 13000")
    trade = clearing.cross("A buys 3 from B at 13000")
    clearing.cross("B buys 5 from A at 13000", "GOLD-202612")
    clearing.enter("X sell 5 @ 10 to close", by="A", symbol=spread)
    assert "X restated, leaves 2" in clearing.take(BustTrade(trade))
    assert clearing.leaves(spread) == {"X": 2}


def test_a_close_out_takes_the_lots_of_a_resting_close():
    clearing = ClearingRig()
    clearing.cross("A buys 2 from B at 13000")
    clearing.cross("B buys 2 from A at 13000")
    clearing.enter("X sell 2 @ 13005 to close", by="A")
    clearing.submit(filings.DeclareCloseOut(participant="A", account="A", symbol=GOLD, lots=2))
    assert clearing.leaves() == {}


def test_an_opening_order_cannot_offset_the_lots_of_a_resting_close():
    clearing = ClearingRig()
    opening = clearing.cross("A buys 5 from B at 13000")
    clearing.cross("C buys 5 from A at 13000", close="A")
    clearing.take(BustTrade(opening))
    assert clearing.enter("X buy 5 @ 12990 to close", by="A") == ["X accepted"]
    assert "a close left unmatched" in clearing.enter("Y buy 1 @ 12991", by="A").refusal_text


def test_an_account_that_nets_and_may_only_close_loses_the_order_that_would_now_open():
    clearing = ClearingRig()
    first, *others = clearing.venue.reference_data.accounts
    clearing.adopt(accounts=(replace(first, close_out=CloseOut.AUTOMATIC), *others))
    opening = clearing.cross("A buys 5 from B at 13000")
    clearing.enter("X sell 5 @ 13010", by="A")
    clearing.take(CloseOnly(Party(account="A")))
    assert "X cancelled 5, restricted" in clearing.take(BustTrade(opening))


def test_a_bust_that_restores_a_position_cancels_what_would_pass_the_limit():
    clearing = ClearingRig()
    clearing.take(SetHolderLimit("Ac", 10))
    clearing.cross("Ac buys 10 from B at 13000")
    closing = clearing.cross("B buys 6 from Ac at 13000", close="Ac")
    clearing.cross("Ac buys 2 from B at 13000")
    clearing.enter("X buy 4 @ 12990", by="A", account="Ac")
    assert "X cancelled 4, restricted" in clearing.take(BustTrade(closing))
    [(text,)] = clearing.history("alerts", "text", rule="over-limit", account="Ac")
    assert text.startswith("left over the position limit of 10 lots")
