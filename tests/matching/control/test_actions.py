"""The operator's actions on markets. Changes of schedule are in test_changed_schedule.py."""

from datetime import date

import pytest

from matching.model.member_actions import Lift, Suspend
from matching.model.operator_actions import (
    CancelOrders,
    Halt,
    Notice,
    OverrideSettlement,
    Resume,
    Scope,
    SetBasePrice,
    SetCentralMonth,
    SetLimitWidth,
    SetReferencePrice,
)
from tests.support.core_rig import GOLD, THEM, US, CoreRig
from tests.support.full_state import full_state

ALL, MONTH, PRODUCT = Scope(), Scope(symbol=GOLD), Scope(product="GOLD")
SPREAD = "GOLD-202610-202612"


@pytest.mark.parametrize(
    ("scope", "count"), [(MONTH, 1), (PRODUCT, 2), (Scope(market="metals"), 3), (ALL, 4)]
)
def test_a_halt_covers_a_contract_a_product_a_market_or_everything(scope, count):
    core = CoreRig(base_prices={"GOLD": "13000", "RSS3": "300"})
    symbols = [GOLD, "GOLD-202612", "GOLDM-202610", "RSS3-202610"]
    core.take(Halt(scope))
    assert [symbol for symbol in symbols if core.phase(symbol) == "HALTED"] == symbols[:count]
    core.take(Resume(scope))
    assert {core.phase(symbol) for symbol in symbols} == {"CONTINUOUS"}


def test_ose_collects_orders_and_reopens_within_the_opening_band(core):
    core.take(Halt(MONTH))
    core.enter("A buy 1 @ 13120")
    core.enter("B sell 1 @ 13120")
    assert core.take(Resume(MONTH)) == ["action taken", "A buys 1 @ 13120 from B", "CONTINUOUS"]


def test_a_halt_lasts_across_sessions_with_no_auction_while_orders_expire(core):
    core.take(Halt(MONTH))
    for order in ("A buy 1 @ 13000 GTC", "B sell 1 @ 13000", "C sell 1 MKT"):
        core.enter(order)
    assert core.move_to("15:45") == ["CLOSED", "C expired 1", "B expired 1"]
    assert core.move_to("18:00") == ["trading day 2026-09-02", "HALTED"]
    assert core.leaves() == {"A": 1}


def test_a_halt_lifted_before_the_open_leaves_the_auction_to_its_time():
    core = CoreRig(at="2026-09-01 08:30")
    core.take(Halt(ALL))
    core.enter("A buy 1 @ 13000")
    core.enter("B sell 1 @ 13000")
    assert core.take(Resume(ALL)) == ["action taken", "PRE_OPEN"]
    assert core.move_to("08:45").trades == ["A buys 1 @ 13000 from B"]


def test_the_end_of_a_breakers_halt_does_not_end_the_operators(core):
    core.halt()
    core.take(Halt(MONTH))
    assert core.wait(3600) == []


@pytest.mark.parametrize("rulebook", ["odex", "dojima-2018"])
def test_dojima_takes_only_cancels_and_resumes_directly(rulebook):
    core = CoreRig(rulebook, symbol="CORN-202701", base_prices={"CORN": "30000"})
    core.enter("A buy 1 @ 30000")
    core.enter("B buy 1 @ 30000")
    core.take(Halt(ALL))
    assert core.amend("A", "2 @ 30000") == ["refused: market_closed"]
    assert core.cancel("A") == ["A cancelled 1, requested"]
    assert core.take(Resume(ALL)) == ["action taken", "CONTINUOUS"]
    assert core.leaves() == {"B": 1}


def test_resuming_lifts_the_halts_within_its_scope_and_no_wider_one(core):
    core.take(Halt(PRODUCT))
    assert core.take(Halt(PRODUCT)).refusal_text == "product GOLD is halted already"
    answer = core.take(Resume(MONTH))
    assert answer.refusal_text == "the halt is of product GOLD; resume that instead"
    core.take(Halt(MONTH))
    assert core.take(Resume(Scope(market="metals"))) == ["action taken", "CONTINUOUS"]


def test_a_base_price_is_rounded_half_up_and_the_mini_follows(core):
    core.take(SetBasePrice(GOLD, "13999.5"))
    assert (core.limits(), core.limits("GOLDM-202610")) == ("13300 to 14700", "13300 to 14700")


def test_a_contract_opens_once_it_is_given_a_base_price():
    core = CoreRig(base_prices={})
    assert core.enter("A buy 1 @ 13000").refusal_text == f"{GOLD} is closed: it has no base price"
    assert core.take(SetBasePrice(GOLD, "13000")) == ["action taken", "CONTINUOUS"]


def test_narrower_limits_cancel_the_orders_outside_them(core):
    core.enter("A buy 1 @ 12899")
    core.enter("B buy 1 @ 12900")
    assert core.take(SetLimitWidth(PRODUCT, "100"))[1:] == ["A cancelled 1, outside_limits"]
    core.move_to("17:00")
    assert core.limits() == "12900 to 13100"
    core.take(SetLimitWidth(MONTH, None))
    assert (core.limits(), core.limits("GOLD-202612")) == ("12350 to 13650", "12900 to 13100")


def test_the_operators_reference_price_stands_until_the_next_trade(core):
    core.take(SetReferencePrice(GOLD, "13500"))
    assert core.band() == "13460 to 13540"
    core.trade("buy 1 @ 13540")
    assert core.band() == "13500 to 13580"


@pytest.mark.parametrize(
    ("action", "cancelled"),
    [
        (CancelOrders(ALL), "ABC"),
        (CancelOrders(MONTH), "AB"),
        (CancelOrders(ALL, participant=US), "AC"),
        (CancelOrders(ALL, account=THEM), "B"),
        (CancelOrders(MONTH, trader=US), "A"),
        (CancelOrders(ALL, order_id=3), "C"),
    ],
)
def test_the_operator_cancels_what_fits_even_in_a_non_cancel_period(action, cancelled):
    core = CoreRig(at="2026-09-01 08:44:30")
    core.enter("A buy 1 @ 13000")
    core.enter("B buy 1 @ 13000", by=THEM)
    core.enter("C buy 1 MKT", symbol="GOLD-202612")
    assert core.take(action)[1:] == [f"{name} cancelled 1, operator" for name in cancelled]


def test_an_overridden_settlement_price_is_the_next_base_price(core):
    core.move_to("15:50")
    assert core.take(OverrideSettlement(date(2026, 9, 1), {GOLD: "14000"})) == ["action taken"]
    assert core.limits() == "12350 to 13650"
    core.move_to("16:45")
    assert core.limits() == "13300 to 14700"


def test_an_action_is_kept_with_who_when_and_why_for_five_days(core):
    core.take(Halt(MONTH))
    core.move_to("2026-09-06 09:00")
    taken_ns = core.instant_ns("2026-09-01 09:30")
    assert core.venue.notices == [Notice(taken_ns, "operator", "a test", Halt(MONTH))]
    core.move_to("2026-09-07 17:00")
    assert (core.venue.notices, core.phase()) == ([], "HALTED")


def test_a_firms_suspension_stays_listed_until_it_is_lifted(core):
    core.take(Suspend(THEM))
    core.move_to("2026-09-14 09:00")
    restrictions = core.venue.compliance.restrictions
    assert restrictions.in_force == {1: Suspend(THEM)}
    core.take(Lift(1))
    assert restrictions.in_force == {}


REFUSALS = [
    (Halt(Scope(product="TEA")), "nothing is listed under product TEA"),
    (Halt(Scope(symbol=GOLD, market="rubber")), "nothing is listed under symbol GOLD-202610, m"),
    (Resume(ALL), "the operator has not halted everything"),
    (SetBasePrice("GOLD", "13000"), "symbol GOLD is not listed"),
    (SetBasePrice(SPREAD, "10"), "is a spread"),
    (SetBasePrice(GOLD, "0.4"), "price 0.4 is not above zero"),
    (SetBasePrice(GOLD, "dear"), "dear"),
    (SetLimitWidth(PRODUCT, "0.5"), "width 0.5 is less than the tick"),
    (SetLimitWidth(PRODUCT, "-5"), "width -5 is less than the tick"),
    (SetLimitWidth(PRODUCT, "5%"), "5%"),
    (SetLimitWidth(Scope(symbol=SPREAD), "5"), "follows from its months' limits"),
    (SetReferencePrice(GOLD, "13651"), "outside the limits of GOLD-202610, 12350 to 13650"),
    (SetCentralMonth("GOLDM-202610"), "GOLDM does not trigger a static breaker"),
    (CancelOrders(ALL, participant="X"), "there is no participant X"),
    (CancelOrders(ALL, account="X"), "there is no account X"),
    (CancelOrders(ALL, trader="X"), "there is no session X"),
    (CancelOrders(ALL, trader=THEM, order_id=1), "no resting order that fits has the id 1"),
    (OverrideSettlement(date(2026, 9, 8), {GOLD: "13000"}), "2026-09-08"),
]


@pytest.mark.parametrize(("action", "words"), REFUSALS)
def test_a_refused_action_says_why_and_changes_nothing(core, action, words):
    core.enter("A buy 1 @ 13000")
    before = full_state(core.venue)
    answer = core.take(action)
    assert answer == ["action refused"]
    assert words in answer.refusal_text
    assert full_state(core.venue) == before


def test_a_contract_with_no_breaker_has_no_reference_price_to_set():
    answer = CoreRig("plain", symbol="AAPL").take(SetReferencePrice("AAPL", "100"))
    assert answer.refusal_text == "AAPL has no dynamic breaker, and so no reference price"
