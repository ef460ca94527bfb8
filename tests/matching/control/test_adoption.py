"""Adopting changed reference data while the exchange holds orders and positions."""

from dataclasses import replace

import pytest

from matching.model.reference_data import Account, CloseOut, Trader
from matching.rulebook.model import Hours, Product, Timetable
from tests.support.core_rig import ACCOUNTS, THEM, TRADERS, US, CoreRig, shipped, with_product
from tests.support.full_state import full_state
from tests.support.ladder import ladder

OSE = shipped("ose")
GOLD_LISTING = next(product.listing for product in OSE.products if product.code == "GOLD")
AFTERNOONS = (Timetable(Hours(*(hour * 3600 for hour in (13, 13, 15, 15)))),)
BOOK = """
    sell | price | buy
    C:1  | 13600 |
         | 13000 | A:1  B:2
"""


def gold(**changes):
    return {"rulebook": with_product(OSE, "GOLD", **changes)}


def our_account(*accounts):
    return {"accounts": (*accounts, Account(THEM, THEM))}


STRANDS_ORDERS = {
    "session removed": ({"traders": TRADERS[1:]}, "session US has 1 working orders"),
    "session moved": ({"traders": (Trader(US, THEM), TRADERS[1])}, "with participant US"),
    "session not running": (gold(timetables=AFTERNOONS), "its session must still be running"),
}
STRANDS_POSITIONS_TOO = {
    "account removed": (our_account(), "account US has orders or a position in GOLD-202610"),
    "account moved": (our_account(Account(US, THEM)), "must stay, with participant US"),
    "close-out changed": (
        our_account(Account(US, US, close_out=CloseOut.AUTOMATIC)),
        "its close_out cannot change",
    ),
    "product removed": ({"rulebook": replace(OSE, products=OSE.products[3:])}, "still list it"),
    "month removed": (gold(listing=replace(GOLD_LISTING, cycle=(3, 9))), "still list it"),
    "tick changed": (gold(tick="5"), "its tick must stay 1"),
    "multiplier changed": (gold(multiplier="10"), "its multiplier must stay 1000"),
}
STRANDS = STRANDS_ORDERS | STRANDS_POSITIONS_TOO


def assert_refused(core, changes, text):
    before = full_state(core.venue)
    answer = core.adopt(**changes)
    assert answer == ["reference data refused"]
    assert text in answer.refusal_text
    assert full_state(core.venue) == before


@pytest.mark.parametrize("case", STRANDS)
def test_reference_data_that_would_strand_an_order_is_refused_whole(core, case):
    core.enter("A buy 1 @ 13000")
    assert_refused(core, *STRANDS[case])


@pytest.mark.parametrize("case", STRANDS_POSITIONS_TOO)
def test_reference_data_that_would_strand_a_position_is_refused_whole(core, case):
    core.trade("buy 1 @ 13000")
    assert_refused(core, *STRANDS[case])


@pytest.mark.parametrize("case", STRANDS_ORDERS)
def test_a_position_needs_no_session(core, case):
    core.trade("buy 1 @ 13000")
    assert core.adopt(**STRANDS[case][0]).refusal_text is None
    assert core.position() == (1, 0)


@pytest.mark.parametrize("case", STRANDS)
def test_the_same_reference_data_is_adopted_once_the_order_has_gone(core, case):
    changes, _ = STRANDS[case]
    core.enter("A buy 1 @ 13000")
    core.cancel("A")
    wanted = replace(core.venue.reference_data, **changes)
    assert core.adopt(**changes).refusal_text is None
    assert core.venue.reference_data == wanted


def test_reference_data_may_not_put_back_a_trading_day_that_has_trades():
    core = CoreRig(at="2026-09-01 18:00")
    core.trade("buy 1 @ 13000")
    products = tuple(replace(product, timetables=()) for product in OSE.products)
    always_open = {"rulebook": replace(OSE, products=products)}
    assert_refused(core, always_open, "2026-09-02 has trades")
    core.move_to("2026-09-02 00:00")
    assert core.adopt(**always_open).refusal_text is None


def test_reference_data_that_brings_the_trading_day_forward_starts_it():
    products = tuple(replace(product, timetables=()) for product in OSE.products)
    core = CoreRig(replace(OSE, products=products), at="2026-09-01 18:00")
    assert core.adopt(rulebook=OSE) == ["trading day 2026-09-02"]


def test_unchanged_reference_data_changes_nothing_even_in_a_halt(core):
    core.trade("buy 1 @ 13010")
    core.halt()
    core.rest(BOOK)
    before = full_state(core.venue)
    assert core.adopt().facts == []
    assert full_state(core.venue) == before


def test_a_new_member_trades_with_the_orders_that_stand(core):
    core.rest(BOOK)
    core.adopt(
        accounts=(*ACCOUNTS, Account("NEW", THEM)), traders=(*TRADERS, Trader("NEW", THEM, "NEW"))
    )
    assert core.enter("D sell 1 @ 13000", by="NEW").trades == ["A buys 1 @ 13000 from D"]
    assert core.position("NEW") == (0, 1)
    assert core.cancel("B") == ["B cancelled 2, requested"]


def test_a_session_given_to_another_firm_does_not_see_the_first_firms_orders(core):
    core.enter("A buy 1 MKT")
    core.adopt(traders=(Trader(US, THEM, THEM),))
    assert core.cancel("A") == ["refused: unknown_order"]


def test_a_new_position_limit_counts_the_orders_already_working(core):
    core.rest(BOOK)
    core.adopt(**our_account(Account(US, US, position_limits={"GOLD": 3})))
    assert core.enter("D buy 1 @ 13000") == ["refused: position_limit"]


def test_a_new_base_price_cancels_only_the_orders_outside_its_limits(core):
    core.rest(BOOK)
    assert core.adopt(base_prices={"GOLD": "12500"}) == ["C cancelled 1, outside_limits"]
    assert core.limits() == "11875 to 13125"
    assert core.book() == ladder(BOOK)[:2]


def test_a_contract_opens_when_it_is_given_a_base_price():
    core = CoreRig(base_prices={})
    assert core.adopt(base_prices={"GOLD": "13000"}) == ["CONTINUOUS"]


def test_a_book_closed_while_crossed_reopens_by_auction(core):
    core.halt()
    core.enter("A buy 1 @ 13000")
    core.enter("B sell 1 @ 13000")
    assert core.adopt(base_prices={}) == ["CLOSED"]
    assert core.adopt(base_prices={"GOLD": "13000"}) == ["A buys 1 @ 13000 from B", "CONTINUOUS"]


def test_a_halt_runs_its_course_when_the_breaker_is_removed(core):
    core.enter("A sell 1 @ 13100")
    core.enter("B buy 1 @ 13100")
    assert core.adopt(**gold(protections=())) == []
    assert core.wait(30) == ["B buys 1 @ 13100 from A", "CONTINUOUS"]


def test_a_new_tick_applies_to_the_next_order(core):
    core.adopt(**gold(tick="5"))
    assert core.enter("A buy 1 @ 13001") == ["refused: off_tick"]
    assert (core.limits(), core.band()) == ("12350 to 13650", "12960 to 13040")


def test_a_tick_spelled_otherwise_is_no_change(core):
    core.rest(BOOK)
    assert core.adopt(**gold(tick="1.0")) == []
    assert core.book() == ladder(BOOK)


def test_products_come_and_go(core):
    core.adopt(rulebook=replace(OSE, products=(Product("TEA", "1"),)))
    assert core.enter("A buy 1 @ 13000") == ["refused: unknown_symbol"]
    assert core.enter("A buy 1 @ 7", symbol="TEA") == ["A accepted"]


def test_new_hours_decide_when_the_orders_that_stand_expire(core):
    core.enter("A buy 1 @ 13000")
    core.adopt(**gold(timetables=(Timetable(Hours(*(hour * 3600 for hour in (9, 9, 11, 11)))),)))
    assert core.move_to("11:00") == ["CLOSED", "A expired 1"]
