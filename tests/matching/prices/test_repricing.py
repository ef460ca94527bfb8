"""Until the daily run, a settlement price and all that depends on it follow every change."""

from dataclasses import replace
from datetime import date

import pytest

from gateway.pipeline.command_processor import CommandProcessor
from matching.base.old_decisions import LOGIC_VERSION
from matching.engine import Engine
from matching.model.commands import UpgradeLogic
from matching.model.operator_actions import (
    BustTrade,
    CorrectTrade,
    OverrideSettlement,
    SetBasePrice,
    SetBasePrices,
)
from matching.rulebook.model import SettlementStep
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD
from tests.support.shipped_rulebooks import shipped

TODAY, TOMORROW = date(2026, 9, 1), date(2026, 9, 2)
MINI, SECOND, SIXTH = "GOLDM-202610", "GOLD-202612", "GOLD-202708"
RICE = ["RICE-202612", "RICE-202702", "RICE-202704"]
CLOSED, ROLLED = "15:46", "17:10"


@pytest.fixture
def gold():
    return ClearingRig(base="20000")


def prices(rig, *symbols, day=TODAY):
    published = {symbol: price for symbol, price, _ in rig.venue.settlement.published(day)}
    return [published.get(symbol) for symbol in symbols]


def override(rig, changes):
    assert rig.take(OverrideSettlement(TODAY, changes)).refusal_text is None


def restart(rig, change=lambda state: None):
    venue, state = rig.venue, export_venue(rig.venue)
    change(state)
    rig.engine = Engine(restore_venue(venue.reference_data, export_overrides(venue), state))


def test_idle_months_and_rolling_spot_rise_with_the_one_month_that_traded():
    gold = ClearingRig(base_prices={"GOLD": "20000", "GOLDR": "20000"})
    gold.cross("A buys 1 from B at 20800", SIXTH)
    gold.cross("A buys 1 from B at 20800", "GOLDR")
    gold.run_day()
    assert prices(gold, SECOND, MINI, "GOLDR") == ["20800"] * 3


@pytest.mark.parametrize("name", ["ose", "odex", "dojima-2018"])
def test_every_shipped_product_with_months_follows_its_own_market_or_a_standard(name):
    for product in shipped(name).products:
        if product.listing is not None:
            last_step = product.settlement.steps[-1]
            assert last_step in (SettlementStep.NEAREST_MONTH, SettlementStep.STANDARD)


@pytest.mark.parametrize("when", [CLOSED, ROLLED])
def test_a_busted_trade_sets_no_price(gold, when):
    gold.cross("A buys 100 from B at 20000")
    trade = gold.cross("C buys 1 from Ac at 20040")
    gold.move_to(when)
    restart(gold)
    gold.take(BustTrade(trade))
    assert prices(gold, GOLD, SECOND, MINI, "GOLDR") == ["20000"] * 4
    gold.run_day()
    assert (gold.variation("B"), gold.limits()) == (0, "19000 to 21000")


@pytest.mark.parametrize("when", [CLOSED, ROLLED])
def test_a_corrected_trade_moves_the_price_of_a_delivery(when):
    gold = ClearingRig(base="20000", at="2026-10-27 10:00")
    trade = gold.cross("A buys 1 from B at 20040")
    gold.move_to(when)
    gold.take(CorrectTrade(trade, "20010"))
    gold.run_day()
    assert [delivery.price for delivery in gold.house.state.deliveries.values()] == [20010]
    assert gold.contract_book("GOLD-202710").base_price == 20010


def test_a_closing_average_follows_a_bust_after_a_restart():
    rice = ClearingRig("dojima-2018", symbol="RICE_TOKYO-202612", base="14000")
    rice.move_to("14:45")
    trades = [rice.cross(f"A buys 1 from B at {price}") for price in (14100, 14200, 14900)]
    rice.move_to("15:30")
    restart(rice)
    rice.take(BustTrade(trades[-1]))
    assert prices(rice, rice.symbol) == ["14150"]


def test_a_day_with_no_trade_keeps_an_override_made_after_the_roll(gold):
    gold.cross("A buys 10 from B at 20030")
    gold.move_to("17:00")
    override(gold, {GOLD: "20000"})
    gold.run_day()
    gold.run_day()
    assert (prices(gold, GOLD, day=TOMORROW), gold.variation("A")) == (["20000"], 0)


def test_the_new_days_limits_follow_an_override_and_its_withdrawal(gold):
    gold.move_to("16:50")
    gold.enter("low buy 1 @ 19100", by="A")
    assert "low cancelled 1, outside_limits" in gold.take(
        OverrideSettlement(TODAY, {GOLD: "20600"})
    )
    assert [gold.limits(GOLD), gold.limits(MINI)] == ["19570 to 21630"] * 2
    override(gold, {GOLD: None})
    assert [gold.limits(GOLD), gold.limits(MINI)] == ["19000 to 21000"] * 2
    assert "has no override" in gold.take(OverrideSettlement(TODAY, {GOLD: None})).refusal_text


def test_an_override_that_is_withdrawn_before_the_close_leaves_no_price(gold):
    override(gold, {GOLD: "20600"})
    override(gold, {GOLD: None})
    assert gold.venue.settlement.published(TODAY) == []


def test_the_base_that_the_operator_has_set_outlasts_an_override(gold):
    gold.move_to("16:50")
    gold.take(SetBasePrice(GOLD, "20100"))
    override(gold, {GOLD: "20600"})
    assert gold.contract_book().base_price == 20100


def ladder_percent(rice):
    book = rice.contract_book()
    return round(100 * (book.limits.high / book.base_price - 1), 1)


def test_a_month_that_only_followed_to_its_limit_does_not_count_for_the_ladder():
    rice = ClearingRig("odex", symbol=RICE[0], base="20000")
    rice.cross("A buys 1 from B at 20400")
    rice.run_day()
    assert (prices(rice, *RICE), ladder_percent(rice)) == (["20400"] * 3, 2)


def test_the_ladder_follows_a_change_after_the_roll():
    rice = ClearingRig("odex", symbol=RICE[0], base="20000")
    trades = [rice.cross("A buys 1 from B at 20400", symbol) for symbol in RICE[:2]]
    rice.move_to(ROLLED)
    assert ladder_percent(rice) == 2.5
    restart(rice)
    rice.take(BustTrade(trades[1]))
    assert ladder_percent(rice) == 2
    override(rice, {RICE[2]: "19600"})
    assert ladder_percent(rice) == 2.5


@pytest.mark.parametrize("when", ["10:00", CLOSED, ROLLED])
def test_derived_prices_that_came_with_their_sources_follow_a_later_override(gold, when):
    gold.move_to(when)
    imported = dict.fromkeys((GOLD, MINI, SECOND, "GOLDM-202612", SIXTH), "20100")
    override(gold, imported | {"GOLDR": "20099"})
    restart(gold)
    override(gold, {GOLD: "20200", SIXTH: "20100"})
    assert prices(gold, MINI, "GOLDM-202612", "GOLDR") == ["20200", "20100", "20099"]
    override(gold, {SECOND: "20300", SIXTH: "20300"})
    assert prices(gold, "GOLDM-202612", "GOLDR") == ["20300", "20300"]


def test_a_minis_own_override_stays(gold):
    override(gold, {GOLD: "20100", MINI: "20100"})
    override(gold, {MINI: "20150"})
    override(gold, {GOLD: "20200"})
    assert prices(gold, MINI) == ["20150"]


def test_an_imported_base_price_of_a_mini_follows_its_standards(gold):
    gold.take(SetBasePrices(TODAY, {GOLD: "20100", MINI: "20100"}))
    restart(gold)
    gold.take(SetBasePrice(GOLD, "20600"))
    assert gold.limits(MINI) == "19570 to 21630"


def spot():
    rig = ClearingRig("odex", symbol="GOLDR", base="20000")
    accounts = [
        replace(account, holder="H") if account.id in ("Ad", "Bd") else account
        for account in rig.venue.reference_data.accounts
    ]
    rig.adopt(accounts=tuple(accounts))
    rig.cross("A buys 1000 from B at 20000")
    return rig


@pytest.mark.parametrize(
    ("buyer", "seller", "customers", "told"),
    [
        ("A", "A", ("", ""), "A"),
        ("Ac", "Ac", ("ito", "kato"), "A"),
        ("Ad", "Bd", ("", ""), ""),
        ("Ao", "Ao", ("ito", "ito"), "A"),
        ("Ao", "Ao", ("ito", ""), "A"),
    ],
)
def test_a_trade_within_one_holder_sets_no_price_and_raises_one_alert(
    buyer, seller, customers, told
):
    rig = spot()
    for _ in range(2):
        rig.cross(f"{buyer} buys 1 from {seller} at 23000", customers=customers)
        restart(rig)
    rig.take(CorrectTrade(2, "22000"))
    rig.run_day()
    assert (prices(rig, "GOLDR"), rig.variation("B")) == (["20000"], 0)
    assert rig.history("alerts", "participant", rule="self-trade") == [(told,)]
    assert rig.report("market", symbol="GOLDR")[0]["volume"] == 1002


@pytest.mark.parametrize(("buyer", "seller"), [("Ao", "Ao"), ("A", "Ac")])
def test_two_holders_at_one_firm_set_the_price(buyer, seller):
    rig = spot()
    rig.cross(f"{buyer} buys 1 from {seller} at 20100", customers=("ito", "kato"))
    rig.run_day()
    assert (prices(rig, "GOLDR"), rig.history("alerts", "rule")) == (["20100"], [])


def test_a_self_trade_is_not_the_opening_that_settles_a_mini():
    gold = ClearingRig(base="20000", at="2026-10-26 10:00")
    gold.cross("A buys 1 from B at 20000", MINI)
    gold.move_to("2026-10-27 08:50")
    gold.cross("A buys 1 from A at 20030")
    gold.cross("A buys 1 from B at 20010")
    gold.run_day()
    assert gold.history("final-values", "value", symbol=MINI) == [("20010",)]
    assert prices(gold, GOLD, day=date(2026, 10, 27)) == ["20010"]


def test_an_upgrade_goes_ahead_of_a_close_that_is_due(gold):
    gold.venue.logic_version = 1
    gold.enter("q buy 500 @ 20500", by="C")
    gold.move_to("15:44")
    processor = CommandProcessor(gold.engine, None, gold.venue.trading_day.ends_ns)
    processor.upgrade_logic()
    processor.run_due()
    assert prices(gold, GOLD) == ["20500"]


def as_released(state):
    """Without what the snapshots of format 1 lack."""
    for part in ("trades", "eve_trades"):
        state[part] = [row[:13] for row in state[part]]
    for figures in filter(None, (state["statistics"]["today"], state["statistics"]["eve"])):
        figures[2][0] = {symbol: row[:4] for symbol, row in figures[2][0].items()}
    del state["settlement"]["set_base_ties"]
    for sheet in state["settlement"]["sheets"]:
        del sheet["override_ties"], sheet["ladder_steps"]


@pytest.mark.parametrize("when", [CLOSED, ROLLED])
def test_an_upgrade_mends_the_prices_of_a_day_that_has_not_been_run(gold, when):
    gold.venue.logic_version = 1
    gold.cross("A buys 1 from B at 20010")
    gold.cross("A buys 1 from A at 20030")
    trade = gold.cross("A buys 1 from B at 20040")
    gold.move_to(when)
    gold.take(BustTrade(trade))
    override(gold, {SECOND: "20100", "GOLDM-202612": "20100"})
    assert prices(gold, GOLD) == ["20040"]
    restart(gold, as_released)
    gold.execute(UpgradeLogic(LOGIC_VERSION))
    gold.move_to("17:30")
    assert gold.contract_book().base_price == 20010
    override(gold, {SECOND: "20200"})
    assert prices(gold, GOLD, "GOLDM-202612") == ["20010", "20200"]
