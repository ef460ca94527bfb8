"""Calendar spreads, between months with base prices of 13,000 and 13,020."""

import pytest

from matching.model.operator_actions import Halt, Resume, Scope, SetReferencePrice
from matching.model.orders import PositionEffect
from tests.support.core_rig import THEM, US, CoreRig

NEAR, FAR, SPREAD = "GOLD-202610", "GOLD-202612", "GOLD-202610-202612"


@pytest.fixture
def core():
    return CoreRig(symbol=SPREAD, base_prices={"GOLD": "13000", FAR: "13020"})


def trade(core, price):
    core.enter(f"S sell 2 @ {price}", by=THEM)
    return core.enter(f"B buy 2 @ {price}").trades


def test_any_two_months_make_a_spread_with_the_near_one_first(core):
    assert len(core.venue.product_states["GOLD"].spreads) == 15
    assert core.enter("A buy 1 @ 0", symbol="GOLD-202612-202610") == ["refused: unknown_symbol"]


@pytest.mark.parametrize("price", [-25, 0, 25])
def test_buying_it_buys_the_near_month_and_sells_the_far(core, price):
    trade(core, price)
    assert [core.position(US, symbol) for symbol in (NEAR, FAR, SPREAD)] == [(2, 0), (0, 2), (0, 0)]
    assert [core.position(THEM, symbol) for symbol in (NEAR, FAR)] == [(0, 2), (2, 0)]


def test_its_range_is_all_that_its_months_limits_allow(core):
    assert core.limits() == "-1321 to 1281"
    assert core.enter("A buy 1 @ -1321") == ["A accepted"]
    assert (
        core.enter("B buy 1 @ -1322") == core.enter("C sell 1 @ 1282") == ["refused: price_limit"]
    )


@pytest.mark.parametrize("terms", ["MKT", "MKT FoK", "@ 0 GTC", "@ 0 GTD 2026-09-30"])
def test_it_takes_only_limit_orders_for_the_day(core, terms):
    assert core.enter(f"A buy 1 {terms}") == ["refused: unsupported"]


def test_it_has_its_own_book_and_never_matches_its_months_orders(core):
    core.enter("N sell 1 @ 13000", symbol=NEAR)
    core.enter("F buy 1 @ 13020", symbol=FAR)
    for order in ("A buy 1 @ -10", "B buy 1 @ -5", "C buy 1 @ -10"):
        assert core.enter(order).trades == []
    assert core.enter("D sell 2 @ -10").trades[::3] == [
        "B buys 1 @ -5 from D",
        "A buys 1 @ -10 from D",
    ]


def test_it_takes_only_cancels_while_either_month_is_halted(core):
    core.enter("A buy 1 @ 0")
    core.enter("S sell 1 @ 13100", symbol=FAR)
    assert core.enter("B buy 1 MKT", symbol=FAR)[-1] == "HALTED"
    assert core.enter("C sell 1 @ 0") == core.amend("A", "2 @ 0") == ["refused: market_closed"]
    assert core.cancel("A") == ["A cancelled 1, requested"]
    assert core.phase("GOLD-202610-202702") == "CONTINUOUS"
    assert core.wait(30) == ["CONTINUOUS"]


def test_it_joins_no_auction(core):
    core.enter("A buy 1 @ 0")
    core.move_to("15:40")
    assert core.enter("B sell 1 @ 0") == ["refused: market_closed"]
    assert core.move_to("15:45") == ["CLOSED", "A expired 1"]
    core.move_to("16:50")
    assert core.enter("B sell 1 @ 0") == ["refused: market_closed"]


def test_the_operator_can_halt_a_spread_alone(core):
    assert core.take(Halt(Scope(symbol=SPREAD))) == ["action taken", "HALTED"]
    assert core.phase(NEAR) == "CONTINUOUS"
    assert core.take(Resume(Scope(symbol=SPREAD))) == ["action taken", "CONTINUOUS"]


@pytest.mark.parametrize(
    ("price", "last", "near", "far"),
    [(-25, None, 13000, 13025), (-25, 13010, 13010, 13035), (-40, 13650, 13631, 13671)],
)
def test_legs_are_priced_from_the_near_month_within_limits(core, price, last, near, far):
    if last:
        core.take(SetReferencePrice(NEAR, str(last)))
        core.trade(f"buy 1 @ {last}", symbol=NEAR)
    assert trade(core, price) == [
        f"B buys 2 @ {price} from S",
        f"B buys 2 {NEAR} @ {near}",
        f"S buys 2 {FAR} @ {far}",
    ]


def test_legs_are_trades_but_move_no_price_and_trip_no_breaker(core):
    central = "GOLD-202708"
    core.symbol = f"{NEAR}-202708"
    trade(core, -650)
    legs = [(trade.contract.symbol, trade.price, trade.lots) for trade in core.venue.trades]
    assert legs == [(NEAR, 13000, 2), (central, 13650, 2)]
    assert (core.phase(central), core.band(central)) == ("CONTINUOUS", "12960 to 13040")
    assert core.contract_book(central).last_price is None


def test_each_leg_opens_or_closes_by_its_own_flag(core):
    core.trade("buy 2 @ 13000", symbol=NEAR)
    assert core.enter("A sell 2 @ 0 to close") == ["refused: nothing_to_close"]
    assert core.enter("A sell 2 @ 0 to close", far_effect=PositionEffect.OPEN) == ["A accepted"]
    core.enter("B buy 2 @ 0", by=THEM)
    assert [core.position(US, symbol) for symbol in (NEAR, FAR)] == [(0, 0), (2, 0)]


def test_a_spread_is_delisted_with_its_near_month():
    core = CoreRig(at="2026-10-27 15:00", symbol=SPREAD)
    core.enter("A buy 1 @ 0")
    assert "A expired 1" in core.move_to("17:00")
    assert core.enter("B buy 1 @ 0") == ["refused: unknown_symbol"]
    core.move_to("2026-10-28 09:00")
    assert core.enter("B buy 1 @ 0", symbol="GOLD-202612-202710") == ["B accepted"]
