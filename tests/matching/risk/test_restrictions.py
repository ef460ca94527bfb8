"""Participants' eligibility, and the operator's restrictions on them."""

import json
from datetime import date

import pytest

from matching.engine import Engine
from matching.model.member_actions import (
    BarOrders,
    Business,
    Cap,
    CapKind,
    CloseOnly,
    Lift,
    Party,
    SetHolderLimit,
    Suspend,
)
from matching.model.reference_data import CloseOut, Participant, ParticipantType
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from tests.support.core_rig import THEM, US, CoreRig, shipped

RICE_MARKET = next(product.market for product in shipped("odex").products if product.code == "RICE")


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"type": ParticipantType.MARKET}, "only for its own account"),
        ({"qualifications": ("sugar",)}, "not qualified"),
        ({"clears": ()}, "neither clearing status"),
        ({"deposits": ()}, "guarantee deposit"),
    ],
)
def test_eligibility(rice, terms, words):
    answer = rice(rice.customer("C"), us=terms).order("C", "buy 1")
    assert answer == ["refused: not_qualified"]
    assert words in answer.refusal_text


def test_a_qualification_for_one_metal():
    core = CoreRig(base_prices={"GOLD": "13000", "PLAT": "5000"})
    core.enter("A buy 1 @ 5000", symbol="PLAT-202610")
    _, them = core.venue.reference_data.participants
    gold = core.venue.product_states["GOLD"].terms.underlying
    answer = core.adopt(participants=(Participant(US, qualifications=(gold,)), them))
    assert answer == ["A cancelled 1, restricted"]
    assert core.enter("B buy 1 @ 13000", symbol="GOLDM-202610") == ["B accepted"]


def test_dma_trades_only_its_accounts_and_stops_with_its_broker(rice):
    core = rice(rice.customer("C"), rice.customer("D"), dma=("C",))
    for account in ("D", US):
        assert core.enter("A buy 1 @ 19990", by="DMA", account=account) == [
            "refused: unknown_account"
        ]
    assert core.enter("A buy 1 @ 19990", by="DMA", account="C") == ["A accepted"]
    assert "A cancelled 1, restricted" in core.take(Suspend(US))
    assert core.enter("B buy 1 @ 19990", by="DMA", account="C") == ["refused: restricted"]


def test_a_suspension_extends_to_the_firms_cleared_for(rice):
    core = rice(b2={"clearers": {RICE_MARKET: US}})
    core.take(Suspend(US, within=("AZUKI",)))
    assert core.takes("B2", "buy 1")
    core.take(Suspend(US, within=(RICE_MARKET,)))
    assert core.book() == []
    assert "US, which clears for B2, is suspended" in core.order("B2", "buy 1").refusal_text
    core.take(Lift(3))
    assert core.takes("B2", "buy 1")


@pytest.mark.parametrize("close_out", CloseOut)
def test_close_only_for_customer_business(rice, close_out):
    core = rice(rice.customer("C", close_out=close_out))
    core.fill("C", "buy 5")
    core.enter("A buy 1 @ 19990", account="C")
    core.enter("B sell 3 @ 20010 to close", account="C")
    core.enter("H buy 1 @ 19990")
    core.take(CloseOnly(Party(US, Business.CUSTOMER)))
    assert core.leaves() == {"B": 3, "H": 1}
    assert not core.takes("C", "buy 1")
    assert not core.takes("C", "sell 3 to close")
    assert core.takes("C", "sell 2 to close")


def test_bars(rice):
    core = rice(rice.customer("C1", holder="H"), rice.customer("C2", "B2", holder="H"))
    core.take(BarOrders(Party(business=Business.OWN)))
    core.take(BarOrders(Party(participant="B2", holder="H")))
    assert [core.takes(trader, "buy 1") for trader in (US, "B2", "C1", "C2")] == [
        False,
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("capped", "room"),
    [
        (CapKind.ORDER_SIZE, 20),
        (CapKind.VOLUME, 5),
        (CapKind.NET_POSITION, 13),
        (CapKind.GROSS_POSITION, 9),
    ],
)
def test_caps(rice, capped, room):
    core = rice(rice.customer("C"))
    core.fill(US, "buy 10")
    core.fill("C", "sell 4")
    core.order(US, "buy 21")
    core.take(Cap(Party(US), capped, 20, within=(core.symbol,)))
    assert core.book() == []
    assert core.takes("C", "buy 1")
    assert f"{capped} cap of 20 lots" in core.order("C", f"buy {room + 1}").refusal_text
    assert core.takes("C", f"buy {room}")
    assert core.takes("C", "buy 21", "RICE-202508")


@pytest.mark.parametrize(
    "action",
    [
        Suspend("NOBODY"),
        Suspend(US, within=("RICE-209901",)),
        Suspend(US, until=date(2025, 3, 2)),
        BarOrders(Party(US, account=THEM)),
        Cap(Party(US), CapKind.VOLUME, -1),
        SetHolderLimit("NOBODY", 1),
        SetHolderLimit(THEM, 10**6),
        Lift(2),
    ],
)
def test_a_refused_restriction_changes_nothing(rice, action):
    core = rice()
    before = core.venue.compliance.export()
    assert core.take(action) == ["action refused"]
    assert core.venue.compliance.export() == before


def test_blocks_restrictions_and_volume_survive_a_snapshot(rice):
    core = rice(rice.customer("C"), at="2025-02-28 09:30")
    core.fill("C", "buy 400", "RICE-202504")
    core.move_to("2025-03-03 09:30")
    core.fill(US, "buy 7")
    core.take(Cap(Party(US, Business.OWN), CapKind.VOLUME, 10, until=date(2025, 3, 4)))
    venue, state = core.venue, export_venue(core.venue)
    state["compliance"] = json.loads(json.dumps(state["compliance"], sort_keys=True))
    core.engine = Engine(restore_venue(venue.reference_data, export_overrides(venue), state))
    assert core.venue.compliance.export() == venue.compliance.export()
    assert "by roll" in core.order("C", "buy 1").refusal_text
    assert "traded 7" in core.order(US, "buy 4").refusal_text
    core.move_to("2025-03-04 09:30")
    assert core.takes(US, "buy 10")
    assert not core.takes("C", "buy 1")
