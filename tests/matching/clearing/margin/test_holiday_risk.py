"""Risk limits over consecutive days of holiday trading (JSCC Art. 33-2)."""

from dataclasses import replace
from datetime import date

import pytest

from matching.engine import Engine
from matching.model.clearing.directives import SetRiskLimit
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import shipped

HOLIDAYS = (date(2026, 9, 21), date(2026, 9, 22), date(2026, 9, 23))
WARNING = "it is 300000 over its risk limit, and must lodge or reduce that by 2026-09-22 11:00"


def on_friday(holidays=HOLIDAYS):
    ose = shipped("ose")
    rulebook = replace(ose, calendar=replace(ose.calendar, holiday_trading_days=holidays))
    return ClearingRig(rulebook, at="2026-09-18 10:00")


def over_the_limit(holidays=HOLIDAYS, account="Ac"):
    """On the first holiday A takes on 1,300,000 of margin, and may leave 1,000,000 uncovered."""
    clearing = on_friday(holidays)
    clearing.submit(SetRiskLimit(participant="A", amount="1000000"))
    clearing.move_to("2026-09-21 10:00")
    clearing.cross(f"{account} buys 2 from B at 13000")
    return clearing


def outcome(clearing):
    """The alerts, and whether A may trade on the second holiday's afternoon."""
    clearing.move_to("2026-09-22 13:00")
    may_trade = clearing.enter("X buy 1 @ 12990", by="A") == ["X accepted"]
    return [text for (text,) in clearing.history("alerts", "text", participant="A")], may_trade


def test_a_firm_over_its_limit_is_warned_and_is_stopped_if_it_does_nothing():
    clearing = over_the_limit()
    clearing.move_to("2026-09-21 14:00")
    clearing.deposit("Ad", "300000")  # Another customer's margin is no remedy.
    stopped = "suspended, as it is still 300000 over its limit"
    assert outcome(clearing) == ([WARNING, stopped], False)


@pytest.mark.parametrize(
    "remedy",
    [
        lambda clearing: clearing.deposit("A", "300000"),
        lambda clearing: clearing.cross("B buys 1 from Ac at 13000", close="Ac"),
    ],
    ids=["its own margin", "a smaller position"],
)
def test_it_trades_on_if_it_is_back_within_the_limit_by_the_next_holiday(remedy):
    clearing = over_the_limit()
    clearing.move_to("2026-09-22 10:59")
    remedy(clearing)
    assert outcome(clearing) == ([WARNING], True)


def test_a_firm_is_not_stopped_without_a_warning():
    clearing = over_the_limit()
    clearing.deposit("A", "300000")
    clearing.move_to("14:01")
    clearing.cross("A buys 1 from B at 13000")
    assert outcome(clearing) == ([], True)


def test_the_customers_of_an_omnibus_account_do_not_offset():
    clearing = over_the_limit(account="C")
    clearing.cross("Ao buys 1 from Ao at 13000", customers=("one", "two"))
    clearing.move_to("14:00")
    assert clearing.history("alerts", "text") == [(WARNING,)]


def test_a_single_holiday_waits_for_the_next_run():
    clearing = over_the_limit(HOLIDAYS[:1])
    clearing.move_to("2026-09-24 10:00")
    assert clearing.history("alerts", "text") == []


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("months", [("202612", "202610"), ("202610", "202612"), ("202610",) * 2])
def test_the_rate_is_the_last_runs_whichever_months_are_held(months, restarts):
    clearing = on_friday()
    clearing.move_to("17:30")
    clearing.settle_at("14000", "GOLD-202612")
    clearing.submit(SetRiskLimit(participant="A", amount="1100000"))
    clearing.move_to("2026-09-21 10:00")
    for month in months:
        price = {"202610": 13000, "202612": 14000}[month]
        clearing.cross(f"A buys 1 from B at {price}", f"GOLD-{month}")
    if restarts:
        venue = clearing.venue
        restored = restore_venue(venue.reference_data, export_overrides(venue), export_venue(venue))
        clearing.engine = Engine(restored)
    clearing.move_to("14:00")
    assert clearing.history("alerts", "text") == [(WARNING,)]
