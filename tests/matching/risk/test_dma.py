"""A broker's controls on its DMA customers."""

import pytest

from matching.model.member_actions import KillDma, ReleaseDma
from matching.model.reference_data import Account, AccountKind, Trader
from tests.support.core_rig import ACCOUNTS, GOLD, THEM, TRADERS, US, CoreRig

SPREAD = f"{GOLD}-202612"
TAKEN = ["action taken"]


def traders(**controls):
    return (*TRADERS, Trader("D", US, "C", ("C", "C2"), controls), Trader("E", US, "C3", ("C3",)))


def core_with(*rulebook, terms=(), **controls):
    customers = [Account(name, US, AccountKind.CUSTOMER) for name in ("C", "C2", "C3")]
    members = {"accounts": (*ACCOUNTS, *customers), "traders": traders(**controls)}
    return CoreRig(*rulebook, **members, **dict(terms))


def set_controls(core, **controls):
    core.adopt(traders=traders(**controls))


def refusal(core, order, by="D", **options):
    """The text of the refusal, or None if the order is taken."""
    outcome = core.enter(f"O{next(core._serials)} {order}", by=by, **options)
    if outcome[0].endswith("accepted"):
        return None
    assert outcome == ["refused: dma_limit"]
    return outcome.refusal_text


def test_order_size_binds_only_that_session():
    core = core_with(max_order_lots="10")
    assert refusal(core, "buy 10 @ 13000") is None
    assert refusal(core, "buy 11 @ 13000") == "DMA max_order_lots of 10: requested 11"
    assert refusal(core, "buy 11 @ 13000", by=US, account="C") is None


def test_order_value_is_exact():
    terms = {"base_prices": {"SILVER": "100"}, "symbol": "SILVER-202610"}
    core = core_with(terms=terms, max_order_value="1")
    multiplier = int(core.venue.product_states["SILVER"].terms.multiplier)
    value = 1003 * 3 * multiplier // 10
    set_controls(core, max_order_value=str(value))
    assert refusal(core, "buy 3 @ 100.3") is None
    set_controls(core, max_order_value=f"{value - 1}.999999999999")
    assert refusal(core, "buy 3 @ 100.3").endswith(f"100.3 x 3 lots x {multiplier} is {value}")


def test_a_market_order_is_valued_at_the_upper_limit_and_a_spread_at_its_dearer_month():
    prices = {"base_prices": {"GOLD": "13000", "GOLD-202612": "13100"}}
    core = core_with(terms=prices, max_order_value="13000000")
    assert f": {core.limits().split()[-1]} x 1 lots" in refusal(core, "sell 1 MKT")
    assert ": 13100 x 1 lots" in refusal(core, "buy 1 @ -100", symbol=SPREAD)


def test_price_distance_is_from_the_last_price_or_else_the_base():
    core = core_with(max_price_distance_percent="0.1")
    assert refusal(core, "buy 1 @ 13014").endswith("more than 13 from the base price, 13000")
    assert refusal(core, "buy 1 @ 13013 FaK") is None
    assert refusal(core, "buy 1 @ -13", symbol=SPREAD) is None
    assert "more than 13" in refusal(core, "buy 1 @ -14", symbol=SPREAD)
    core.trade("buy 1 @ 13020")
    assert refusal(core, "sell 1 @ 13006").endswith("from the last price, 13020")
    assert refusal(core, "sell 1 @ 13007") is None


@pytest.mark.parametrize("control", ["max_order_value", "max_price_distance_percent"])
def test_a_control_with_nothing_to_measure_by_refuses(control):
    core = core_with("plain", terms={"base_prices": {}}, **{control: "5"})
    order = "buy 1 MKT" if control == "max_order_value" else "buy 1 @ 1"
    assert "no last or base price" in refusal(core, order, symbol=next(iter(core.venue.books)))


def test_position_counts_working_orders_in_all_months_and_accounts():
    core = core_with(**{"position_limits.GOLD": "10"})
    core.enter("S sell 4 @ 13000", by=THEM)
    assert refusal(core, "buy 4 @ 13000") is None
    assert refusal(core, "buy 5 @ 12990", account="C2", symbol="GOLD-202612") is None
    figures = "DMA position_limits.GOLD of 10: long 4, working 5, requested 2"
    assert refusal(core, "buy 2 @ 12990") == figures
    assert refusal(core, "sell 2 @ 0", symbol=SPREAD) == figures
    assert refusal(core, "sell 10 @ 13010") is None
    assert refusal(core, "sell 4 @ 13010 to close") is None


def test_an_amendment_is_checked_but_may_always_shrink():
    core = core_with(max_price_distance_percent="1", **{"position_limits.GOLD": "10"})
    core.enter("A buy 8 @ 13000", by="D")
    assert "requested 3" in core.amend("A", "11 @ 13000", by="D").refusal_text
    assert "distance" in core.amend("A", "8 @ 12800", by="D").refusal_text
    set_controls(core, max_order_lots="2")
    assert "max_order_lots" in core.amend("A", "8 @ 13001", by="D").refusal_text
    core.amend("A", "7 @ 13000", by="D")
    assert list(core.leaves().values()) == [7]


def test_a_kill_cancels_and_blocks_until_it_is_released():
    core = core_with()
    for name in ("D", "E", US):
        core.enter(f"{name} buy 1 @ 13000 GTC", by=name)
    core.take(KillDma(session="D"))
    assert list(core.leaves()) == ["E", US]
    assert refusal(core, "buy 1 MKT") == "DMA kill switch is on for session D"
    core.take(KillDma(US))
    assert list(core.leaves()) == [US]
    core.move_to("2026-09-02 09:30")
    assert "every DMA session of US" in refusal(core, "buy 1 MKT", by="E")
    assert core.take(ReleaseDma(session="D")) != TAKEN
    assert core.take(ReleaseDma(US, by_broker=True)) != TAKEN
    assert core.take(ReleaseDma(US)) == TAKEN
    assert refusal(core, "buy 1 @ 13000") is None


@pytest.mark.parametrize(
    "action",
    [
        KillDma(),
        KillDma(THEM),
        KillDma(THEM, "D"),
        KillDma(session=US),
        ReleaseDma(US),
    ],
)
def test_a_refused_action_changes_nothing(action):
    core = core_with()
    assert core.take(action) != TAKEN
    assert refusal(core, "buy 1 @ 13000") is None
