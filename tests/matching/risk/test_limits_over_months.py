"""Limits over all of a product's months: an account's, and a DMA session's."""

from dataclasses import replace

import pytest

from matching.model.clearing.filings import Booking, CorrectAccount
from matching.model.member_actions import CloseOnly, Party
from matching.model.orders import PositionEffect
from matching.model.reference_data import POSITION_LIMIT, CloseOut, Trader
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD

SPREAD, FAR = f"{GOLD}-202612", "GOLD-202612"


def limited(on_session=False, **terms):
    """Ac may hold 10 lots of gold, by its own limit or by that of session D."""
    clearing = ClearingRig()
    data = clearing.venue.reference_data
    terms["position_limits"] = {} if on_session else {"GOLD": 10}
    controls = {f"{POSITION_LIMIT}GOLD": "10"} if on_session else {}
    clearing.adopt(
        accounts=tuple(
            replace(each, **terms) if each.id == "Ac" else each for each in data.accounts
        ),
        traders=(*data.traders, Trader("D", "A", "Ac", ("Ac",), controls)),
    )
    return clearing


@pytest.mark.parametrize("on_session", [False, True])
@pytest.mark.parametrize("close_out", CloseOut)
def test_a_roll_passes_at_the_limit_and_frees_nothing(close_out, on_session):
    clearing = limited(on_session, close_out=close_out)
    clearing.cross("Ac buys 10 from B at 13000")

    def roll(name, lots):
        order = f"{name} sell {lots} @ 5 to close"
        return clearing.enter(order, by="D", symbol=SPREAD, far_effect=PositionEffect.OPEN)

    assert roll("R1", 6).refusal_text is None
    assert roll("R2", 5).refusal_text is not None
    assert roll("R3", 4).refusal_text is None
    assert "limit" in clearing.enter("O buy 1 @ 12990", by="D", symbol=FAR).refusal_text
    clearing.take(CloseOnly(Party(account="C")))  # Every resting order is reviewed.
    clearing.enter("T buy 10 @ 5", by="B", symbol=SPREAD)
    assert clearing.venue.portfolios["Ac"].held(FAR, False) == (10, 0)
    assert "limit" in clearing.enter("P buy 1 @ 12990", by="D").refusal_text


@pytest.mark.parametrize(("lots", "left"), [(5, [5, 3]), (6, [3])])
def test_lots_that_arrive_cancel_the_orders_that_could_pass_a_sessions_limit(lots, left):
    clearing = limited(on_session=True)
    clearing.enter("B buy 5 @ 12990", by="D")
    clearing.enter("S sell 3 @ 13010", by="D")
    trade = clearing.cross(f"A buys {lots} from B at 13000")
    clearing.submit(CorrectAccount(participant="A", trade_id=trade, booking=Booking("Ac")))
    assert list(clearing.leaves().values()) == left
