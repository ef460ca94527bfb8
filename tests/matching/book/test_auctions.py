"""Opening and closing auctions. Gold's bands are 120 yen at the open and 80 at the close."""

import pytest

from matching.book.phases import indicative
from tests.support.core_rig import CoreRig


@pytest.fixture
def pre_open():
    return CoreRig(at="2026-09-01 08:30")


def cross(core, price):
    assert core.enter(f"A buy 1 @ {price}") == ["A accepted"]
    assert core.enter(f"B sell 1 @ {price}") == ["B accepted"]


def indication(core):
    found = indicative(core.contract_book())
    return found and f"{found.lots} @ {found.price}"


def test_an_ose_session_has_an_auction_at_each_end():
    core = CoreRig(at="2026-09-01 07:00")
    assert core.move_to("08:00") == ["PRE_OPEN"]
    cross(core, 13010)
    assert core.move_to("08:45") == ["A buys 1 @ 13010 from B", "CONTINUOUS"]
    assert core.move_to("15:40") == ["PRE_CLOSE"]
    core.enter("C buy 3 @ 13020")
    core.enter("D sell 1 MKT")
    assert core.move_to("15:45") == ["C buys 1 @ 13020 from D", "CLOSED", "C expired 2"]


def test_trading_starts_though_the_opening_auction_finds_no_price(pre_open):
    pre_open.enter("A buy 1 @ 12990")
    pre_open.enter("B sell 1 @ 13010 FaK")
    assert pre_open.move_to("08:45") == ["B cancelled 1, unfilled", "CONTINUOUS"]


@pytest.mark.parametrize(
    ("rulebook", "opens", "closes"), [("odex", "08:45", "15:45"), ("dojima-2018", "09:00", "15:00")]
)
def test_a_dojima_session_has_no_auctions_and_no_breaker(rulebook, opens, closes):
    core = CoreRig(
        rulebook, at="2026-09-01 07:00", symbol="CORN-202701", base_prices={"CORN": "30000"}
    )
    core.move_to(opens)
    assert (core.phase(), core.band()) == ("CONTINUOUS", None)
    core.trade("buy 1 @ 34500")
    core.trade("buy 1 @ 25500")
    core.enter("A buy 1 @ 30000")
    assert core.move_to(closes) == ["CLOSED", "A expired 1"]


def test_the_indicative_price_follows_the_orders_and_is_the_auctions(pre_open):
    pre_open.enter("A buy 5 @ 13010")
    assert indication(pre_open) is None
    pre_open.enter("B sell 3 @ 13005")
    assert indication(pre_open) == "3 @ 13010"
    pre_open.amend("B", "8 @ 13005")
    assert indication(pre_open) == "5 @ 13005"
    assert pre_open.move_to("08:45").trades == ["A buys 5 @ 13005 from B"]
    assert indication(pre_open) is None


def test_the_edge_of_the_opening_band_trades(pre_open):
    cross(pre_open, 13120)
    assert pre_open.move_to("08:45") == ["A buys 1 @ 13120 from B", "CONTINUOUS"]


def test_an_opening_price_outside_the_band_waits_for_a_halt(pre_open):
    cross(pre_open, 13150)
    assert pre_open.move_to("08:45") == ["HALTED"]
    assert pre_open.contract_book().reference_price == 13120
    assert pre_open.wait(30) == ["A buys 1 @ 13150 from B", "CONTINUOUS"]


def test_a_halt_that_began_at_the_open_keeps_the_opening_band(pre_open):
    cross(pre_open, 13360)
    assert pre_open.move_to("08:45:30") == ["HALTED"]
    assert pre_open.contract_book().reference_price == 13240
    assert pre_open.wait(30) == ["A buys 1 @ 13360 from B", "CONTINUOUS"]


def test_the_edge_of_the_closing_band_trades():
    core = CoreRig(at="2026-09-01 15:41")
    cross(core, 13080)
    assert core.move_to("15:45") == ["A buys 1 @ 13080 from B", "CLOSED"]


def test_a_closing_price_outside_the_band_neither_trades_nor_halts():
    core = CoreRig(at="2026-09-01 15:41")
    cross(core, 13081)
    assert core.move_to("15:45") == ["CLOSED", "A expired 1", "B expired 1"]


def test_orders_left_crossed_by_the_close_meet_in_the_next_opening_auction():
    core = CoreRig(at="2026-09-01 15:41")
    core.enter("A buy 1 @ 13100 GTC")
    core.enter("B sell 1 @ 13100 GTC")
    assert core.move_to("16:59").trades == []
    assert core.move_to("17:00") == ["A buys 1 @ 13100 from B", "CONTINUOUS"]


@pytest.mark.parametrize("minute", ["08:44", "16:59", "05:59"])
def test_the_last_minute_before_an_auction_takes_orders_but_no_changes(minute):
    core = CoreRig(at=f"2026-09-01 {int(minute[:2]):02}:{int(minute[3:]) - 1}:59")
    core.enter("A buy 3 @ 13000 GTC")
    assert core.amend("A", "2 @ 13000") == ["A amended, leaves 2"]
    core.move_to(minute)
    assert core.cancel("A") == core.amend("A", "1 @ 13000") == ["refused: non_cancel_period"]
    assert core.enter("B buy 1 @ 13000") == ["B accepted"]
    core.wait(60)
    assert core.cancel("A") == ["A cancelled 2, requested"]


@pytest.mark.parametrize(
    ("symbol", "at"),
    [("GOLD-202610", "15:44:30"), ("RSS3-202610", "08:59:30"), ("RSS3-202610", "16:59:30")],
)
def test_the_non_cancel_period_spares_the_day_close_and_rubber(symbol, at):
    core = CoreRig(at=f"2026-09-01 {at}", symbol=symbol, base_prices={"GOLD": "300", "RSS3": "300"})
    core.enter("A buy 1 @ 300")
    assert core.cancel("A") == ["A cancelled 1, requested"]


def test_the_non_cancel_period_spares_a_reopening_auction(pre_open):
    cross(pre_open, 13150)
    pre_open.move_to("08:45:29")
    assert pre_open.cancel("A") == ["A cancelled 1, requested"]
