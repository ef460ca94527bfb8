"""Each named customer of an omnibus account has its own lots and its own limit."""

from dataclasses import replace

import pytest

from matching.base.old_decisions import LOGIC_VERSION
from matching.engine import new_engine
from matching.model.clearing import directives, filings
from matching.model.commands import UpgradeLogic
from matching.model.member_actions import BarOrders, CloseOnly, Party, SetHolderLimit
from matching.model.operator_actions import BustTrade
from matching.model.reference_data import Account, AccountKind, CloseOut, Intermediary
from tests.support.clearing_rig import ClearingRig, collateral_account
from tests.support.core_rig import GOLD


def rice(at="2026-09-01 09:30", intermediaries=(), **terms):
    clearing = ClearingRig("odex", symbol="RICE-202610", base="20000", at=at)
    return with_omnibus(clearing, intermediaries, **terms)


def with_omnibus(clearing, intermediaries=(), **terms):
    accounts = clearing.venue.reference_data.accounts
    changed = [replace(each, **terms) if each.id == "Ao" else each for each in accounts]
    clearing.adopt(accounts=tuple(changed), intermediaries=intermediaries)
    return clearing


def order(clearing, customer, text, account="Ao"):
    name = f"O{clearing.venue.sink.last_exec_id}"
    told = clearing.enter(f"{name} {text}", by=account[0], account=account, customer=customer)
    return told.refusal_text


def customers(clearing):
    clearing.run_day()
    rows = clearing.report("customer-positions", account="Ao")
    return {row["customer"]: (row["long"], row["short"]) for row in rows}


def test_a_customer_closes_only_its_own_lots():
    clearing = ClearingRig()
    clearing.cross("Ao buys 5 from B at 13000", customers=("ALICE", ""))
    for _ in ("today", "tomorrow"):
        refusal = order(clearing, "BOB", "sell 5 @ 13000 to close")
        assert "customer BOB of account Ao is long 0" in refusal
        assert "name the customer" in order(clearing, "", "sell 5 @ 13000 to close")
        assert customers(clearing) == {"ALICE": (5, 0)}
    assert order(clearing, "ALICE", "sell 5 @ 13000 to close") is None


def test_an_account_that_nets_offsets_each_customer_alone():
    clearing = with_omnibus(ClearingRig(), close_out=CloseOut.AUTOMATIC)
    clearing.cross("Ao buys 5 from B at 13000", customers=("ALICE", ""))
    clearing.cross("B buys 4 from Ao at 13000", customers=("", "BOB"))
    clearing.cross("B buys 2 from Ao at 13000", customers=("", "ALICE"))
    assert customers(clearing) == {"ALICE": (3, 0), "BOB": (0, 4)}


def test_a_bust_leaves_other_customers_lots_alone():
    clearing = ClearingRig()
    clearing.cross("Ao buys 5 from B at 13000", customers=("ALICE", ""))
    opening = clearing.cross("Ao buys 5 from B at 13000", customers=("BOB", ""))
    clearing.cross("B buys 5 from Ao at 13000", close="Ao", customers=("", "BOB"))
    clearing.take(BustTrade(opening))
    assert customers(clearing) == {"ALICE": (5, 0), "BOB": (0, 5)}


def test_a_forced_close_is_shared_among_the_customers():
    clearing = ClearingRig()
    for name, lots in (("ALICE", 6), ("BOB", 2)):
        clearing.cross(f"Ao buys {lots} from B at 13000", customers=(name, ""))
    clearing.submit(directives.Unwind(symbol=GOLD, lots=4))
    assert customers(clearing) == {"ALICE": (3, 0), "BOB": (1, 0)}


@pytest.mark.parametrize(
    ("terms", "firm"),
    [
        ({}, "A"),
        ({"intermediaries": (Intermediary("I", pledged=True),), "intermediary": "I"}, "I"),
        ({"intermediaries": (Intermediary("I", pledged=True),), "holder": "I"}, "I"),
    ],
)
def test_each_has_its_own_limit_and_is_reported(terms, firm):
    clearing = rice(**terms)
    for name in ("ALICE", "BOB"):
        clearing.cross("Ao buys 200 from B at 20000", customers=(name, ""))
    assert order(clearing, "BOB", "buy 151 @ 19990") == (
        f"position limit of 350 lots in RICE-202610 for holder {firm}:BOB (general, rank 1): "
        "long 200, working 0, requested 151"
    )
    assert order(clearing, "BOB", "buy 350 @ 19990", "Bo") is None  # Another firm's BOB.
    clearing.run_day()
    reported = [row["holder"] for row in clearing.report("large-positions", long=200)]
    assert reported == [f"{firm}:ALICE", f"{firm}:BOB"]


def test_an_intermediary_with_no_pledge_is_still_limited_as_a_whole():
    clearing = rice(intermediaries=(Intermediary("I"),), intermediary="I")
    clearing.cross("Ao buys 200 from B at 20000", customers=("ALICE", ""))
    assert "for holder I " in order(clearing, "BOB", "buy 200 @ 19990")


def test_a_customer_with_an_account_of_its_own_is_one_holder():
    clearing = rice()
    clearing.cross("Ao buys 200 from B at 20000", customers=("Ac", ""))
    assert "long 200" in order(clearing, "", "buy 151 @ 19990", "Ac")
    clearing.take(BarOrders(Party(holder="Ac")))
    assert "is barred" in order(clearing, "Ac", "buy 1 @ 19990")


def test_the_operator_restricts_one_customer_or_the_whole_account():
    clearing = rice()
    clearing.take(BarOrders(Party(holder="A:ALICE")))
    clearing.take(SetHolderLimit("Ao", 10))
    assert "customer ALICE of account Ao is barred" in order(clearing, "ALICE", "buy 1 @ 19990")
    assert order(clearing, "BOB", "buy 6 @ 19990") is None
    assert "limit of 10 lots" in order(clearing, "CAROL", "buy 6 @ 19990")


def test_a_roll_blocks_only_the_customer_that_it_leaves_over():
    clearing = rice("2026-09-30 09:30")
    clearing.cross("Ao buys 250 from B at 20000", customers=("ALICE", ""))
    clearing.run_day()
    assert "by roll: holder A:ALICE" in order(clearing, "ALICE", "sell 1 @ 20010")
    assert order(clearing, "BOB", "buy 1 @ 19990") is None


def test_an_upgrade_divides_the_account_and_cancels_a_close_of_anothers_lots():
    clearing = ClearingRig()
    clearing.engine = new_engine(clearing.venue.reference_data, clearing.engine.time_ns)
    clearing.cross("Ao buys 5 from B at 13000", customers=("ALICE", ""))
    clearing.run_day()
    clearing.cross("Ao buys 1 from B at 13000", customers=("BOB", ""))
    assert order(clearing, "BOB", "sell 5 @ 13010 to close") is None
    clearing.execute(UpgradeLogic(LOGIC_VERSION))
    assert list(clearing.leaves().values()) == [1]
    assert customers(clearing) == {"ALICE": (5, 0), "BOB": (1, 0)}


def withdrawal(customer):
    return directives.WithdrawCollateral(
        collateral_account=collateral_account("Ao"), quantity="1", customer=customer
    )


@pytest.mark.parametrize("name", ["ALICE ", "\u3000ALICE", "\uff21LICE", "alice"])
def test_another_spelling_passes_no_limit_or_bar(name):
    clearing = rice()
    clearing.cross("Ao buys 350 from B at 20000", customers=("ALICE", ""))
    assert "for holder A:ALICE" in order(clearing, name, "buy 1 @ 19990")
    clearing.take(BarOrders(Party(holder=f"A:{name}")))
    for typed in (name, "ALICE"):
        assert "is barred" in order(clearing, typed, "sell 1 @ 20010")


def test_space_and_width_share_lots_and_deposits_but_case_does_not():
    clearing = ClearingRig()
    clearing.cross("Ao buys 1 from B at 13000", customers=("ｶﾞｸ ", ""))
    clearing.cross("Ao buys 2 from B at 13000", customers=("ガク", ""))
    clearing.cross("Ao buys 4 from B at 13000", customers=("bob", ""))
    trade = clearing.cross("A buys 8 from B at 13000")
    to = filings.Booking("Ao", customer=" BOB")
    clearing.submit(filings.CorrectAccount(participant="A", trade_id=trade, booking=to))
    clearing.deposit("Ao", "1", customer="EVE ")
    clearing.submit(withdrawal("\uff25VE"))
    assert customers(clearing) == {"ガク": (3, 0), "bob": (4, 0), "BOB": (8, 0)}


def test_names_stored_before_an_upgrade_keep_their_lots_and_deposits():
    clearing = ClearingRig()
    clearing.engine = new_engine(clearing.venue.reference_data, clearing.engine.time_ns)
    for name in ("ALICE ", "BOB", "BOB "):
        clearing.cross("Ao buys 2 from B at 13000", customers=(name, ""))
    clearing.deposit("Ao", "1", customer="EVE ")
    clearing.execute(UpgradeLogic(LOGIC_VERSION))
    for name in ("ALICE ", "ALICE", "BOB", "BOB "):
        clearing.cross("B buys 1 from Ao at 13000", close="Ao", customers=("", name))
    clearing.submit(withdrawal("EVE"))
    assert customers(clearing) == {"BOB": (1, 0), "BOB ": (1, 0)}


ALICES = Account("NEW", "A", AccountKind.CUSTOMER, holder="ALICE")


def changed(accounts, name, **terms):
    return [replace(each, **terms) if each.id == name else each for each in accounts]


@pytest.mark.parametrize(
    ("holder", "change"),
    [
        ("A:ALICE", lambda accounts: [*accounts, ALICES]),
        ("A:ALICE", lambda accounts: changed(accounts, "Ac", holder="alice")),
        ("A:ALICE", lambda accounts: changed(accounts, "Ao", intermediary="I")),
        ("A:ALICE", lambda accounts: changed(accounts, "Ao", holder="H")),
        ("Ac", lambda accounts: changed(accounts, "Ac", holder="H")),
        ("Ac", lambda accounts: [each for each in accounts if each.id != "Ac"]),
    ],
)
def test_no_change_of_accounts_lifts_a_restriction(holder, change):
    clearing = rice(intermediaries=(Intermediary("I"),))
    accounts = clearing.venue.reference_data.accounts
    clearing.take(SetHolderLimit(holder, 5))
    assert "escape restriction 1" in clearing.adopt(accounts=tuple(change(accounts))).refusal_text
    harmless = (*changed(accounts, "Ad", holder="H"), replace(ALICES, holder="BOB"))
    assert clearing.adopt(accounts=harmless).refusal_text is None


@pytest.mark.parametrize(
    ("party", "to", "passes"),
    [
        (Party(participant="A"), "Ac", True),
        (Party(holder="Ac"), "Ac", True),
        (Party(account="Ac"), "Ac", False),
        (Party(participant="A"), "Ad", False),
    ],
)
def test_a_close_only_party_may_rebook_within_one_holder(party, to, passes):
    clearing = rice()
    trade = clearing.cross("Ao buys 350 from B at 20000", customers=("Ac", ""))
    clearing.take(CloseOnly(party))
    filing = filings.CorrectAccount(participant="A", trade_id=trade, booking=filings.Booking(to))
    assert clearing.submit(filing) if passes else "close-only" in clearing.refuses(filing)
