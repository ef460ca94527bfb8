"""One named customer's deposit covers no other lots of its omnibus account."""

import pytest

from tests.matching.clearing.margin.test_withdrawals import MILLION, takes_at_most, withdrawal
from tests.support.clearing_rig import ClearingRig

TEN = str(10 * MILLION)
OTHERS = pytest.mark.parametrize("other", ["DAVE", ""])


def beside_carol(other):
    """CAROL has deposited 10 million and holds nothing. The other's lots need as much."""
    clearing = ClearingRig(base="20000")
    clearing.deposit("Ao", TEN, customer="CAROL")
    clearing.cross("Ao buys 10 from B at 20000", customers=(other, ""))
    return clearing


def called(clearing):
    payments = clearing.house.state.payments.values()
    return -sum(due.amount for due in payments if (due.kind, due.account) == ("margin-call", "Ao"))


@OTHERS
def test_the_unnamed_deposit_stays_and_the_customers_may_leave(other):
    clearing = beside_carol(other)
    clearing.deposit("Ao", str(11 * MILLION))
    takes_at_most(clearing, MILLION, "Ao")
    clearing.submit(withdrawal(TEN, "Ao", customer="CAROL"))


@OTHERS
def test_the_run_calls_what_the_other_lots_need(other):
    clearing = beside_carol(other)
    clearing.run_day()
    assert clearing.statement("Ao", "margin", "collateral", "call") == (10 * MILLION,) * 3
    clearing.deposit("Ao", TEN, customer="CAROL")
    assert called(clearing) == 10 * MILLION
    clearing.submit(withdrawal(20 * MILLION, "Ao", customer="CAROL"))
    clearing.deposit("Ao", TEN, customer=other)
    assert called(clearing) == 0


def test_two_customers_cannot_both_lean_on_one_unnamed_deposit():
    clearing = beside_carol("DAVE")
    clearing.cross("Ao buys 10 from B at 20000", customers=("CAROL", ""))
    clearing.deposit("Ao", str(13 * MILLION))
    takes_at_most(clearing, 3 * MILLION, "Ao", customer="CAROL")


def test_a_customers_margin_of_the_last_run_stays_after_it_closes():
    clearing = beside_carol("CAROL")
    clearing.run_day()
    assert called(clearing) == 0
    clearing.cross("B buys 10 from Ao at 20000", close="Ao B", customers=("", "CAROL"))
    clearing.refuses(withdrawal(1, "Ao", customer="CAROL"))


def test_a_customer_withdraws_its_own_excess_without_a_look_at_the_others():
    def cost(others):
        clearing = ClearingRig(base="20000")
        clearing.deposit("Ao", str(100 * MILLION), customer="CAROL")
        clearing.cross("Ao buys 10 from B at 20000", customers=("CAROL", ""))
        for number in range(others):
            clearing.cross("Ao buys 1 from B at 20000", customers=(f"c{number}", ""))
        clearing.cross("C buys 1 from B at 19900")
        clearing.settle_at("19900")
        refusal = clearing.refuses(withdrawal(89 * MILLION + 1, "Ao", customer="CAROL"))
        assert "excess, 89000000," in refusal
        before = clearing.venue.work.units
        clearing.submit(withdrawal(89 * MILLION, "Ao", customer="CAROL"))
        return clearing.venue.work.units - before

    assert cost(5) == cost(50)
