"""What an order's look into a book costs, in counts, when the book is deep."""

from dataclasses import replace

import pytest

from matching.book.phases import indicative
from matching.model.operator_actions import Halt, Scope
from matching.model.reference_data import MAX_DISTANCE
from tests.matching.snapshot.test_venue import restored
from tests.support.core_rig import ACCOUNTS, THEM, TRADERS, US, CoreRig

ORDERS = 10_000
SHORT = ORDERS // 20
PREVENTING = (replace(ACCOUNTS[0], self_trade_prevention=True), ACCOUNTS[1])


def deep_book(prices, **terms):
    """Their offers, with one of ours last but one."""
    core = CoreRig("plain", symbol="AAPL", base_prices={"AAPL": "1000"}, **terms)
    for number in range(ORDERS + 2):
        price = 1000 + number * prices // (ORDERS + 2)
        core.enter(f"{number} sell 1 @ {price}", by=US if number == ORDERS else THEM)
    return core


def cost_of_killed(core, name, lots):
    before = core.venue.work.units
    assert core.enter(f"{name} buy {lots} MKT FoK").trades == []
    return core.venue.work.units - before


@pytest.mark.parametrize("prices", [1, 100, ORDERS + 2])
def test_a_fill_or_kill_is_decided_without_walking_the_book(prices):
    core = deep_book(prices, accounts=PREVENTING)
    assert 0 < cost_of_killed(core, "too-many", ORDERS + 3) < SHORT
    assert 0 < cost_of_killed(core, "own-in-the-way", ORDERS + 1) < SHORT
    trades = core.enter(f"fits buy {ORDERS} MKT FoK").trades + core.finish_jobs().trades
    assert len(trades) == ORDERS


def test_own_orders_are_found_when_prevention_begins_after_they_rest_and_after_a_restart():
    core = deep_book(1)
    core.adopt(accounts=PREVENTING)
    assert 0 < cost_of_killed(core, "switched-on", ORDERS + 1) < SHORT
    core.engine = restored(core.engine)
    assert 0 < cost_of_killed(core, "restored", ORDERS + 1) < SHORT
    core.adopt(accounts=ACCOUNTS)
    core.enter("first sell 1 @ 999")
    core.cancel(str(ORDERS))
    core.adopt(accounts=PREVENTING)
    cost_of_killed(core, "on-again", 1)
    core.cancel("first")
    assert len(core.enter("free buy 1 MKT FoK").trades) == 1


def test_own_spread_orders_are_found_when_prevention_begins_after_they_rest():
    core = CoreRig(symbol="GOLD-202610-202612")
    core.enter("theirs sell 1 @ 0", by=THEM)
    core.enter("own sell 1 @ 0")
    core.adopt(accounts=PREVENTING)
    assert core.enter("both buy 2 @ 0 FoK").trades == []
    assert core.enter("one buy 1 @ 0 FoK").trades[0] == "one buys 1 @ 0 from theirs"


@pytest.mark.parametrize(("lots", "furthest"), [(ORDERS, "10999"), (2 * ORDERS, "11001")])
def test_a_market_orders_furthest_price_is_found_without_walking_the_book(lots, furthest):
    core = deep_book(ORDERS + 2)
    core.adopt(traders=(replace(TRADERS[0], controls={MAX_DISTANCE: "1"}), TRADERS[1]))
    before = core.venue.work.units
    assert f"furthest price: {furthest}" in core.enter(f"far buy {lots} MKT").refusal_text
    assert 0 < core.venue.work.units - before < SHORT


@pytest.mark.parametrize("accounts", [ACCOUNTS, PREVENTING])
def test_the_indicative_price_is_found_without_walking_the_book(accounts):
    core = deep_book(ORDERS + 2, accounts=accounts)
    core.take(Halt(Scope()))
    for number in range(ORDERS):
        core.enter(f"bid{number} buy 1 @ {1000 + number}")
    before = core.venue.work.units
    assert indicative(core.contract_book()).lots == ORDERS // 2
    assert 0 < core.venue.work.units - before < ORDERS // 4
