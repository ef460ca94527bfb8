"""Collateral that live positions need cannot leave."""

from datetime import date

import pytest

from matching.model.clearing import directives as do
from matching.model.clearing.filings import PortCustomer, Transfer
from matching.model.commands import AdvanceRun, RunDue, SubmitClearingRequest
from matching.model.member_actions import Direction
from matching.model.reference_data import PaymentMode
from tests.support.clearing_rig import ClearingRig, collateral_account
from tests.support.core_rig import GOLD

MILLION = 1_000_000


def withdrawal(amount, owner="A", fund="", **terms):
    collateral = collateral_account(owner, fund)
    return do.WithdrawCollateral(collateral_account=collateral, quantity=str(amount), **terms)


def takes_at_most(clearing, amount, *whose, **terms):
    assert f"excess, {amount}," in clearing.refuses(withdrawal(amount + 1, *whose, **terms))
    clearing.submit(withdrawal(amount, *whose, **terms))


def long_ten(**terms):
    """A has deposited 100 million, and its ten lots need 10."""
    clearing = ClearingRig(base="20000", **terms)
    clearing.deposit("A", str(100 * MILLION))
    clearing.cross("A buys 10 from B at 20000")
    return clearing


@pytest.mark.parametrize("clock", ["09:31", "15:50", "17:00", "18:30"])
def test_what_todays_trades_need_stays_at_every_hour(clock):
    clearing = ClearingRig(base="20000")
    clearing.deposit("A", "100000000")
    clearing.cross("A buys 100 from B at 20000")
    clearing.move_to(clock)
    assert "needs 100000000 of margin" in clearing.refuses(withdrawal(100_000_000))
    clearing.refuses(withdrawal(1))


def test_a_position_closed_at_night_is_still_margined_by_the_run_to_come():
    clearing = long_ten()
    clearing.move_to("17:10")
    clearing.cross("B buys 10 from A at 20000", close="A B")
    takes_at_most(clearing, 90 * MILLION)


def test_a_working_order_needs_no_margin_and_a_closed_position_only_its_loss():
    clearing = long_ten()
    clearing.cross("B buys 10 from A at 19900", close="A B")
    clearing.enter("W buy 50 @ 19800", by="A")
    takes_at_most(clearing, 99 * MILLION)


@pytest.mark.parametrize(
    ("when", "loss"),
    [("10:00", 1), ("17:00", 1), ("2026-09-02 10:59", 1), ("2026-09-02 11:01", 0)],
)
def test_a_loss_stays_until_it_is_paid(when, loss):
    clearing = long_ten()
    clearing.submit(do.SetMarginRates(product="GOLD", rate=str(MILLION)))
    clearing.cross("C buys 1 from B at 19900")
    clearing.move_to(when)
    takes_at_most(clearing, (90 - loss) * MILLION)


def test_a_loss_follows_the_other_months_and_no_trade_with_oneself_hides_it():
    clearing = long_ten()
    clearing.submit(do.SetMarginRates(product="GOLD", rate=str(MILLION)))
    clearing.run_day()
    clearing.cross("C buys 1 from B at 19900", "GOLD-202612")
    clearing.cross("A buys 1 from A at 20000")
    takes_at_most(clearing, 89 * MILLION)


def test_a_postponed_loss_stays_and_a_later_gain_does_not_free_it():
    clearing = long_ten()
    clearing.submit(do.SetMarginRates(product="GOLD", rate=str(MILLION)))
    clearing.run_day("19900")
    clearing.submit(do.MovePayments(due_on=date(2026, 9, 2), to_day=date(2026, 9, 3)))
    clearing.move_to("12:00")
    clearing.cross("C buys 1 from B at 20100")
    takes_at_most(clearing, 89 * MILLION)


def test_lots_that_come_by_a_transfer_hold_the_receivers_collateral():
    clearing = long_ten()
    clearing.deposit("C", str(100 * MILLION))
    clearing.run_day()
    terms = {"symbol": GOLD, "direction": Direction.LONG, "lots": 10, "receiver": "C"}
    case = clearing.submit(Transfer(participant="A", account="A", **terms))
    clearing.consent(case, "C")
    clearing.approve(case)
    takes_at_most(clearing, 90 * MILLION, "C")


def test_one_customers_deposit_does_not_free_anothers():
    clearing = ClearingRig(base="20000")
    for customer in ("alice", "bob"):
        clearing.deposit("Ao", str(20 * MILLION), customer=customer)
    clearing.cross("Ao buys 10 from B at 20000", customers=("alice", ""))
    takes_at_most(clearing, 10 * MILLION, "Ao", customer="alice")
    clearing.submit(withdrawal(20 * MILLION, "Ao", customer="bob"))


def test_an_asset_that_counts_for_nothing_stays_while_the_account_is_short():
    clearing = ClearingRig(base="20000")
    clearing.submit(do.ListAsset(asset="JGB", kind=do.AssetKind.GOVERNMENT_BOND, percent="95"))
    clearing.deposit("A", "100", asset="JGB")
    clearing.cross("A buys 1 from B at 20000")
    clearing.refuses(withdrawal(100, asset="JGB"))
    clearing.deposit("A", str(MILLION))
    clearing.submit(withdrawal(100, asset="JGB"))


def test_a_lower_fund_requirement_frees_the_deposit_only_after_the_run():
    clearing = ClearingRig()
    clearing.submit(do.SetFundRequirement(participant="A", fund="general", amount="1000"))
    clearing.deposit("A", "1100", "general")
    clearing.run_day()
    clearing.submit(do.SetFundRequirement(participant="A", fund="general", amount="400"))
    takes_at_most(clearing, 100, "A", "general")
    clearing.run_day()
    takes_at_most(clearing, 600, "A", "general")


def step_the_run_until(clearing, day, is_there):
    at_ns = clearing.venue.schedule.daily_run_ns(day)
    clearing.move_to("17:59")
    clearing.engine.execute(RunDue(), at_ns)
    while not is_there(clearing.house.run):
        clearing.engine.execute(AdvanceRun(), at_ns)
    return lambda request: clearing.engine.execute(
        SubmitClearingRequest(request, "someone", "", "a test"), at_ns
    )[-1]


def test_nothing_leaves_while_the_run_works_out_margins():
    submit = step_the_run_until(long_ten(), date(2026, 9, 1), lambda run: run.by_account)
    assert "ask again when it ends" in submit(withdrawal(100 * MILLION)).text


def test_a_call_that_is_met_during_the_run_is_counted_once():
    firms = {f"F{n:02}": {} for n in range(10)} | {"Z": {"payments": PaymentMode.CONFIRMED}}
    clearing = ClearingRig(base="20000", firms=firms)
    clearing.cross("Z buys 1 from B at 20000")
    clearing.run_day()
    clearing.submit(do.MovePayments(due_on=date(2026, 9, 2), to_day=date(2026, 9, 4)))
    clearing.cross("Z buys 2 from B at 20000")
    submit = step_the_run_until(clearing, date(2026, 9, 2), lambda run: run.called)
    submit(do.DepositCollateral(collateral_account=collateral_account("Z"), quantity="400000"))
    clearing.move_to("18:30")
    calls = [call[2] for call in clearing.owed("margin-call") if call[0] == "Z"]
    assert calls == [-600_000, -2 * MILLION]


def port(clearing, account, to, customer=""):
    """Gives the margin that has arrived."""
    terms = {"account": account, "to_account": to, "customer": customer}
    clearing.approve(clearing.submit(PortCustomer(participant=to[0], **terms)))
    return clearing.house.ledger.balances[f"margin:{to}"]


def test_a_defaulters_customer_leaves_behind_the_loss_on_that_days_trades():
    clearing = ClearingRig(base="20000")
    clearing.run_day()
    clearing.deposit("Ac", str(MILLION))
    clearing.cross("Ac buys 1 from B at 20100")
    clearing.submit(do.DeclareDefault(participant="A"))
    assert port(clearing, "Ac", "Cc") == 900_000


def test_the_first_customer_to_leave_an_omnibus_bears_its_share_of_the_loss():
    clearing = ClearingRig(base="20000")
    for name in "xyz":
        clearing.deposit("Ao", str(2 * MILLION), customer=name)
        clearing.cross("Ao buys 1 from B at 20000", customers=(name, ""))
    clearing.run_day("19900")
    clearing.submit(do.DeclareDefault(participant="A", insolvent=True))
    assert [port(clearing, "Ao", "Cc", "x"), port(clearing, "Ao", "Cd", "y")] == [1_900_000] * 2
    clearing.submit(do.TearUp(participant="A"))
    clearing.run_day("19900")
    clearing.submit(do.AllocateLoss(participant="A"))
    assert clearing.history("claims", "customer", "amount", account="Ao") == [("z", "1900000")]
