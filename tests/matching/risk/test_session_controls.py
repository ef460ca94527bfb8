"""A broker's controls on a session of its own."""

import pytest

from matching.model.reference_data import Trader
from tests.support.core_rig import GOLD, THEM, TRADERS, US, CoreRig

SPREAD = f"{GOLD}-202612"


def core_with(**controls):
    return CoreRig(traders=(*TRADERS, Trader("S", US, US, None, controls)))


@pytest.mark.parametrize(
    ("control", "limit", "within", "beyond", "spread"),
    [
        ("max_order_lots", "10", "10 @ 13000", "11 @ 13000", "11 @ 0"),
        ("max_order_value", "26000000", "2 @ 13000", "2 @ 13001", "3 @ 0"),
        ("max_price_distance_percent", "0.1", "1 @ 12987", "1 @ 12986", "1 @ -14"),
    ],
)
def test_each_holds_for_orders_replaces_and_spreads(control, limit, within, beyond, spread):
    core = core_with(**{control: limit})
    assert core.enter(f"A buy {within}", by="S") == ["A accepted"]
    assert core.enter(f"B buy {beyond}", by="S") == ["refused: session_limit"]
    assert core.amend("A", beyond, by="S").refusal_text.startswith(f"session {control} of {limit}")
    assert core.enter(f"C buy {spread}", by="S", symbol=SPREAD) == ["refused: session_limit"]
    assert core.enter(f"D buy {beyond}", by=US) == ["D accepted"]


@pytest.mark.parametrize("control", [{"max_order_lots": "1"}, {"max_order_value": "26000000"}])
def test_size_and_value_hold_for_a_market_order(control):
    assert core_with(**control).enter("A buy 2 MKT", by="S") == ["refused: session_limit"]


def test_a_market_order_is_held_to_the_furthest_price_that_it_would_reach():
    core = core_with(max_price_distance_percent="0.1")
    core.enter("N sell 2 @ 13013", by=THEM)
    core.enter("F sell 1 @ 13014", by=THEM)
    told = core.enter("A buy 3 MKT", by="S")
    assert told.refusal_text.endswith("13014 is more than 13 from the base price, 13000")
    assert len(core.enter("B buy 2 MKT", by="S").trades) == 1


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_before_an_auction_a_market_order_is_held_to_the_price_limit(side):
    tight, wide = (core_with(max_price_distance_percent=percent) for percent in ("1", "50"))
    for core in (tight, wide):
        core.move_to("16:50")
    assert "give a limit price" in tight.enter(f"A {side} 1 MKT", by="S").refusal_text
    assert tight.enter(f"B {side} 1 @ 13000", by="S") == ["B accepted"]
    assert wide.enter(f"A {side} 1 MKT", by="S") == ["A accepted"]
