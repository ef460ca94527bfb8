"""The static circuit breaker. Gold's limits are 5, 10 and then 15 per cent of 13,019."""

import pytest

from matching.model.operator_actions import (
    Halt,
    Scope,
    SetCentralMonth,
    SetLimitWidth,
    SetReferencePrice,
)
from tests.support.core_rig import GOLD, CoreRig

CENTRAL = "GOLD-202708"
NORMAL = "12369 to 13669"


def central(at="2026-09-01 10:00", symbol=CENTRAL):
    prices = {"GOLD": "13019", "GOLDR": "13100", "PLAT": "5000"}
    return CoreRig(at=at, symbol=symbol, base_prices=prices)


def test_the_side_that_is_hit_widens_twice_and_no_more():
    core = central()
    for hour, price, limits in ((10, 13669, "12369 to 14320"), (11, 14320, "12369 to 14971")):
        core.move_to(f"{hour}:00")
        assert core.enter(f"A{hour} buy 1 @ {price}") == [f"A{hour} accepted", "HALTED"]
        assert core.limits() == limits
        assert core.move_to(f"{hour}:09:59") == []
        assert core.wait(1) == ["CONTINUOUS"]
    core.move_to("12:00")
    assert core.enter("C buy 1 @ 14971") == ["C accepted"]  # That side has widened twice.
    assert core.limits() == "12369 to 14971"


def test_an_offer_at_the_lower_limit_widens_that_side():
    core = central()
    assert core.enter("A sell 1 @ 12369") == ["A accepted", "HALTED"]
    assert core.limits() == "11718 to 13669"


@pytest.mark.parametrize(
    "order", ["buy 1 @ 13668", "sell 1 @ 13669", "buy 1 @ 12369", "buy 1 @ 13669 FaK"]
)
def test_nothing_else_at_or_near_a_limit_trips_it(order):
    core = central()
    core.enter(f"A {order}")
    assert (core.phase(), core.limits()) == ("CONTINUOUS", NORMAL)


def test_a_trade_at_a_limit_trips_it_once_the_order_is_done():
    core = central()
    core.take(SetReferencePrice(CENTRAL, "13660"))
    core.enter("A sell 1 @ 13669")
    core.enter("B sell 1 @ 13669")
    answer = core.enter("C buy 3 MKT")
    assert (len(answer.trades), answer[-2:]) == (2, ["C cancelled 1, unfilled", "HALTED"])


def test_a_bid_made_before_the_open_trips_it_at_the_open():
    core = central("2026-09-01 08:30")
    assert core.enter("A buy 1 @ 13669") == ["A accepted"]
    assert core.move_to("08:54:59") == ["CONTINUOUS", "HALTED"]
    assert core.wait(1) == ["CONTINUOUS"]


def test_a_bid_that_first_trips_the_dynamic_breaker_is_tested_after_the_reopening():
    core = central()
    core.enter("A sell 1 @ 13060")
    assert core.enter("B buy 1 @ 13669") == ["B accepted", "HALTED"]
    core.cancel("A")
    assert core.limits() == NORMAL
    assert core.wait(30) == ["CONTINUOUS", "HALTED"]
    assert core.limits() == "12369 to 14320"


def test_every_contract_on_the_metal_halts_and_widens_from_its_own_base():
    core = central()
    core.enter("A buy 1 @ 13669")
    books = core.venue.books
    halted = {symbol for symbol in books if core.phase(symbol) == "HALTED"}
    assert halted == {symbol for symbol in books if symbol.startswith("GOLD")}
    assert core.limits("GOLDM-202610") == "12368.5 to 14320.5"
    assert core.limits("GOLDR") == "12445 to 14410"
    assert core.limits("PLAT-202610") == "4500 to 5500"


def test_it_replaces_a_dynamic_halt_and_reopens_within_the_opening_band():
    core = central(symbol=GOLD)
    core.enter("A sell 1 @ 13139")
    core.enter("B buy 1 @ 13139")
    core.enter("C buy 1 @ 13669", symbol=CENTRAL)
    assert core.move_to("10:09:59") == []
    assert core.wait(1) == ["B buys 1 @ 13139 from A", "CONTINUOUS"]


def test_it_does_not_end_the_operators_halt():
    core = central(symbol=GOLD)
    core.take(Halt(Scope(symbol=GOLD)))
    core.enter("A buy 1 @ 13669", symbol=CENTRAL)
    assert core.move_to("11:00") == []
    assert (core.phase(), core.limits()) == ("HALTED", "12369 to 14320")


def test_wider_limits_last_from_the_night_until_the_trading_day_ends():
    core = central("2026-09-01 18:00")
    core.enter("A buy 1 @ 13669")
    core.move_to("2026-09-02 15:00")
    assert core.limits() == "12369 to 14320"
    core.move_to("16:45")
    assert core.limits() == NORMAL


@pytest.mark.parametrize(("at", "reopens"), [("15:19:59", "15:29:59"), ("05:34:59", "05:44:59")])
def test_it_trips_until_twenty_minutes_before_continuous_trading_ends(at, reopens):
    core = central(f"2026-09-01 {at}")
    assert core.enter("A buy 1 @ 13669") == ["A accepted", "HALTED"]
    assert core.contract_book().halt_ends_ns == core.instant_ns(reopens)


@pytest.mark.parametrize(
    ("at", "symbol"),
    [("15:20", CENTRAL), ("05:35", CENTRAL), ("10:00", GOLD), ("10:00", "GOLDM-202708")],
)
def test_it_does_not_trip_later_nor_in_another_contract(at, symbol):
    core = central(f"2026-09-01 {at}", symbol)
    limits = core.limits()
    assert core.enter(f"A buy 1 @ {limits.split()[-1]}") == ["A accepted"]
    assert core.limits() == limits


def test_a_closing_auction_at_the_limit_widens_nothing():
    core = central("2026-09-02 05:56")
    core.take(SetReferencePrice(CENTRAL, "13660"))
    core.enter("A buy 1 @ 13669")
    core.enter("B sell 1 @ 13669")
    assert core.move_to("09:00") == ["A buys 1 @ 13669 from B", "CLOSED", "PRE_OPEN", "CONTINUOUS"]
    assert core.limits() == NORMAL


def test_the_operator_may_name_the_central_month():
    core = central(symbol=GOLD)
    core.take(SetCentralMonth(GOLD))
    core.enter("A buy 1 @ 13669", symbol=CENTRAL)
    assert core.enter("B buy 1 @ 13669") == ["B accepted", "HALTED"]


@pytest.mark.parametrize("started", ["2026-10-27 10:00", "2026-10-28 09:00"])
def test_a_new_month_is_central_only_from_its_second_trading_day(started):
    core = central(started)
    core.move_to("2026-10-28 10:00")
    assert core.venue.product_states["GOLD"].central_month == CENTRAL
    core.move_to("17:00")
    assert core.venue.product_states["GOLD"].central_month == "GOLD-202710"


def test_it_never_widens_limits_that_the_operator_has_set():
    core = central()
    core.take(SetLimitWidth(Scope(product="GOLD"), "100"))
    assert core.enter("A buy 1 @ 13119") == ["A accepted"]
