"""Whose margin meets whose loss in a broker's default, and what follows a customer that moves."""

from datetime import date

import pytest

from matching.model.clearing import directives as do
from matching.model.clearing.filings import PortCustomer
from tests.support.clearing_rig import ClearingRig, collateral_account

MILLION = 1_000_000
INSOLVENT = do.DeclareDefault(participant="A", insolvent=True)
SUBSTITUTED = do.CollateralSource.CUSTOMER_SUBSTITUTED


def omnibus(**millions):
    """ALICE is long 100 lots, which lose 90 million at 19,100."""
    clearing = ClearingRig(base="20000")
    for name, amount in millions.items():
        clearing.deposit("Ao", str(amount * MILLION), customer=name.strip("_"))
    clearing.cross("Ao buys 100 from B at 20000", customers=("ALICE", ""))
    return clearing


def port(clearing, account="Ao", to_account="Co", customer=""):
    filing = PortCustomer(
        participant="C", account=account, to_account=to_account, customer=customer
    )
    clearing.approve(clearing.submit(filing))


def outcome(clearing, *, tear_up=True):
    """In millions, by customer or else account: what was paid back, and what has moved to C."""
    if tear_up:
        clearing.submit(do.TearUp(participant="A"))
    clearing.run_day()
    clearing.submit(do.AllocateLoss(participant="A", weights={clearing.house.funds()[0]: 1}))
    assert not clearing.house.ledger.balances.get("porting")
    paid, moved = {}, {}
    for account, name, amount in clearing.history("claims", "account", "customer", "amount"):
        paid[name or account] = paid.get(name or account, 0) + int(amount) / MILLION
    for held in clearing.house.state.collateral_accounts.get(collateral_account("Co"), []):
        moved[held.customer] = moved.get(held.customer, 0) + int(held.quantity) / MILLION
    return paid, moved


@pytest.mark.parametrize("is_withheld", [False, True])
@pytest.mark.parametrize(
    ("deposits", "paid"),
    [
        ({"ALICE": 100, "BOB": 100}, {"ALICE": 10, "BOB": 100}),
        ({"ALICE": 50, "BOB": 150, "CAROL": 50}, {"BOB": 120, "CAROL": 40}),
        ({"ALICE": 50, "BOB": 100, "_": 30}, {"BOB": 90}),
    ],
)
def test_only_what_a_customers_own_margin_cannot_meet_is_shared(deposits, paid, is_withheld):
    clearing = omnibus(**deposits)
    if is_withheld:
        clearing.submit(INSOLVENT)
    clearing.run_day("19100")
    if not is_withheld:
        clearing.submit(INSOLVENT)
    assert outcome(clearing) == (paid, {})


def test_one_customers_gain_is_its_own_even_when_anothers_loss_equals_it():
    clearing = omnibus(ALICE=100, BOB=100)
    clearing.cross("B buys 100 from Ao at 20000", customers=("", "BOB"))
    clearing.run_day("20000")
    clearing.submit(INSOLVENT)
    clearing.run_day("19100")
    assert outcome(clearing) == ({"ALICE": 10, "BOB": 190}, {})


@pytest.mark.parametrize(
    ("alices", "mover", "paid", "moved"),
    [
        (100, "ALICE", {"BOB": 100, "CAROL": 100}, {"ALICE": 10}),
        (100, "BOB", {"ALICE": 10, "CAROL": 100}, {"BOB": 100}),
        (100, "", {}, {"ALICE": 10, "BOB": 100, "CAROL": 100}),
        (50, "BOB", {"CAROL": 80}, {"BOB": 80}),
    ],
)
def test_a_customer_moves_with_what_it_would_be_paid_back(alices, mover, paid, moved):
    clearing = omnibus(ALICE=alices, BOB=100, CAROL=100)
    clearing.run_day("19100")
    clearing.submit(INSOLVENT)
    port(clearing, customer=mover)
    assert outcome(clearing, tear_up=mover == "BOB") == (paid, moved)


def test_a_customer_cannot_withdraw_what_its_own_loss_needs():
    clearing = omnibus(ALICE=100, BOB=100)
    clearing.cross("B buys 100 from Ao at 19100", close="Ao B", customers=("", "ALICE"))
    terms = {"collateral_account": collateral_account("Ao"), "customer": "ALICE"}
    for _ in ("before the run", "after it"):
        refusal = clearing.refuses(do.WithdrawCollateral(quantity="10000001", **terms))
        assert "90000000 for its own losses" in refusal
        clearing.run_day()


def test_substituted_margin_follows_its_customer_less_its_loss():
    clearing = ClearingRig(base="20000")
    clearing.deposit("Ac", "12000000", source=SUBSTITUTED, received="10000000")
    clearing.cross("Ac buys 10 from B at 20000")
    clearing.run_day("19900")
    clearing.submit(INSOLVENT)
    port(clearing, "Ac")
    (held,) = clearing.house.state.collateral_accounts[collateral_account("Co")]
    assert (held.source, held.received) == (SUBSTITUTED, 9 * MILLION)
    assert outcome(clearing, tear_up=False) == ({}, {"Ac": 9})


def test_a_customer_that_moves_takes_only_its_share_of_substitutes_that_have_fallen():
    clearing = ClearingRig("odex", symbol="GOLDR")
    clearing.submit(do.ListAsset(asset="S", kind=do.AssetKind.SHARE, percent="100"))
    clearing.submit(do.PriceAsset(asset="S", day=date(2026, 8, 27), price="10"))
    terms = {"source": SUBSTITUTED, "received": "10000000"}
    clearing.deposit("Ac", "1000000", asset="S", **terms)
    clearing.deposit("Ao", "10000000", customer="BOB", **terms)
    clearing.submit(do.PriceAsset(asset="S", day=date(2026, 8, 28), price="6"))
    clearing.submit(INSOLVENT)
    port(clearing, "Ac")
    assert outcome(clearing, tear_up=False)[1] == {"Ac": 8}
    claims = clearing.history("claims", "account", "kind", "amount")
    assert [claim for claim in claims if claim[1] != "guarantee-deposit"] == [
        ("Ao", "substituted-margin", "8000000")
    ]
    assert {claim[0] for claim in claims if claim[1] == "guarantee-deposit"} == {"Ac", "Ao"}
