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


def test_the_band_is_around_the_base_price_then_the_last_trade(pit):
    assert pit.band() == "12960 to 13040"
    pit.trade("sell 1 @ 12960")
    assert pit.band() == "12920 to 13000"


def test_a_fas_order_trades_to_the_edge_halts_and_joins_the_auction(pit):
    pit.rest(OFFERS)
    assert pit.enter("D buy 8 @ 13050") == [*INSIDE_THE_BAND, "HALTED"]
    assert pit.band() == "13000 to 13080"
    assert pit.wait(30, ns=-1) == []
    assert pit.wait(ns=1) == ["D buys 3 @ 13041 from C", "CONTINUOUS"]


def test_what_is_left_of_a_fak_order_is_cancelled_by_the_halt(pit):
    pit.rest(OFFERS)
    assert pit.enter("D buy 8 MKT") == [*INSIDE_THE_BAND, "HALTED", "D cancelled 3, unfilled"]
    assert pit.wait(30) == ["CONTINUOUS"]
    assert pit.leaves() == {"C": 5}


def test_an_order_that_stops_at_the_edge_causes_no_halt(pit):
    pit.rest(OFFERS)
    assert pit.enter("D buy 8 @ 13040") == INSIDE_THE_BAND
    assert pit.leaves() == {"C": 5, "D": 3}


def test_a_fok_order_that_cannot_fill_inside_the_band_is_killed_with_no_halt(pit):
    pit.rest(OFFERS)
    assert pit.enter("D buy 8 @ 13050 FoK") == ["D accepted", "D cancelled 8, unfilled"]
    assert pit.book() == ladder(OFFERS)


def test_a_fok_order_that_can_fill_inside_the_band_does(pit):
    pit.rest(OFFERS)
    assert pit.enter("D buy 5 @ 13050 FoK") == INSIDE_THE_BAND


def test_resting_outside_the_band_triggers_nothing(pit):
    assert pit.enter("A buy 1 @ 13100") == ["A accepted"]


def test_a_trade_outside_the_band_halts_even_if_it_favours_the_aggressor(pit):
    pit.enter("A buy 1 @ 13100")
    assert pit.enter("B sell 1 @ 13000") == ["B accepted", "HALTED"]


def test_an_amendment_can_trip_the_breaker(pit):
    pit.enter("A sell 1 @ 13041")
    pit.enter("B buy 1 @ 13000")
    assert pit.amend("B", "1 @ 13041") == ["B amended, leaves 1", "HALTED"]


@pytest.mark.parametrize(
    ("price", "bands"),
    [
        (13100, ["13000 to 13080", "13040 to 13120"]),
        (12900, ["12920 to 13000", "12880 to 12960"]),
    ],
)
def test_the_halt_repeats_while_the_reference_walks_towards_a_far_price(pit, price, bands):
    pit.enter(f"A sell 1 @ {price}")
    assert pit.enter(f"B buy 1 @ {price}") == ["B accepted", "HALTED"]
    for band in bands:
        assert pit.wait(30) == []
        assert pit.band() == band
    assert pit.wait(30) == [f"B buys 1 @ {price} from A", "CONTINUOUS"]


def test_a_jump_of_the_clock_runs_each_halt_at_its_own_time(pit):
    pit.enter("A sell 1 @ 13100")
    pit.enter("B buy 1 @ 13100")
    pit.move_to("11:00")
    assert [trade.time_ns for trade in pit.venue.trades] == [pit.instant_ns("09:31:30")]


def test_fak_orders_outlast_a_repeated_halt(pit):
    pit.halt()
    pit.enter("A sell 1 @ 13060")
    pit.enter("B buy 3 @ 13060 FaK")
    assert pit.wait(30) == []
    assert pit.wait(30) == ["B buys 1 @ 13060 from A", "B cancelled 2, unfilled", "CONTINUOUS"]


def test_a_moved_reference_stands_though_nothing_trades(pit):
    pit.enter("A sell 1 @ 13100")
    pit.enter("B buy 1 @ 13100")
    pit.wait(30)
    pit.cancel("B")
    assert pit.wait(30) == ["CONTINUOUS"]
    assert pit.band() == "13000 to 13080"


def test_a_moved_reference_does_not_choose_the_auction_price(pit):
    pit.enter("A sell 1 @ 13100")
    pit.enter("B buy 1 @ 13100")
    pit.wait(30)
    pit.amend("A", "1 @ 13010")
    assert pit.wait(30).trades == ["B buys 1 @ 13010 from A"]


def test_only_the_one_contract_halts(pit):
    pit.halt()
    pit.trade("buy 1 @ 13000", symbol="GOLD-202612")
    assert pit.phase("GOLDM-202610") == "CONTINUOUS"


def test_each_contracts_halt_ends_in_its_own_time(pit):
    near, far = pit.symbol, "GOLD-202612"
    pit.halt()
    pit.wait(10)
    pit.symbol = far
    pit.halt()
    pit.wait(20)
    assert (pit.phase(near), pit.phase(far)) == ("CONTINUOUS", "HALTED")
    assert pit.wait(10) == ["CONTINUOUS"]


@pytest.mark.parametrize("start", ["15:39:30", "15:39:50"])
def test_a_halt_that_outlasts_continuous_trading_waits_for_the_closing_auction(pit, start):
    pit.move_to(start)
    pit.enter("A sell 1 @ 13041")
    pit.enter("B buy 1 @ 13041")
    pit.amend("A", "1 @ 13000")
    assert pit.move_to("15:44") == ["PRE_CLOSE"]
    assert pit.move_to("15:45") == ["B buys 1 @ 13000 from A", "CLOSED"]


def test_a_reference_price_outside_new_limits_goes_back_to_the_base(pit):
    pit.trade("buy 1 @ 13000")
    pit.take(SetBasePrice(pit.symbol, "20000"))
    assert pit.band() == "19960 to 20040"
