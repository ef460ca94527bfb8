"""The dynamic circuit breaker. Gold's band is 40 yen either side, and its halt 30 seconds.

The opening and closing bands are in test_auctions.py.
"""

import pytest

from matching.model.operator_actions import SetBasePrice
from tests.support.ladder import ladder

OFFERS = """
    sell | price | buy
    C:5  | 13041 |
    B:3  | 13040 |
    A:2  | 13020 |
"""
INSIDE_THE_BAND = ["D accepted", "D buys 2 @ 13020 from A", "D buys 3 @ 13040 from B"]


def test_the_band_is_around_the_base_price_then_the_last_trade(core):
    assert core.band() == "12960 to 13040"
    core.trade("sell 1 @ 12960")
    assert core.band() == "12920 to 13000"


def test_a_fas_order_trades_to_the_edge_halts_and_joins_the_auction(core):
    core.rest(OFFERS)
    assert core.enter("D buy 8 @ 13050") == [*INSIDE_THE_BAND, "HALTED"]
    assert core.band() == "13000 to 13080"
    assert core.wait(30, ns=-1) == []
    assert core.wait(ns=1) == ["D buys 3 @ 13041 from C", "CONTINUOUS"]


def test_what_is_left_of_a_fak_order_is_cancelled_by_the_halt(core):
    core.rest(OFFERS)
    assert core.enter("D buy 8 MKT") == [*INSIDE_THE_BAND, "HALTED", "D cancelled 3, unfilled"]
    assert core.wait(30) == ["CONTINUOUS"]
    assert core.leaves() == {"C": 5}


def test_an_order_that_stops_at_the_edge_causes_no_halt(core):
    core.rest(OFFERS)
    assert core.enter("D buy 8 @ 13040") == INSIDE_THE_BAND
    assert core.leaves() == {"C": 5, "D": 3}


def test_a_fok_order_that_cannot_fill_inside_the_band_is_killed_with_no_halt(core):
    core.rest(OFFERS)
    assert core.enter("D buy 8 @ 13050 FoK") == ["D accepted", "D cancelled 8, unfilled"]
    assert core.book() == ladder(OFFERS)


def test_a_fok_order_that_can_fill_inside_the_band_does(core):
    core.rest(OFFERS)
    assert core.enter("D buy 5 @ 13050 FoK") == INSIDE_THE_BAND


def test_resting_outside_the_band_triggers_nothing(core):
    assert core.enter("A buy 1 @ 13100") == ["A accepted"]


def test_a_trade_outside_the_band_halts_even_if_it_favours_the_aggressor(core):
    core.enter("A buy 1 @ 13100")
    assert core.enter("B sell 1 @ 13000") == ["B accepted", "HALTED"]


def test_an_amendment_can_trip_the_breaker(core):
    core.enter("A sell 1 @ 13041")
    core.enter("B buy 1 @ 13000")
    assert core.amend("B", "1 @ 13041") == ["B amended, leaves 1", "HALTED"]


@pytest.mark.parametrize(
    ("price", "bands"),
    [
        (13100, ["13000 to 13080", "13040 to 13120"]),
        (12900, ["12920 to 13000", "12880 to 12960"]),
    ],
)
def test_the_halt_repeats_while_the_reference_walks_towards_a_far_price(core, price, bands):
    core.enter(f"A sell 1 @ {price}")
    assert core.enter(f"B buy 1 @ {price}") == ["B accepted", "HALTED"]
    for band in bands:
        assert core.wait(30) == []
        assert core.band() == band
    assert core.wait(30) == [f"B buys 1 @ {price} from A", "CONTINUOUS"]


def test_a_jump_of_the_clock_runs_each_halt_at_its_own_time(core):
    core.enter("A sell 1 @ 13100")
    core.enter("B buy 1 @ 13100")
    core.move_to("11:00")
    assert [trade.time_ns for trade in core.venue.trades] == [core.instant_ns("09:31:30")]


def test_fak_orders_outlast_a_repeated_halt(core):
    core.halt()
    core.enter("A sell 1 @ 13060")
    core.enter("B buy 3 @ 13060 FaK")
    assert core.wait(30) == []
    assert core.wait(30) == ["B buys 1 @ 13060 from A", "B cancelled 2, unfilled", "CONTINUOUS"]


def test_a_moved_reference_stands_though_nothing_trades(core):
    core.enter("A sell 1 @ 13100")
    core.enter("B buy 1 @ 13100")
    core.wait(30)
    core.cancel("B")
    assert core.wait(30) == ["CONTINUOUS"]
    assert core.band() == "13000 to 13080"


def test_a_moved_reference_does_not_choose_the_auction_price(core):
    core.enter("A sell 1 @ 13100")
    core.enter("B buy 1 @ 13100")
    core.wait(30)
    core.amend("A", "1 @ 13010")
    assert core.wait(30).trades == ["B buys 1 @ 13010 from A"]


def test_only_the_one_contract_halts(core):
    core.halt()
    core.trade("buy 1 @ 13000", symbol="GOLD-202612")
    assert core.phase("GOLDM-202610") == "CONTINUOUS"


def test_each_contracts_halt_ends_in_its_own_time(core):
    near, far = core.symbol, "GOLD-202612"
    core.halt()
    core.wait(10)
    core.symbol = far
    core.halt()
    core.wait(20)
    assert (core.phase(near), core.phase(far)) == ("CONTINUOUS", "HALTED")
    assert core.wait(10) == ["CONTINUOUS"]


@pytest.mark.parametrize("start", ["15:39:30", "15:39:50"])
def test_a_halt_that_outlasts_continuous_trading_waits_for_the_closing_auction(core, start):
    core.move_to(start)
    core.enter("A sell 1 @ 13041")
    core.enter("B buy 1 @ 13041")
    core.amend("A", "1 @ 13000")
    assert core.move_to("15:44") == ["PRE_CLOSE"]
    assert core.move_to("15:45") == ["B buys 1 @ 13000 from A", "CLOSED"]


def test_a_reference_price_outside_new_limits_goes_back_to_the_base(core):
    core.trade("buy 1 @ 13000")
    core.take(SetBasePrice(core.symbol, "20000"))
    assert core.band() == "19960 to 20040"
