from dataclasses import replace

import pytest

from matching.model.clearing.directives import (
    ApproveCase,
    Deadline,
    MoveDeadline,
    RejectCase,
    ReverseTrade,
    Share,
    SuspendFilings,
    Unwind,
)
from matching.model.clearing.filings import (
    Booking,
    Consent,
    CorrectAccount,
    Decline,
    GiveUp,
    ReassignProxy,
    ReturnGiveUp,
    Transfer,
    Withdraw,
)
from matching.model.member_actions import Direction, Suspend
from matching.model.operator_actions import BustTrade, CorrectTrade
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD, with_product

RICE, PLAT = "RICE-202612", "PLAT-202610"
GIVE_UP = GiveUp(participant="A", trade_id=1, lots=6, taker="B")
TRANSFER = Transfer(
    participant="A", account="A", symbol=PLAT, direction=Direction.LONG, lots=4, receiver="B"
)


@pytest.fixture
def rice():
    clearing = ClearingRig("odex", symbol=RICE, base="25000")
    clearing.arrange("A", "B")
    clearing.cross("A buys 10 from C at 25000")
    return clearing


def outcome(clearing):
    clearing.run_day("25080")
    assert [clearing.position(firm) for firm in "ABC"] == [clearing.booked(firm) for firm in "ABC"]
    return [(clearing.booked(firm), clearing.variation(firm)) for firm in "ABC"]


TAKEN = [((4, 0), 16_000), ((6, 0), 24_000), ((0, 10), -40_000)]
KEPT = [((10, 0), 40_000), ((0, 0), 0), ((0, 10), -40_000)]


@pytest.mark.parametrize("taken_at", ["10:00", "17:45"])
def test_the_taker_bears_all_the_variation(rice, taken_at):
    case = rice.submit(GIVE_UP)
    rice.move_to(taken_at)
    rice.consent(case, "B")
    assert outcome(rice) == TAKEN
    assert rice.report("market", symbol=RICE)[0]["volume"] == 10


def test_a_give_up_that_is_not_answered_is_refused(rice):
    rice.move_to("17:30")
    case = rice.submit(GIVE_UP)
    rice.wait(ns=1)
    assert "late: too late: the deadline for a give-up was 2026-09-01 17:30" in rice.refuses(
        replace(GIVE_UP, lots=1)
    )
    rice.move_to("17:45")
    assert rice.wait(ns=1) == [f"case {case} lapsed"]
    late = Consent(participant="B", case=case, booking=Booking("B"))
    assert "has lapsed. The deadline for an answer was 2026-09-01 17:45" in rice.refuses(late)
    assert outcome(rice) == KEPT
    assert "too late" in rice.refuses(GIVE_UP)


@pytest.mark.parametrize(
    "answer", [Decline(participant="B", case=1), Withdraw(participant="A", case=1)]
)
def test_a_pending_give_up_is_declined_or_cancelled_freely(rice, answer):
    rice.submit(GIVE_UP)
    assert "4 of your 10 lots" in rice.refuses(GIVE_UP)
    assert "4 of your 10 lots" in rice.refuses(
        CorrectAccount(participant="A", trade_id=1, lots=5, booking=Booking("Ac"))
    )
    assert "no open case" in rice.refuses(replace(answer, participant="C"))
    assert "unauthorised" in rice.refuses(
        replace(answer, participant="AB".strip(answer.participant))
    )
    rice.submit(answer)
    rice.submit(replace(GIVE_UP, lots=None))
    assert outcome(rice) == KEPT


def test_a_give_up_needs_an_arrangement_and_ones_own_trade(rice):
    assert "unauthorised: no give-up arrangement" in rice.refuses(replace(GIVE_UP, taker="C"))
    unknown = rice.refuses(replace(GIVE_UP, participant="B", trade_id=7))
    assert rice.refuses(replace(GIVE_UP, participant="B")) == unknown.replace("7", "1")
    case = rice.submit(GIVE_UP)
    assert "no account A" in rice.refuses(Consent(participant="B", case=case, booking=Booking("A")))
    rice.take(Suspend("B"))
    assert "suspended" in rice.refuses(Consent(participant="B", case=case, booking=Booking("B")))


def test_taken_up_lots_go_back_only_with_approval_and_never_on(rice):
    rice.arrange("B", "C")
    rice.consent(rice.submit(GIVE_UP), "Bc")
    assert "0 of your 6" in rice.refuses(GiveUp(participant="B", trade_id=1, taker="C"))
    rice.submit(CorrectAccount(participant="B", trade_id=1, lots=2, booking=Booking("B")))
    rice.submit(RejectCase(case=rice.submit(ReturnGiveUp(participant="A", case=1))))
    assert (rice.position("B"), rice.position("Bc")) == ((2, 0), (4, 0))
    case = rice.submit(ReturnGiveUp(participant="B", case=1))
    rice.move_to("17:59")
    rice.approve(case)
    assert outcome(rice) == KEPT


def test_a_deadline_can_be_moved_and_takes_pending_cases_along(rice):
    case = rice.submit(GIVE_UP)
    moved = MoveDeadline(deadline=Deadline.TAKE_UP, to_ns=rice.instant_ns("18:01"))
    assert "daily run, 2026-09-01 18:00" in rice.refuses(moved)
    rice.submit(replace(moved, to_ns=rice.instant_ns("17:55")))
    rice.move_to("17:55")
    rice.consent(case, "B")
    assert outcome(rice) == TAKEN


def test_part_of_a_side_moves_between_own_accounts_until_the_run():
    clearing = ClearingRig()
    clearing.cross("A buys 5 from A at 13000")
    request = CorrectAccount(
        participant="A", trade_id=1, lots=2, booking=Booking("Ao", customer="x")
    )
    assert "name the side" in clearing.refuses(request)
    request = replace(request, side=Side.SELL)
    assert "no account B" in clearing.refuses(replace(request, booking=Booking("B")))
    clearing.move_to("17:59")
    clearing.submit(request)
    clearing.submit(
        replace(request, lots=1, from_account="A", booking=Booking("A", PositionEffect.CLOSE))
    )
    clearing.run_day("13010")
    assert [clearing.booked(account) for account in ("A", "Ao")] == [(4, 2), (0, 2)]
    assert (clearing.variation("A"), clearing.variation("Ao")) == (20_000, -20_000)
    assert "late: too late: trade 1 is not of an open day" in clearing.refuses(request)


def test_a_spread_is_given_up_leg_by_leg():
    clearing, spread = ClearingRig(), f"{GOLD}-202612"
    clearing.arrange("A", "B")
    clearing.enter("S sell 6 @ -20", by="C", symbol=spread)
    clearing.enter("B buy 6 @ -20", by="A", symbol=spread)
    assert "legs' ids" in clearing.refuses(GIVE_UP)
    clearing.consent(clearing.submit(replace(GIVE_UP, trade_id=3)), "B")
    clearing.run_day()
    assert (clearing.booked("A"), clearing.booked("B", "GOLD-202612")) == ((6, 0), (0, 6))


def test_a_proxy_trade_is_reassigned_by_the_cutoff(rice):
    request = ReassignProxy(participant="A", trade_id=1, lots=6, booking=Booking("B"))
    assert "no proxy arrangement" in rice.refuses(request)
    rice.arrange("A", "B", "proxy")
    rice.move_to("16:41")
    assert "2026-09-01 16:40" in rice.refuses(request)
    rice.submit(MoveDeadline(deadline=Deadline.CUTOFF, to_ns=rice.instant_ns("17:10")))
    rice.move_to("17:10")
    rice.submit(request)
    assert outcome(rice) == TAKEN


def test_a_proxy_is_not_told_why_its_principal_may_not_trade():
    clearing = ClearingRig(firms={"N": {"deposits": ()}})
    clearing.cross("A buys 5 from B at 13000")
    clearing.arrange("A", "N", "proxy")
    request = ReassignProxy(participant="A", trade_id=1, booking=Booking("N"))
    assert clearing.refuses(request) == (
        "unauthorised: participant N cannot take its side of this at present"
    )


@pytest.mark.parametrize("time", ["10:00", "16:00", "17:40"])
def test_before_the_run_a_cancelled_trade_leaves_positions_and_volume(rice, time):
    rice.consent(rice.submit(GIVE_UP), "B")
    rice.submit(replace(GIVE_UP, lots=1))
    rice.cross("A buys 1 from C at 25000")
    rice.move_to(time)
    assert "case 2 rejected" in rice.take(BustTrade(1))
    assert outcome(rice) == [((1, 0), 4000), ((0, 0), 0), ((0, 1), -4000)]
    [row] = rice.report("market", symbol=RICE)
    assert (row["volume"], row["open_interest"]) == (1, 1)


def test_a_corrected_price_reaches_lots_that_were_given_up(rice):
    rice.consent(rice.submit(GIVE_UP), "B")
    rice.take(CorrectTrade(1, "25070"))
    assert [variation for _, variation in outcome(rice)] == [2000, 3000, -5000]


@pytest.mark.parametrize(
    ("rulebook", "symbol"), [("ose", GOLD), ("dojima-2018", "RICE_TOKYO-202610")]
)
def test_after_the_run_a_cancelled_trade_is_reversed_in_the_open_day(rulebook, symbol):
    clearing = ClearingRig(rulebook, symbol=symbol)
    clearing.cross("A buys 2 from B at 13000")
    clearing.settle_at("13050")
    clearing.move_to("18:00")
    gained = clearing.variation("A")
    assert "reverse the trade instead" in clearing.take(BustTrade(1)).refusal_text
    shares = {"bought": (Share(Booking("A"), 2),), "sold": (Share(Booking("B"), 2),)}
    reversal = ReverseTrade(trade_id=1, symbol=symbol, price="13000", **shares)
    clearing.submit(reversal)
    assert "cancelled already" in clearing.refuses(reversal)
    clearing.move_to("2026-09-02 10:00")
    clearing.run_day("13090")
    assert (clearing.booked("A"), clearing.variation("A")) == ((0, 0), -gained)
    assert clearing.history("market", "volume", symbol=symbol) == [(2,), (0,)]


@pytest.fixture
def platinum():
    clearing = ClearingRig(symbol=PLAT, base="4500", firms={"N": {"clearers": {"metals": "C"}}})
    clearing.cross("A buys 10 from C at 4500")
    assert "held since the day before" in clearing.refuses(TRANSFER)
    clearing.run_day("4500")
    return clearing


def test_the_receiver_takes_all_the_days_variation(platinum):
    case = platinum.submit(TRANSFER)
    assert "awaits B" in platinum.refuses(ApproveCase(case=case))
    platinum.consent(case, "B")
    assert platinum.position("B") == (0, 0)
    platinum.move_to("17:50")
    platinum.approve(case)
    platinum.run_day("4530")
    assert [(platinum.booked(firm), platinum.variation(firm)) for firm in "AB"] == [
        ((6, 0), 90_000),
        ((4, 0), 60_000),
    ]
    assert platinum.report("market", symbol=PLAT)[0]["volume"] == 0


def test_a_clients_clearer_must_consent_and_lots_move_only_once(platinum):
    first = platinum.submit(replace(TRANSFER, lots=7, receiver="N", to_account="Nc"))
    second = platinum.submit(TRANSFER)
    platinum.consent(second, "B")
    for firm in "NC":
        assert f"awaits {firm}" in platinum.refuses(ApproveCase(case=first))
        platinum.submit(Consent(participant=firm, case=first))
    platinum.approve(first)
    platinum.cross("A buys 5 from C at 4500")
    assert "has 3 long" in platinum.refuses(ApproveCase(case=second))
    assert platinum.position("Nc") == (7, 0)


def test_no_transfer_after_the_cutoff_the_last_day_or_while_suspended(platinum):
    platinum.submit(SuspendFilings(kind=TradeKind.TRANSFER))
    assert "suspended" in platinum.refuses(TRANSFER)
    platinum.submit(SuspendFilings(kind=TradeKind.TRANSFER, suspended=False))
    platinum.move_to("16:01")
    assert "2026-09-02 16:00" in platinum.refuses(TRANSFER)
    platinum.run_until("2026-10-28")
    assert "last trading day" in platinum.refuses(TRANSFER)


def test_some_positions_are_unwound_at_the_operators_price():
    clearing = ClearingRig()
    clearing.cross("A buys 6 from C at 13000")
    clearing.cross("B buys 3 from C at 13000")
    assert "open interest of GOLD-202610 is 9" in clearing.refuses(Unwind(symbol=GOLD, lots=10))
    clearing.submit(Unwind(symbol=GOLD, lots=3, price="12900"))
    clearing.run_day("13000")
    assert [(clearing.booked(firm), clearing.variation(firm)) for firm in "ABC"] == [
        ((4, 0), -200_000),
        ((2, 0), -100_000),
        ((0, 6), 300_000),
    ]


def test_suspending_a_product_closes_its_positions_at_that_days_price():
    clearing = ClearingRig()
    clearing.cross("A buys 6 from C at 13000")
    clearing.adopt(
        rulebook=with_product(clearing.venue.reference_data.rulebook, "GOLD", suspended=True)
    )
    clearing.run_day("13010")
    assert (clearing.position("A"), clearing.variation("A")) == ((0, 0), 60_000)
    assert clearing.history("positions", "fate") == [("closed",)] * 2
