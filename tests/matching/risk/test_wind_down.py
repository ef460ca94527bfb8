"""A firm that loses its standing while it has positions (ODEX Art. 103 and 110 to 112-2)."""

from dataclasses import replace

import pytest

from matching.clearing.default.estates import faces_only, guarantee_deposits
from matching.model.clearing.filings import Booking, OffBookTrade
from matching.model.orders import Effect, Side
from matching.model.reference_data import CloseOut, ParticipantType
from matching.rulebook.clearing_terms import TradeKind
from tests.support.clearing_rig import BackOffice
from tests.support.core_rig import US

NO_RICE = {"qualifications": ("sugar",)}


def change(pit, firm, **terms):
    members = pit.venue.charter.participants
    members = tuple(replace(at, **terms) if at.id == firm else at for at in members)
    assert pit.adopt(participants=members).refusal_text is None


@pytest.mark.parametrize("close_out", CloseOut)
@pytest.mark.parametrize("loss", [NO_RICE, {"type": ParticipantType.MARKET}])
def test_it_may_still_close_what_it_holds_and_no_more(rice, loss, close_out):
    pit = rice(rice.customer("C", close_out=close_out))
    pit.fill("C", "buy 5")
    pit.enter("A buy 1 @ 19990", account="C")
    pit.enter("B sell 3 @ 20010 to close", account="C")
    change(pit, US, **loss)
    assert pit.leaves() == {"B": 3}
    assert pit.order("C", "buy 1") == ["refused: not_qualified"]
    assert pit.order("C", "buy 1 to close") == ["refused: not_qualified"]
    assert not pit.takes("C", "sell 3 to close")
    pit.fill("C", "sell 2 to close")
    assert pit.position("C") == (3, 0)


def test_it_needs_a_clearer_even_to_close(rice):
    pit = rice()
    pit.fill(US, "buy 5")
    pit.order(US, "sell 1 to close")
    change(pit, US, clears=(), **NO_RICE)
    assert pit.book() == []
    assert "nor a designated clearer" in pit.order(US, "sell 1 to close").refusal_text


@pytest.fixture
def office():
    office = BackOffice("odex", symbol="RICE-202612", base="25000", at="2026-08-31 10:00")
    office.cross("A buys 2 from B at 25000")
    office.cross("Cc buys 1 from B at 25000")
    for firm in "AC":
        change(office, firm, **NO_RICE)
    return office


def test_it_may_close_off_the_book_too(office):
    terms = {"symbol": office.symbol, "side": Side.SELL, "lots": 2, "price": "25000"}
    opening = OffBookTrade(
        participant="A", kind=TradeKind.EFP, booking=Booking("A"), counterparty="B", **terms
    )
    assert "not qualified" in office.refuses(opening)
    office.lodge(replace(opening, booking=Booking("A", Effect.CLOSE)))


def test_it_has_a_month_for_its_own_positions_and_is_then_reported_each_day(office):
    first = ("A", "it is no longer qualified for RICE, and must close its own by 2026-09-30")
    late = ("A", "it had until 2026-09-30 to close its own RICE")
    office.run_until("2026-09-30")
    assert office.history("alerts", "participant", "text") == [first]
    office.run_until("2026-10-02")
    office.cross("B buys 2 from A at 25000", close="A B")
    office.run_day()
    assert office.history("alerts", "participant", "text") == [first, late, late]
    assert office.house.register.wind_downs == {}


def test_a_deposit_that_is_still_listed_counts_in_a_default(office):
    rice = office.house.products["RICE"]
    change(office, "A", qualifications=(rice.market,))
    before = guarantee_deposits(office.house, "A")
    change(office, "A", qualifications=(), deposits=(rice.market,))
    assert guarantee_deposits(office.house, "A") == before
    assert before[rice.clearing.fund] > 0


def test_its_clearer_answers_for_it_until_the_end(office):
    change(office, "A", qualifications=(), clearers={office.house.products["RICE"].market: "B"})
    assert faces_only(office.house, "B", "A")
