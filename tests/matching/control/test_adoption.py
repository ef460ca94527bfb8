"""Adopting a changed charter while the exchange holds orders and positions."""

from dataclasses import replace

import pytest

from matching.model.reference_data import Account, CloseOut, Trader
from matching.rulebook.model import Hours, Product, Timetable
from tests.support.core_rig import ACCOUNTS, THEM, TRADERS, US, Pit, shipped, with_product
from tests.support.full_state import census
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


def assert_refused(pit, changes, text):
    before = census(pit.venue)
    answer = pit.adopt(**changes)
    assert answer == ["charter refused"]
    assert text in answer.refusal_text
    assert census(pit.venue) == before


@pytest.mark.parametrize("case", STRANDS)
def test_a_charter_that_would_strand_an_order_is_refused_whole(pit, case):
    pit.enter("A buy 1 @ 13000")
    assert_refused(pit, *STRANDS[case])


@pytest.mark.parametrize("case", STRANDS_POSITIONS_TOO)
def test_a_charter_that_would_strand_a_position_is_refused_whole(pit, case):
    pit.trade("buy 1 @ 13000")
    assert_refused(pit, *STRANDS[case])


@pytest.mark.parametrize("case", STRANDS_ORDERS)
def test_a_position_needs_no_session(pit, case):
    pit.trade("buy 1 @ 13000")
    assert pit.adopt(**STRANDS[case][0]).refusal_text is None
    assert pit.position() == (1, 0)


@pytest.mark.parametrize("case", STRANDS)
def test_the_same_charter_is_adopted_once_the_order_has_gone(pit, case):
    changes, _ = STRANDS[case]
    pit.enter("A buy 1 @ 13000")
    pit.cancel("A")
    wanted = replace(pit.venue.charter, **changes)
    assert pit.adopt(**changes).refusal_text is None
    assert pit.venue.charter == wanted


def test_a_charter_may_not_put_back_a_trading_day_that_has_trades():
    pit = Pit(at="2026-09-01 18:00")
    pit.trade("buy 1 @ 13000")
    products = tuple(replace(product, timetables=()) for product in OSE.products)
    always_open = {"rulebook": replace(OSE, products=products)}
    assert_refused(pit, always_open, "2026-09-02 has trades")
    pit.move_to("2026-09-02 00:00")
    assert pit.adopt(**always_open).refusal_text is None


def test_a_charter_that_brings_the_trading_day_forward_starts_it():
    products = tuple(replace(product, timetables=()) for product in OSE.products)
    pit = Pit(replace(OSE, products=products), at="2026-09-01 18:00")
    assert pit.adopt(rulebook=OSE) == ["trading day 2026-09-02"]


def test_an_unchanged_charter_changes_nothing_even_in_a_halt(pit):
    pit.trade("buy 1 @ 13010")
    pit.halt()
    pit.rest(BOOK)
    before = census(pit.venue)
    assert pit.adopt().facts == []
    assert census(pit.venue) == before


def test_a_new_member_trades_with_the_orders_that_stand(pit):
    pit.rest(BOOK)
    pit.adopt(
        accounts=(*ACCOUNTS, Account("NEW", THEM)), traders=(*TRADERS, Trader("NEW", THEM, "NEW"))
    )
    assert pit.enter("D sell 1 @ 13000", by="NEW").trades == ["A buys 1 @ 13000 from D"]
    assert pit.position("NEW") == (0, 1)
    assert pit.cancel("B") == ["B cancelled 2, requested"]


def test_a_session_given_to_another_firm_does_not_see_the_first_firms_orders(pit):
    pit.enter("A buy 1 MKT")
    pit.adopt(traders=(Trader(US, THEM, THEM),))
    assert pit.cancel("A") == ["refused: unknown_order"]


def test_a_new_position_limit_counts_the_orders_already_working(pit):
    pit.rest(BOOK)
    pit.adopt(**our_account(Account(US, US, position_limits={"GOLD": 3})))
    assert pit.enter("D buy 1 @ 13000") == ["refused: position_limit"]


def test_a_new_base_price_cancels_only_the_orders_outside_its_limits(pit):
    pit.rest(BOOK)
    assert pit.adopt(base_prices={"GOLD": "12500"}) == ["C cancelled 1, outside_limits"]
    assert pit.limits() == "11875 to 13125"
    assert pit.book() == ladder(BOOK)[:2]


def test_a_contract_opens_when_it_is_given_a_base_price():
    pit = Pit(base_prices={})
    assert pit.adopt(base_prices={"GOLD": "13000"}) == ["CONTINUOUS"]


def test_a_book_closed_while_crossed_reopens_by_auction(pit):
    pit.halt()
    pit.enter("A buy 1 @ 13000")
    pit.enter("B sell 1 @ 13000")
    assert pit.adopt(base_prices={}) == ["CLOSED"]
    assert pit.adopt(base_prices={"GOLD": "13000"}) == ["A buys 1 @ 13000 from B", "CONTINUOUS"]


def test_a_halt_runs_its_course_when_the_breaker_is_removed(pit):
    pit.enter("A sell 1 @ 13100")
    pit.enter("B buy 1 @ 13100")
    assert pit.adopt(**gold(protections=())) == []
    assert pit.wait(30) == ["B buys 1 @ 13100 from A", "CONTINUOUS"]


def test_a_new_tick_applies_to_the_next_order(pit):
    pit.adopt(**gold(tick="5"))
    assert pit.enter("A buy 1 @ 13001") == ["refused: off_tick"]
    assert (pit.limits(), pit.band()) == ("12350 to 13650", "12960 to 13040")


def test_a_tick_spelled_otherwise_is_no_change(pit):
    pit.rest(BOOK)
    assert pit.adopt(**gold(tick="1.0")) == []
    assert pit.book() == ladder(BOOK)


def test_products_come_and_go(pit):
    pit.adopt(rulebook=replace(OSE, products=(Product("TEA", "1"),)))
    assert pit.enter("A buy 1 @ 13000") == ["refused: unknown_symbol"]
    assert pit.enter("A buy 1 @ 7", symbol="TEA") == ["A accepted"]


def test_new_hours_decide_when_the_orders_that_stand_expire(pit):
    pit.enter("A buy 1 @ 13000")
    pit.adopt(**gold(timetables=(Timetable(Hours(*(hour * 3600 for hour in (9, 9, 11, 11)))),)))
    assert pit.move_to("11:00") == ["CLOSED", "A expired 1"]
