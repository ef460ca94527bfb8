from dataclasses import replace
from datetime import date

import pytest

from matching.base.old_decisions import LOGIC_VERSION
from matching.engine import new_engine
from matching.model.clearing.directives import (
    AssetKind,
    CollateralSource,
    DepositCollateral,
    ListAsset,
    PriceAsset,
    RaiseMargin,
    SetFundRequirement,
    SetMarginRates,
    SetRiskLimit,
    WithdrawCollateral,
)
from matching.model.commands import UpgradeLogic
from matching.model.reference_data import PaymentMode
from tests.support.clearing_rig import ClearingRig, collateral_account

FAR = "GOLD-202612"
BOND = ListAsset(asset="JGB", kind=AssetKind.GOVERNMENT_BOND, percent="95")


@pytest.fixture
def clearing():
    clearing = ClearingRig(firms={"N": {"clearers": {"metals": "A"}}})
    clearing.submit(SetMarginRates(product="GOLD", rate="600000", spread_rate="120000"))
    return clearing


def approve_asset(clearing, asset=BOND, price="100"):
    clearing.submit(asset)
    clearing.submit(PriceAsset(asset=asset.asset, day=date(2026, 8, 28), price=price))


def margin(clearing, account):
    return clearing.statement(account, "margin")[0]


def test_requirement_collateral_and_call(clearing):
    clearing.cross("A buys 6 from B at 13000")
    clearing.cross("B buys 1 from A at 13000")
    clearing.cross("B buys 3 from A at 13000", FAR)
    approve_asset(clearing)
    clearing.submit(PriceAsset(asset="JGB", day=date(2026, 8, 31), price="50"))  # Too recent.
    clearing.deposit("A", "500000")
    clearing.deposit("A", "10000", asset="JGB")
    clearing.run_day()
    assert clearing.statement("A", "margin", "collateral", "call") == (
        1_560_000,
        1_450_000,
        110_000,
    )
    assert ("A", "house", -110_000, "2026-09-02 11:00") in clearing.owed("margin-call")
    clearing.run_day()
    assert clearing.statement("A", "collateral", "call") == (1_085_000, 475_000)


def test_customers_do_not_offset_each_other(clearing):
    clearing.cross("Ao buys 4 from Ao at 13000", customers=("x", "y"))
    clearing.cross("Bo buys 4 from Bo at 13000", customers=("x", "x"))
    clearing.cross("Co buys 4 from Co at 13000")
    clearing.cross("C buys 4 from C at 13000")
    clearing.run_day()
    assert [margin(clearing, account) for account in ("Ao", "Bo", "Co", "C")] == [
        4_800_000,
        0,
        4_800_000,
        0,
    ]


def test_with_no_rate_it_is_a_share_of_the_dearest_month():
    clearing = ClearingRig()
    clearing.cross("A buys 3 from B at 13000")
    clearing.cross("B buys 1 from A at 13201", FAR)
    clearing.run_day()
    assert margin(clearing, "A") == 2 * 661_000 + 132_200  # 5% of 13,201,000, rounded up.


def test_only_the_excess_can_be_withdrawn_and_a_deposit_meets_a_call():
    clearing = ClearingRig(firms={"A": {"payments": PaymentMode.CONFIRMED}})
    clearing.cross("A buys 1 from B at 13000")
    clearing.run_day()
    clearing.deposit("A", "600000")
    assert clearing.owed("margin-call")[0][2] == -50_000
    clearing.deposit("A", "80000")
    assert [payment[0] for payment in clearing.owed("margin-call")] == ["B"]
    withdrawal = WithdrawCollateral(collateral_account=collateral_account("A"), quantity="30001")
    assert "only the excess, 30000" in clearing.refuses(withdrawal)
    clearing.submit(replace(withdrawal, quantity="30000"))
    assert "has deposited 650000" in clearing.refuses(replace(withdrawal, quantity="650001"))
    clearing.run_day()
    assert not clearing.house.state.defaults


def test_a_missed_call_is_a_default():
    clearing = ClearingRig(firms={"A": {"payments": PaymentMode.CONFIRMED}})
    clearing.cross("A buys 1 from B at 13000")
    clearing.run_day()
    clearing.move_to("11:01")
    assert list(clearing.house.state.defaults) == ["A"]


def test_a_broker_passes_on_at_least_what_it_was_given(clearing):
    approve_asset(clearing)
    source = CollateralSource.CUSTOMER_SUBSTITUTED
    request = DepositCollateral(
        collateral_account=collateral_account("Ac"), quantity="100", asset="JGB", source=source
    )
    assert "say what the customer gave" in clearing.refuses(request)
    assert "worth 9500" in clearing.refuses(replace(request, received="9501"))
    assert "no customer's" in clearing.refuses(
        replace(request, collateral_account=collateral_account("A"), received="1")
    )
    assert "not an approved asset" in clearing.refuses(replace(request, asset="X", received="1"))
    assert "multiple of 1" in clearing.refuses(
        DepositCollateral(collateral_account=collateral_account("A"), quantity="0.5")
    )
    clearing.submit(replace(request, received="9500"))


def test_a_late_report_raises_the_clients_margin_to_at_most_130_percent(clearing):
    for account in ("A", "Ac", "N", "Cc"):
        clearing.cross(f"{account} buys 1 from B at 13000")
    raised = RaiseMargin(participant="A", percent="131", late_report=True)
    assert "at most 130%" in clearing.refuses(raised)
    clearing.submit(replace(raised, percent="130"))
    clearing.submit(RaiseMargin(participant="C", percent="200"))
    clearing.run_day()
    margins = [margin(clearing, account) for account in ("A", "Ac", "N", "Cc")]
    assert margins == [600_000, 780_000, 780_000, 1_200_000]
    clearing.submit(replace(raised, percent="100"))
    clearing.run_day()
    assert margin(clearing, "Ac") == 600_000


def test_a_barred_asset_counts_for_nothing_and_too_much_risk_stops_a_firm(clearing):
    approve_asset(clearing)
    clearing.deposit("A", "10000", asset="JGB")
    clearing.cross("A buys 1 from B at 13000")
    clearing.submit(replace(BOND, barred=True))
    assert "barred" in clearing.refuses(
        DepositCollateral(collateral_account=collateral_account("A"), quantity="1", asset="JGB")
    )
    for firm, amount in (("A", "599999"), ("B", "600000")):
        clearing.submit(SetRiskLimit(participant=firm, amount=amount))
    clearing.run_day()
    assert "suspended" in clearing.enter("X buy 1 @ 13000", by="A").refusal_text
    assert clearing.enter("Y buy 1 @ 13000", by="B") == ["Y accepted"]


def test_alerts_on_a_firms_own_collateral(clearing):
    share = ListAsset(asset="S", kind=AssetKind.SHARE, percent="70", listed_shares=1000)
    approve_asset(clearing, share)
    approve_asset(clearing, replace(BOND, kind=AssetKind.OTHER_BOND, issuer_group="C"))
    clearing.deposit("A", "20", asset="S")
    clearing.deposit("Ac", "900", asset="S")  # A customer's is no concern.
    clearing.deposit("B", "30", asset="S")
    clearing.deposit("Bf", "21", asset="S")
    clearing.deposit("C", "10000", asset="JGB")
    clearing.cross("C buys 1 from Ac at 13000")
    clearing.run_day()
    assert clearing.history("alerts", "participant", "text") == [
        ("B", "it has lodged over 5% of S"),
        ("C", "JGB is issued by its own group"),
        ("C", "its liquid collateral is under 80% of its requirement"),
    ]


def test_a_shortfall_in_all_or_in_cash_is_called_for_the_next_afternoon(clearing):
    approve_asset(clearing)
    required = SetFundRequirement(participant="A", fund="general", amount="1000", cash="400")
    for firm in "AB":
        clearing.submit(replace(required, participant=firm))
    assert "does not clear" in ClearingRig(
        "odex", firms={"N": {"clearers": {"precious-metals": "A"}}}, base_prices={}
    ).refuses(replace(required, participant="N", fund="metals"))
    clearing.deposit("A", "300", "general")
    clearing.deposit("B", "100", "general", asset="JGB")
    clearing.run_day()
    assert clearing.owed("fund-call") == [
        ("A", "house", -700, "2026-09-02 14:00"),
        ("B", "house", -400, "2026-09-02 14:00"),
    ]
    clearing.run_day()
    assert clearing.owed("fund-call") == []


def test_each_of_a_firms_clearers_is_called_for_what_it_carries():
    firms = {"N": {"clearers": {"metals": "A", "rubber": "C"}}}
    clearing = ClearingRig(firms=firms, base_prices={"GOLD": "13000", "RSS3": "300"})
    clearing.cross("N buys 1 from B at 13000")
    clearing.cross("N buys 2 from B at 300", "RSS3-202610")
    clearing.run_day()
    calls = {firm: amount for firm, _, amount, _ in clearing.owed("margin-call") if firm != "B"}
    assert calls == {"A": -650_000, "C": -150_000}


def test_a_stale_price_raises_alerts_for_five_business_days_and_then_counts_for_nothing(clearing):
    approve_asset(clearing)
    clearing.deposit("A", "10000", asset="JGB")
    values = []
    for _ in range(7):
        clearing.run_day()
        values += clearing.statement("A", "collateral")
    assert values == [950_000] * 6 + [0]
    alerts = clearing.history("alerts", "text", rule="stale-price")
    assert len(alerts) == 6
    assert "JGB counts for nothing until it is given a price for 2026-09-07" in alerts[-1]
    clearing.submit(PriceAsset(asset="JGB", day=date(2026, 9, 8), price="100"))
    clearing.run_day()
    assert clearing.statement("A", "collateral") == (950_000,)


def test_a_price_that_has_lapsed_supports_no_withdrawal(clearing):
    clearing.submit(BOND)
    clearing.submit(PriceAsset(asset="JGB", day=date(2020, 1, 6), price="100"))
    clearing.deposit("A", "100000", asset="JGB")
    clearing.deposit("A", "600000")
    clearing.cross("A buys 1 from B at 13000")
    request = WithdrawCollateral(collateral_account=collateral_account("A"), quantity="1")
    assert "only the excess, 0," in clearing.refuses(request)


def test_an_upgrade_gives_a_price_that_is_stale_already_its_five_business_days(clearing):
    clearing.engine = new_engine(clearing.venue.reference_data, clearing.engine.time_ns)
    clearing.submit(BOND)
    clearing.submit(PriceAsset(asset="JGB", day=date(2026, 1, 6), price="100"))
    clearing.deposit("A", "10000", asset="JGB")
    clearing.run_day()
    assert clearing.history("alerts", "text", rule="stale-price") == []
    clearing.execute(UpgradeLogic(LOGIC_VERSION))
    values = []
    for _ in range(6):
        clearing.run_day()
        values += clearing.statement("A", "collateral")
    assert values == [950_000] * 5 + [0]
    *warnings, last = clearing.history("alerts", "text", rule="stale-price")
    assert ["but not before 2026-09-09" in text for (text,) in warnings] == [True] * 5
    assert "JGB counts for nothing" in last[0]
