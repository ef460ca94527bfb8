"""A default draws on the fund as it was the day before (JSCC Art. 69, 73, 82 and 83)."""

import pytest

from matching.base.old_decisions import LOGIC_VERSION
from matching.clearing.default.losses import simulate_default
from matching.engine import new_engine
from matching.model.clearing import directives as do
from matching.model.clearing.records import Layer
from matching.model.commands import UpgradeLogic
from tests.support.clearing_rig import ClearingRig, collateral_account

FUND = "general"


def require(clearing, firm, amount):
    terms = {"amount": str(amount), "cash": str(amount // 2)}
    clearing.submit(do.SetFundRequirement(participant=firm, fund=FUND, **terms))


def changed_today(today, deposited=100):
    """Yesterday B had to keep 100."""
    clearing = ClearingRig()
    require(clearing, "B", 100)
    clearing.deposit("B", str(deposited), FUND)
    clearing.run_day()
    require(clearing, "B", today)
    clearing.deposit("B", "1000", FUND)
    return clearing


def allocate(clearing):
    clearing.submit(do.DeclareDefault(participant="A", insolvent=True))
    clearing.run_day()
    clearing.submit(do.AllocateLoss(participant="A", costs="100000000"))
    return clearing.house.state.defaults["A"]


def borne(default, firm="B"):
    return [default.borne(FUND, layer, firm) for layer in (Layer.SURVIVORS, Layer.FIRST_CHARGE)]


@pytest.mark.parametrize("today", [1000, 10])
def test_the_deposit_drawn_and_the_first_charge_follow_yesterdays_requirement(today):
    clearing = changed_today(today)
    assert borne(simulate_default(clearing.venue, "A", "100000000", {})) == [100, 300]
    assert borne(allocate(clearing)) == [100, 300]


def test_only_what_was_on_deposit_yesterday_is_drawn():
    assert borne(allocate(changed_today(100, deposited=40))) == [40, 300]


def test_a_firm_that_joins_the_fund_that_day_bears_nothing():
    clearing = changed_today(100)
    require(clearing, "C", 500)
    clearing.deposit("C", "500", FUND)
    assert borne(allocate(clearing), "C") == [0, 0]


def test_the_house_borrows_up_to_the_cash_required_the_day_before_the_default():
    clearing = changed_today(1000)
    clearing.submit(do.DeclareDefault(participant="A"))
    clearing.run_day()
    clearing.submit(do.DeclareDefault(participant="A", insolvent=True))
    assert "at most 50 can" in clearing.refuses(do.BorrowFund(fund=FUND, amount="51"))


def test_the_second_charge_is_on_gains_since_the_insolvency():
    clearing = ClearingRig()
    clearing.cross("A buys 1 from B at 13000")
    clearing.submit(do.DeclareDefault(participant="A"))
    clearing.run_day("12900")
    clearing.submit(do.TearUp(participant="A"))
    clearing.settle_at("12890")
    assert allocate(clearing).borne(FUND, Layer.SECOND_CHARGE, "B") == 10_000


def upgraded(deposited):
    """The old logic kept no figures of the day before."""
    clearing = ClearingRig()
    clearing.engine = new_engine(clearing.venue.reference_data, clearing.engine.time_ns)
    require(clearing, "B", 100)
    clearing.deposit("B", str(deposited), FUND)
    clearing.run_day()
    clearing.execute(UpgradeLogic(LOGIC_VERSION))
    return clearing


@pytest.mark.parametrize("today", [1000, 10])
def test_on_the_day_of_an_upgrade_the_figures_of_that_moment_serve(today):
    clearing = upgraded(deposited=40)
    require(clearing, "B", today)
    clearing.deposit("B", "1000", FUND)
    assert borne(allocate(clearing)) == [40, 300]


def test_a_requirement_lowered_on_the_day_of_an_upgrade_frees_nothing_until_the_run():
    clearing = upgraded(deposited=100)
    require(clearing, "B", 10)
    request = do.WithdrawCollateral(collateral_account=collateral_account("B", FUND), quantity="90")
    assert "B needs 100 in the fund" in clearing.refuses(request)
    clearing.run_day()
    clearing.submit(request)
