"""Each named customer of an omnibus account has its own lots and its own limit."""

from dataclasses import replace

import pytest

from matching.base.old_decisions import LOGIC_VERSION
from matching.engine import new_engine
from matching.model.clearing import directives
from matching.model.commands import UpgradeLogic
from matching.model.member_actions import BarOrders, Party, SetHolderLimit
from matching.model.operator_actions import BustTrade
from matching.model.reference_data import CloseOut, Intermediary
from tests.support.clearing_rig import ClearingRig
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
