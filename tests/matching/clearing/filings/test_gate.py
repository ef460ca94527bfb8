"""However lots reach or leave an account, the same limits and restrictions apply."""

from dataclasses import replace
from datetime import date

import pytest

from matching.model.clearing import directives, filings
from matching.model.clearing.filings import Booking
from matching.model.member_actions import (
    BarOrders,
    Cap,
    CapKind,
    CloseOnly,
    Direction,
    Party,
    SetHolderLimit,
)
from matching.model.operator_actions import BustTrade
from matching.model.orders import PositionEffect, Side
from matching.model.reference_data import CloseOut
from matching.rulebook.clearing_terms import TradeKind
from tests.support.clearing_rig import ClearingRig

RICE, SOY = "RICE-202610", "SOY-202610"
CLOSE = PositionEffect.CLOSE


def rice():
    return ClearingRig("odex", symbol=RICE, base="20000")


def change(clearing, account, **terms):
    accounts = clearing.venue.reference_data.accounts
    changed = [replace(each, **terms) if each.id == account else each for each in accounts]
    assert clearing.adopt(accounts=tuple(changed)).refusal_text is None


def allocate(trade, account, lots=None, **booking):
    to = Booking(account, **booking)
    return filings.CorrectAccount(participant=account[0], trade_id=trade, lots=lots, booking=to)


def give_up(trade, giver="A", taker="C"):
    return filings.GiveUp(participant=giver, trade_id=trade, taker=taker)


def transfer(clearing, account, lots, direction=Direction.LONG):
    return filings.Transfer(
        participant=account[0],
        account=account,
        symbol=clearing.symbol,
        direction=direction,
        lots=lots,
        receiver="C",
    )


def off_auction(clearing, booking, side, lots, price="13000"):
    return filings.OffBookTrade(
        participant="A",
        kind=TradeKind.OFF_AUCTION,
        symbol=clearing.symbol,
        side=side,
        lots=lots,
        booking=booking,
        price=price,
        other=Booking("A"),
    )


def test_the_house_cannot_allocate_to_a_barred_customer_or_past_its_limit():
    clearing = rice()
    trade = clearing.cross("A buys 700 from B at 20000")
    clearing.take(BarOrders(Party(account="Ac")))
    assert "account Ac is barred" in clearing.refuses(allocate(trade, "Ac"))
    assert "position limit of 350 lots" in clearing.refuses(allocate(trade, "Ad"))
    clearing.submit(allocate(trade, "Ao", 350, customer="ALICE"))
    assert "holder A:ALICE" in clearing.refuses(allocate(trade, "Ao", 1, customer="ALICE"))
    clearing.submit(allocate(trade, "Ao", 350, customer="BOB"))


def test_lots_move_within_a_holder_that_is_at_its_limit():
    clearing = rice()
    change(clearing, "Ac", holder="H")
    change(clearing, "Ad", holder="H")
    clearing.submit(allocate(clearing.cross("Ac buys 350 from B at 20000"), "Ad"))
    assert clearing.position("Ad") == (350, 0)


def test_taking_a_trade_away_can_open_a_position():
    clearing = ClearingRig()
    clearing.arrange("A", "C")
    opening = clearing.cross("Ac buys 5 from B at 13000")
    closing = clearing.cross("B buys 5 from Ac at 13000", close="Ac")
    clearing.take(CloseOnly(Party(account="Ac")))
    for trade in (opening, closing):
        assert "account Ac is close-only" in clearing.refuses(allocate(trade, "A"))
        assert "account Ac is close-only" in clearing.refuses(give_up(trade))


def test_a_close_that_is_moved_must_find_its_own_customers_lots():
    clearing = ClearingRig()
    clearing.cross("Ao buys 5 from B at 13000", customers=("ALICE", ""))
    sale = clearing.cross("B buys 5 from A at 13000")
    bobs = Booking("Ao", CLOSE, "BOB")
    for request in (
        allocate(sale, "Ao", effect=CLOSE, customer="BOB"),
        off_auction(clearing, bobs, Side.SELL, 5),
    ):
        assert "customer BOB of account Ao is long 0" in clearing.refuses(request)
    clearing.submit(allocate(sale, "Ao", effect=CLOSE, customer="ALICE"))
    assert clearing.position("Ao") == (0, 0)


def test_a_case_is_checked_when_it_is_filed_answered_and_approved():
    clearing = ClearingRig()
    clearing.cross("Ac buys 5 from B at 13000")
    clearing.cross("Ad buys 5 from B at 13000")
    clearing.run_day()
    clearing.take(BarOrders(Party(account="Ad")))
    assert "account Ad is barred" in clearing.refuses(transfer(clearing, "Ad", 5))
    case = clearing.submit(transfer(clearing, "Ac", 5))
    clearing.take(SetHolderLimit("Cc", 4))
    consent = filings.Consent(participant="C", case=case, booking=Booking("Cc"))
    assert "position limit of 4 lots" in clearing.refuses(consent)
    clearing.consent(case, "Cd")
    clearing.take(CloseOnly(Party(account="Cd")))
    assert "account Cd is close-only" in clearing.refuses(directives.ApproveCase(case=case))


def test_a_return_is_checked_and_tells_the_taker_nothing_of_the_giver():
    clearing = rice()
    clearing.arrange("A", "C")
    case = clearing.submit(give_up(clearing.cross("Ac buys 300 from B at 20000")))
    clearing.consent(case, "C")
    clearing.cross("Ac buys 123 from B at 20000")
    assert "long 123" in clearing.refuses(filings.ReturnGiveUp(participant="A", case=case))
    assert clearing.refuses(filings.ReturnGiveUp(participant="C", case=case)) == (
        "excessive: participant A cannot take its side of this at present"
    )


@pytest.mark.parametrize(
    "restriction",
    [
        None,
        *[Cap(Party(holder="H"), kind, 350) for kind in CapKind if kind != "order-size"],
    ],
)
def test_a_refusal_has_only_the_firms_own_figures(restriction):
    clearing = rice()
    change(clearing, "Ac", holder="H")
    change(clearing, "Bc", holder="H")
    clearing.cross("Ac buys 217 from C at 20000")
    clearing.enter("X buy 43 @ 19990", by="A", account="Ac")
    if restriction:
        clearing.take(restriction)
    trade = clearing.cross("B buys 300 from C at 20000")
    for text in (
        clearing.enter("Y buy 99999 @ 19990", by="B", account="Bc").refusal_text,
        clearing.refuses(allocate(trade, "Bc")),
    ):
        assert "of 350 lots" in text
        assert " 0, working 0, requested" in text
        assert not any(figure in text for figure in ("217", "43", "260"))


def test_a_block_by_roll_has_only_the_firms_own_figures():
    clearing = ClearingRig("odex", symbol=RICE, base="20000", at="2026-09-30 09:30")
    change(clearing, "Ac", holder="H")
    change(clearing, "Bc", holder="H")
    clearing.cross("Ac buys 217 from C at 20000")
    clearing.run_day()
    text = clearing.enter("Y buy 1 @ 19990", by="B", account="Bc").refusal_text
    assert text.startswith("over the position limit by roll: holder H is long 0 of")


def test_trades_off_the_book_add_up_towards_a_cap_on_volume():
    clearing = ClearingRig()
    clearing.take(Cap(Party(account="Ac"), CapKind.VOLUME, 8))
    trade = off_auction(clearing, Booking("Ac"), Side.BUY, 5)
    clearing.submit(trade)
    assert "traded 5, working 0, requested 5" in clearing.refuses(trade)


def promise(clearing, account="B", customer=""):
    offer = filings.OfferEarlyDelivery(
        participant="B",
        account=account,
        customer=customer,
        symbol=SOY,
        direction=Direction.SHORT,
        units=1,
        delivery_day=date(2026, 10, 8),
        counterparty="A",
    )
    clearing.consent(clearing.submit(offer), "A")


def soybeans():
    return ClearingRig("odex", symbol=SOY, base="70000", at="2026-10-01 09:30")


@pytest.mark.parametrize("close_out", CloseOut)
def test_lots_promised_to_delivery_cannot_be_bought_back(close_out):
    clearing = soybeans()
    change(clearing, "B", close_out=close_out)
    clearing.cross("A buys 12 from B at 70000")
    promise(clearing)
    told = clearing.enter("X buy 3 @ 69990 to close", by="B")
    assert "10 promised to delivery" in told.refusal_text
    clearing.cross("B buys 2 from C at 70000", close="B")
    clearing.run_until("2026-10-09")
    assert clearing.position("B") == (0, 0)


def test_nor_given_up_transferred_or_closed_out_until_the_delivery_fails():
    clearing = soybeans()
    clearing.arrange("B", "C")
    trade = clearing.cross("A buys 10 from B at 70000")
    clearing.cross("B buys 1 from C at 70000")
    promise(clearing)
    close_out = filings.DeclareCloseOut(participant="B", account="B", symbol=SOY, lots=1)
    for request in (give_up(trade, "B"), allocate(trade, "Bc"), close_out):
        assert "has promised 10 lots" in clearing.refuses(request)
    clearing.run_day()
    assert "10 promised" in clearing.refuses(transfer(clearing, "B", 1, Direction.SHORT))
    clearing.submit(directives.FailDelivery(delivery=1, side=Side.SELL, penalty="0"))
    clearing.submit(close_out)


def test_a_named_customer_delivers_its_own_lots():
    clearing = soybeans()
    for name in ("ALICE", "BOB"):
        clearing.cross("A buys 10 from Bo at 70000", customers=("", name))
    promise(clearing, "Bo", "BOB")
    clearing.run_until("2026-10-09")
    rows = clearing.report("customer-positions", account="Bo")
    assert [(row["customer"], row["short"]) for row in rows] == [("ALICE", 10)]


def test_a_bust_of_promised_lots_goes_through_and_alerts():
    clearing = soybeans()
    trade = clearing.cross("A buys 10 from B at 70000")
    promise(clearing)
    clearing.take(BustTrade(trade))
    assert clearing.history("alerts", "account", rule="promised-lots") == [("A",), ("B",)]


def test_porting_goes_through_past_a_limit_and_alerts():
    clearing = rice()
    clearing.cross("Ac buys 300 from B at 20000")
    clearing.cross("Cc buys 100 from B at 20000")
    clearing.run_day()
    clearing.enter("X buy 10 @ 19990", by="C", account="Cc")
    clearing.submit(directives.DeclareDefault(participant="A"))
    port = filings.PortCustomer(participant="C", account="Ac", to_account="Cc")
    clearing.approve(clearing.submit(port))
    assert (clearing.position("Cc"), clearing.leaves()) == ((400, 0), {})
    assert clearing.history("alerts", "account", rule="over-limit") == [("Cc",)]
