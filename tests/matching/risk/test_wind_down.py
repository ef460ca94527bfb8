"""A firm that loses its eligibility while it has positions (ODEX Art. 103 and 110 to 112-2)."""

from dataclasses import replace

import pytest

from matching.clearing.default.estates import faces_only, guarantee_deposits
from matching.model.clearing.filings import Booking, OffBookTrade
from matching.model.orders import PositionEffect, Side
from matching.model.reference_data import CloseOut, ParticipantType
from matching.rulebook.clearing_terms import TradeKind
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import US

NO_RICE = {"qualifications": ("sugar",)}


def change(core, firm, **terms):
    members = core.venue.reference_data.participants
    members = tuple(replace(member, **terms) if member.id == firm else member for member in members)
    assert core.adopt(participants=members).refusal_text is None


@pytest.mark.parametrize("close_out", CloseOut)
@pytest.mark.parametrize("loss", [NO_RICE, {"type": ParticipantType.MARKET}])
def test_it_may_still_close_what_it_holds_and_no_more(rice, loss, close_out):
    core = rice(rice.customer("C", close_out=close_out))
    core.fill("C", "buy 5")
    core.enter("A buy 1 @ 19990", account="C")
    core.enter("B sell 3 @ 20010 to close", account="C")
    change(core, US, **loss)
    assert core.leaves() == {"B": 3}
    assert core.order("C", "buy 1") == ["refused: not_qualified"]
    assert core.order("C", "buy 1 to close") == ["refused: not_qualified"]
    assert not core.takes("C", "sell 3 to close")
    core.fill("C", "sell 2 to close")
    assert core.position("C") == (3, 0)


def test_it_needs_a_clearer_even_to_close(rice):
    core = rice()
    core.fill(US, "buy 5")
    core.order(US, "sell 1 to close")
    change(core, US, clears=(), **NO_RICE)
    assert core.book() == []
    assert "nor a designated clearer" in core.order(US, "sell 1 to close").refusal_text


@pytest.fixture
def clearing():
    clearing = ClearingRig("odex", symbol="RICE-202612", base="25000", at="2026-08-31 10:00")
    clearing.cross("A buys 2 from B at 25000")
    clearing.cross("Cc buys 1 from B at 25000")
    for firm in "AC":
        change(clearing, firm, **NO_RICE)
    return clearing


def test_it_may_close_off_the_book_too(clearing):
    terms = {"symbol": clearing.symbol, "side": Side.SELL, "lots": 2, "price": "25000"}
    opening = OffBookTrade(
        participant="A", kind=TradeKind.EFP, booking=Booking("A"), counterparty="B", **terms
    )
    assert "not qualified" in clearing.refuses(opening)
    clearing.submit(replace(opening, booking=Booking("A", PositionEffect.CLOSE)))


def test_it_has_a_month_for_its_own_positions_and_is_then_reported_each_day(clearing):
    first = ("A", "it is no longer qualified for RICE, and must close its own by 2026-09-30")
    late = ("A", "it had until 2026-09-30 to close its own RICE")
    clearing.run_until("2026-09-30")
    assert clearing.history("alerts", "participant", "text") == [first]
    clearing.run_until("2026-10-02")
    clearing.cross("B buys 2 from A at 25000", close="A B")
    clearing.run_day()
    assert clearing.history("alerts", "participant", "text") == [first, late, late]
    assert clearing.house.state.wind_downs == {}


def test_a_deposit_that_is_still_listed_counts_in_a_default(clearing):
    rice = clearing.house.products["RICE"]
    change(clearing, "A", qualifications=(rice.market,))
    before = guarantee_deposits(clearing.house, "A")
    change(clearing, "A", qualifications=(), deposits=(rice.market,))
    assert guarantee_deposits(clearing.house, "A") == before
    assert before[rice.clearing.fund] > 0


def test_its_clearer_answers_for_it_until_the_end(clearing):
    change(clearing, "A", qualifications=(), clearers={clearing.house.products["RICE"].market: "B"})
    assert faces_only(clearing.house, "B", "A")
