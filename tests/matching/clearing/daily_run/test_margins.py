from dataclasses import replace
from datetime import date

import pytest

from matching.model.clearing.directives import (
    AssetKind,
    DepositCollateral,
    ListAsset,
    PriceAsset,
    RaiseMargin,
    SetFundRequirement,
    SetMarginRates,
    SetRiskLimit,
    Source,
    WithdrawCollateral,
)
from matching.model.reference_data import Paying
from tests.support.clearing_rig import BackOffice, vault

FAR = "GOLD-202612"
BOND = ListAsset(asset="JGB", kind=AssetKind.GOVERNMENT_BOND, percent="95")


@pytest.fixture
def office():
    office = BackOffice(firms={"N": {"clearers": {"metals": "A"}}})
    office.lodge(SetMarginRates(product="GOLD", rate="600000", spread_rate="120000"))
    return office


def approve_asset(office, asset=BOND, price="100"):
    office.lodge(asset)
    office.lodge(PriceAsset(asset=asset.asset, day=date(2026, 8, 28), price=price))


def margin(office, account):
    return office.statement(account, "margin")[0]


def test_requirement_collateral_and_call(office):
    office.cross("A buys 6 from B at 13000")
    office.cross("B buys 1 from A at 13000")
    office.cross("B buys 3 from A at 13000", FAR)
    approve_asset(office)
    office.lodge(PriceAsset(asset="JGB", day=date(2026, 8, 31), price="50"))  # Too recent.
    office.deposit("A", "500000")
    office.deposit("A", "10000", asset="JGB")
    office.run_day()
    assert office.statement("A", "margin", "collateral", "call") == (1_560_000, 1_450_000, 110_000)
    assert ("A", "house", -110_000, "2026-09-02 11:00") in office.owed("margin-call")
    office.run_day()
    assert office.statement("A", "collateral", "call") == (1_085_000, 475_000)


def test_customers_do_not_offset_each_other(office):
    office.cross("Ao buys 4 from Ao at 13000", customers=("x", "y"))
    office.cross("Bo buys 4 from Bo at 13000", customers=("x", "x"))
    office.cross("Co buys 4 from Co at 13000")
    office.cross("C buys 4 from C at 13000")
    office.run_day()
    assert [margin(office, at) for at in ("Ao", "Bo", "Co", "C")] == [4_800_000, 0, 4_800_000, 0]


def test_with_no_rate_it_is_a_share_of_the_dearest_month():
    office = BackOffice()
    office.cross("A buys 3 from B at 13000")
    office.cross("B buys 1 from A at 13201", FAR)
    office.run_day()
    assert margin(office, "A") == 2 * 661_000 + 132_200  # 5% of 13,201,000, rounded up.


def test_only_the_excess_can_be_withdrawn_and_a_deposit_meets_a_call():
    office = BackOffice(firms={"A": {"payments": Paying.CONFIRMED}})
    office.cross("A buys 1 from B at 13000")
    office.run_day()
    office.deposit("A", "600000")
    assert office.owed("margin-call")[0][2] == -50_000
    office.deposit("A", "80000")
    assert [at[0] for at in office.owed("margin-call")] == ["B"]
    withdrawal = WithdrawCollateral(vault=vault("A"), quantity="30001")
    assert "only the excess, 30000" in office.refuses(withdrawal)
    office.lodge(replace(withdrawal, quantity="30000"))
    assert "has lodged 650000" in office.refuses(replace(withdrawal, quantity="650001"))
    office.run_day()
    assert not office.house.register.defaults


def test_a_missed_call_is_a_default():
    office = BackOffice(firms={"A": {"payments": Paying.CONFIRMED}})
    office.cross("A buys 1 from B at 13000")
    office.run_day()
    office.move_to("11:01")
    assert list(office.house.register.defaults) == ["A"]


def test_a_broker_passes_on_at_least_what_it_was_given(office):
    approve_asset(office)
    source = Source.CUSTOMER_SUBSTITUTED
    paper = DepositCollateral(vault=vault("Ac"), quantity="100", asset="JGB", source=source)
    assert "say what the customer gave" in office.refuses(paper)
    assert "worth 9500" in office.refuses(replace(paper, received="9501"))
    assert "no customer's" in office.refuses(replace(paper, vault=vault("A"), received="1"))
    assert "not an approved asset" in office.refuses(replace(paper, asset="X", received="1"))
    assert "multiple of 1" in office.refuses(DepositCollateral(vault=vault("A"), quantity="0.5"))
    office.lodge(replace(paper, received="9500"))


def test_a_late_report_raises_the_clients_margin_to_at_most_130_percent(office):
    for account in ("A", "Ac", "N", "Cc"):
        office.cross(f"{account} buys 1 from B at 13000")
    raised = RaiseMargin(participant="A", percent="131", late_report=True)
    assert "at most 130%" in office.refuses(raised)
    office.lodge(replace(raised, percent="130"))
    office.lodge(RaiseMargin(participant="C", percent="200"))
    office.run_day()
    margins = [margin(office, at) for at in ("A", "Ac", "N", "Cc")]
    assert margins == [600_000, 780_000, 780_000, 1_200_000]
    office.lodge(replace(raised, percent="100"))
    office.run_day()
    assert margin(office, "Ac") == 600_000


def test_a_barred_asset_counts_for_nothing_and_too_much_risk_stops_a_firm(office):
    approve_asset(office)
    office.deposit("A", "10000", asset="JGB")
    office.cross("A buys 1 from B at 13000")
    office.lodge(replace(BOND, barred=True))
    assert "barred" in office.refuses(
        DepositCollateral(vault=vault("A"), quantity="1", asset="JGB")
    )
    for firm, amount in (("A", "599999"), ("B", "600000")):
        office.lodge(SetRiskLimit(participant=firm, amount=amount))
    office.run_day()
    assert "suspended" in office.enter("X buy 1 @ 13000", by="A").refusal_text
    assert office.enter("Y buy 1 @ 13000", by="B") == ["Y accepted"]


def test_alerts_on_a_firms_own_collateral(office):
    share = ListAsset(asset="S", kind=AssetKind.SHARE, percent="70", listed_shares=1000)
    approve_asset(office, share)
    approve_asset(office, replace(BOND, kind=AssetKind.OTHER_BOND, issuer_group="C"))
    office.deposit("A", "20", asset="S")
    office.deposit("Ac", "900", asset="S")  # A customer's is no concern.
    office.deposit("B", "30", asset="S")
    office.deposit("Bf", "21", asset="S")
    office.deposit("C", "10000", asset="JGB")
    office.cross("C buys 1 from Ac at 13000")
    office.run_day()
    assert office.history("alerts", "participant", "text") == [
        ("B", "it has lodged over 5% of S"),
        ("C", "JGB is issued by its own group"),
        ("C", "its liquid collateral is under 80% of its requirement"),
    ]


def test_a_shortfall_in_all_or_in_cash_is_called_for_the_next_afternoon(office):
    approve_asset(office)
    required = SetFundRequirement(participant="A", fund="general", amount="1000", cash="400")
    for firm in "AB":
        office.lodge(replace(required, participant=firm))
    assert "does not clear" in BackOffice(
        "odex", firms={"N": {"clearers": {"precious-metals": "A"}}}, base_prices={}
    ).refuses(replace(required, participant="N", fund="metals"))
    office.deposit("A", "300", "general")
    office.deposit("B", "100", "general", asset="JGB")
    office.run_day()
    assert office.owed("fund-call") == [
        ("A", "house", -700, "2026-09-02 14:00"),
        ("B", "house", -400, "2026-09-02 14:00"),
    ]
    office.run_day()
    assert office.owed("fund-call") == []
