"""Corn and sugar, which come by ship (ODEX Art. 61 to 63 and 71 to 73)."""

from datetime import date

import pytest

from matching.model.clearing.directives import ScheduleDelivery
from matching.model.clearing.filings import OfferEarlyDelivery, Tender
from matching.model.member_actions import Direction
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import shipped, with_product

CORN, SUGAR = "CORN-202611", "SUGAR-202611"
LAST_DAYS = {CORN: "2026-10-15", SUGAR: "2026-09-30"}
DECEMBER_2 = date(2026, 12, 2)


def cargo(symbol, today, lots=10):
    """A is long and B short. Sugar's suspension is lifted."""
    rulebook = with_product(shipped("odex"), "SUGAR", suspended=False)
    clearing = ClearingRig(rulebook, symbol=symbol, base="50000", at=f"{today} 10:00")
    clearing.cross(f"A buys {lots} from B at 50000")
    return clearing


def delivered(clearing):
    columns = ("units", "price", "amount", "tax", "day")
    return clearing.history("deliveries", *columns, progress="delivered", side="sell")


def test_sugar_is_delivered_in_units_of_100_tonnes_at_the_last_days_price():
    clearing = cargo(SUGAR, LAST_DAYS[SUGAR], lots=23)
    clearing.run_day("50120")
    too_soon = ScheduleDelivery(delivery=1, day=date(2026, 10, 14))
    assert "from 2026-10-15" in clearing.refuses(too_soon)
    clearing.submit(ScheduleDelivery(delivery=1, day=date(2026, 10, 15)))
    clearing.move_to("2026-10-15 13:00")
    assert delivered(clearing) == [(2, "50120", str(2 * 100 * 50_120), "0", "2026-10-15")]
    assert clearing.booked("A") == clearing.booked("B") == (0, 0)


def test_sugar_delivered_early_takes_the_price_of_the_day_of_acceptance():
    clearing = cargo(SUGAR, "2026-09-14")
    terms = {"direction": Direction.SHORT, "units": 1, "delivery_day": date(2026, 9, 17)}
    offer = OfferEarlyDelivery(
        participant="B", account="B", symbol=SUGAR, counterparty="A", **terms
    )
    clearing.consent(clearing.submit(offer), "A")
    for price in ("50100", "50200", "50300"):
        clearing.run_day(price)
    clearing.move_to("13:00")
    assert delivered(clearing) == [(1, "50100", str(100 * 50_100), "0", "2026-09-17")]


@pytest.mark.parametrize("symbol", [CORN, SUGAR])
def test_only_the_operator_puts_a_late_ship_beyond_the_range(symbol):
    clearing = cargo(symbol, LAST_DAYS[symbol])
    late = Tender(participant="B", account="B", symbol=symbol, delivery_day=DECEMBER_2)
    assert "to 2026-11-30" in clearing.refuses(late)
    clearing.run_day()
    assert "business day" in clearing.refuses(ScheduleDelivery(delivery=1, day=date(2026, 12, 5)))
    clearing.submit(ScheduleDelivery(delivery=1, day=DECEMBER_2))
    clearing.move_to("2026-12-02 12:59")
    assert delivered(clearing) == []
    assert clearing.statement("A", "delivery_margin") != (0,)
    clearing.move_to("13:00")
    assert [row[-1] for row in delivered(clearing)] == ["2026-12-02"]


def test_a_rulebook_that_allows_for_no_late_ship_keeps_to_the_range():
    clearing = ClearingRig("ose", symbol=CORN, base="30000", at=f"{LAST_DAYS[CORN]} 10:00")
    clearing.cross("A buys 1 from B at 30000")
    clearing.run_day()
    assert "to 2026-11-30" in clearing.refuses(ScheduleDelivery(delivery=1, day=DECEMBER_2))
