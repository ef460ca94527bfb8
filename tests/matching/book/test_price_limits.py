"""Base prices and the daily price limits around them."""

import pytest

from matching.rulebook.model import Product, Protection, Rounding, Rulebook
from tests.support.core_rig import CoreRig


def core_for(code, base_prices):
    core = CoreRig(base_prices=base_prices)
    core.symbol = core.venue.product_states[code].months[0].contract.symbol
    return core


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("price", [12350, 13650])
def test_both_ends_of_the_limits_are_taken(core, side, price):
    assert core.enter(f"A {side} 1 @ {price}") == ["A accepted"]


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("price", [12349, 13651])
def test_an_order_beyond_either_end_is_refused_whichever_its_side(core, side, price):
    answer = core.enter(f"A {side} 1 @ {price}")
    assert answer == ["refused: price_limit"]
    assert "12350 to 13650" in answer.refusal_text


@pytest.mark.parametrize(
    ("code", "base", "limits", "band"),
    [
        ("GOLD", "13019", "12369 to 13669", "12979 to 13059"),
        ("GOLDM", "13019", "12368.5 to 13669.5", "12979 to 13059"),
        ("GOLDR", "13019", "12369 to 13669", "12979 to 13059"),
        ("SILVER", "150.9", "135.9 to 165.9", "149.9 to 151.9"),
        ("PLAT", "4519", "4068 to 4970", "4479 to 4559"),
        ("PLATM", "4519", "4067.5 to 4970.5", "4479 to 4559"),
        ("PLATR", "4519", "4068 to 4970", "4479 to 4559"),
        ("PALL", "5009", "4509 to 5509", "4979 to 5039"),
        ("RSS3", "345.6", "311.1 to 380.1", "340.6 to 350.6"),
        ("TSR20", "250.9", "225.9 to 275.9", "245.9 to 255.9"),
        ("CORN", "40110", "36910 to 43310", "39860 to 40360"),
        ("SOY", "64090", "57690 to 70490", "63590 to 64590"),
        ("AZUKI", "12340", "11360 to 13320", "12240 to 12440"),
    ],
)
def test_each_product_has_its_band_and_its_width_rounded_down_to_its_tick(code, base, limits, band):
    core = core_for(code, {code: base})
    assert (core.limits(), core.band()) == (limits, band)


@pytest.mark.parametrize(
    ("rounding", "percent", "limits"),
    [
        (Rounding.DOWN, "2.9", "98 to 102"),
        (Rounding.HALF_UP, "2.4", "98 to 102"),
        (Rounding.HALF_UP, "2.5", "97 to 103"),
        (Rounding.UP, "2", "98 to 102"),
        (Rounding.UP, "2.1", "97 to 103"),
        (Rounding.DOWN, "100", "1 to 200"),
    ],
)
def test_the_rulebook_chooses_the_rounding(rounding, percent, limits):
    product = Product("X", "1", protections=(Protection((percent,), rounding),))
    assert CoreRig(Rulebook("test", (product,)), base_prices={"X": "100"}).limits("X") == limits


def test_the_limits_do_not_follow_trades(core):
    core.trade("buy 1 @ 13040")
    assert core.limits() == "12350 to 13650"


@pytest.mark.parametrize("standard", ["GOLD", "PLAT"])
def test_a_mini_takes_the_base_of_the_same_month_of_its_standard(standard):
    core = CoreRig(base_prices={standard: "13000", f"{standard}-202612": "14000"})
    assert core.band(f"{standard}M-202610") == "12960 to 13040"
    assert core.band(f"{standard}M-202612") == "13960 to 14040"


def test_a_minis_own_base_comes_before_its_standards():
    core = CoreRig(base_prices={"GOLD-202610": "13000", "GOLDM": "14000"})
    assert core.band("GOLDM-202610") == "13960 to 14040"


@pytest.mark.parametrize(
    ("base", "band"), [("13000.4", "12960 to 13040"), ("13000.5", "12961 to 13041")]
)
def test_a_base_off_the_tick_is_rounded_half_up_and_the_mini_takes_the_result(base, band):
    core = CoreRig(base_prices={"GOLD": base})
    assert (core.band(), core.band("GOLDM-202610")) == (band, band)


def test_a_contract_with_no_base_stays_closed_and_says_why(core):
    answer = core.enter("A buy 1 @ 4500", symbol="PLAT-202610")
    assert answer == ["refused: market_closed"]
    assert "no base price" in answer.refusal_text


def test_the_plain_rulebook_needs_no_base_and_has_no_limit_or_breaker():
    core = CoreRig("plain", symbol="AAPL", base_prices={})
    core.trade("buy 1 @ 0.01")
    core.trade("buy 1 @ 9999999999999999.99")
    assert (core.limits(), core.band(), core.phase()) == (None, None, "CONTINUOUS")
