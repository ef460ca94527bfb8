"""Participants' standing, and the operator's rulings on them."""

import json
from datetime import date

import pytest

from matching.engine import Engine
from matching.model.member_actions import (
    Bar,
    Business,
    Cap,
    Capped,
    CloseOnly,
    Lift,
    Party,
    SetHolderLimit,
    Suspend,
)
from matching.model.reference_data import CloseOut, Participant, ParticipantType
from matching.snapshot.venue import export_decrees, export_venue, restore_venue
from tests.support.core_rig import THEM, US, Pit, shipped

RICE_MARKET = next(at.market for at in shipped("odex").products if at.code == "RICE")


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"type": ParticipantType.MARKET}, "only for its own account"),
        ({"qualifications": ("sugar",)}, "not qualified"),
        ({"clears": ()}, "neither clearing status"),
        ({"deposits": ()}, "guarantee deposit"),
    ],
)
def test_standing(rice, terms, words):
    answer = rice(rice.customer("C"), us=terms).order("C", "buy 1")
    assert answer == ["refused: not_qualified"]
    assert words in answer.refusal_text


def test_a_qualification_for_one_metal():
    pit = Pit(base_prices={"GOLD": "13000", "PLAT": "5000"})
    pit.enter("A buy 1 @ 5000", symbol="PLAT-202610")
    _, them = pit.venue.charter.participants
    gold = pit.venue.boards["GOLD"].product.underlying
    answer = pit.adopt(participants=(Participant(US, qualifications=(gold,)), them))
    assert answer == ["A cancelled 1, restricted"]
    assert pit.enter("B buy 1 @ 13000", symbol="GOLDM-202610") == ["B accepted"]


def test_dma_trades_only_its_accounts_and_stops_with_its_broker(rice):
    pit = rice(rice.customer("C"), rice.customer("D"), dma=("C",))
    for account in ("D", US):
        assert pit.enter("A buy 1 @ 19990", by="DMA", account=account) == [
            "refused: unknown_account"
        ]
    assert pit.enter("A buy 1 @ 19990", by="DMA", account="C") == ["A accepted"]
    assert "A cancelled 1, restricted" in pit.take(Suspend(US))
    assert pit.enter("B buy 1 @ 19990", by="DMA", account="C") == ["refused: restricted"]


def test_a_suspension_extends_to_the_firms_cleared_for(rice):
    pit = rice(b2={"clearers": {RICE_MARKET: US}})
    pit.take(Suspend(US, within=("AZUKI",)))
    assert pit.takes("B2", "buy 1")
    pit.take(Suspend(US, within=(RICE_MARKET,)))
    assert pit.book() == []
    assert "US, which clears for B2, is suspended" in pit.order("B2", "buy 1").refusal_text
    pit.take(Lift(3))
    assert pit.takes("B2", "buy 1")


@pytest.mark.parametrize("close_out", CloseOut)
def test_close_only_for_customer_business(rice, close_out):
    pit = rice(rice.customer("C", close_out=close_out))
    pit.fill("C", "buy 5")
    pit.enter("A buy 1 @ 19990", account="C")
    pit.enter("B sell 3 @ 20010 to close", account="C")
    pit.enter("H buy 1 @ 19990")
    pit.take(CloseOnly(Party(US, Business.CUSTOMER)))
    assert pit.leaves() == {"B": 3, "H": 1}
    assert not pit.takes("C", "buy 1")
    assert not pit.takes("C", "sell 3 to close")
    assert pit.takes("C", "sell 2 to close")


def test_bars(rice):
    pit = rice(rice.customer("C1", holder="H"), rice.customer("C2", "B2", holder="H"))
    pit.take(Bar(Party(business=Business.OWN)))
    pit.take(Bar(Party(participant="B2", holder="H")))
    assert [pit.takes(at, "buy 1") for at in (US, "B2", "C1", "C2")] == [False, False, True, False]


@pytest.mark.parametrize(
    ("capped", "room"),
    [
        (Capped.ORDER_SIZE, 20),
        (Capped.VOLUME, 5),
        (Capped.NET_POSITION, 13),
        (Capped.GROSS_POSITION, 9),
    ],
)
def test_caps(rice, capped, room):
    pit = rice(rice.customer("C"))
    pit.fill(US, "buy 10")
    pit.fill("C", "sell 4")
    pit.order(US, "buy 21")
    pit.take(Cap(Party(US), capped, 20, within=(pit.symbol,)))
    assert pit.book() == []
    assert pit.takes("C", "buy 1")
    assert f"{capped} cap of 20 lots" in pit.order("C", f"buy {room + 1}").refusal_text
    assert pit.takes("C", f"buy {room}")
    assert pit.takes("C", "buy 21", "RICE-202508")


@pytest.mark.parametrize(
    "measure",
    [
        Suspend("NOBODY"),
        Suspend(US, within=("RICE-209901",)),
        Suspend(US, until=date(2025, 3, 2)),
        Bar(Party(US, account=THEM)),
        Cap(Party(US), Capped.VOLUME, -1),
        SetHolderLimit("NOBODY", 1),
        SetHolderLimit(THEM, 10**6),
        Lift(2),
    ],
)
def test_an_objection_changes_nothing(rice, measure):
    pit = rice()
    before = pit.venue.compliance.export()
    assert pit.take(measure) == ["measure refused"]
    assert pit.venue.compliance.export() == before


def test_blocks_rulings_and_volume_survive_a_snapshot(rice):
    pit = rice(rice.customer("C"), at="2025-02-28 09:30")
    pit.fill("C", "buy 400", "RICE-202504")
    pit.move_to("2025-03-03 09:30")
    pit.fill(US, "buy 7")
    pit.take(Cap(Party(US, Business.OWN), Capped.VOLUME, 10, until=date(2025, 3, 4)))
    venue, state = pit.venue, export_venue(pit.venue)
    state["compliance"] = json.loads(json.dumps(state["compliance"], sort_keys=True))
    pit.engine = Engine(restore_venue(venue.charter, export_decrees(venue), state))
    assert pit.venue.compliance.export() == venue.compliance.export()
    assert "by roll" in pit.order("C", "buy 1").refusal_text
    assert "traded 7" in pit.order(US, "buy 4").refusal_text
    pit.move_to("2025-03-04 09:30")
    assert pit.takes(US, "buy 10")
    assert not pit.takes("C", "buy 1")
