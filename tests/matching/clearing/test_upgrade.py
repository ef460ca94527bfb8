"""An upgrade changes no position, and what was traded before it is booked as it would have been."""

from dataclasses import replace
from random import Random
from typing import Any

import pytest

from gateway.journal.packing import pack, unpack
from matching.base.old_decisions import LOGIC_VERSION
from matching.engine import Engine, new_engine
from matching.model.clearing.filings import Booking, Consent, DeclareCloseOut, GiveUp
from matching.model.commands import AdvanceRun, RunDue, SubmitClearingRequest, UpgradeLogic
from matching.model.operator_actions import BustTrade
from matching.model.orders import PositionEffect
from matching.model.reference_data import CloseOut
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD

ACCOUNTS = ("Ao", "Bo", "C")
NAMES = ("", "ALICE", "alice", "BOB")


def old_logic():
    """Ao closes by flag, and Bo nets."""
    clearing = ClearingRig()
    data = clearing.venue.reference_data
    accounts = [
        replace(each, close_out=CloseOut.AUTOMATIC) if each.id == "Bo" else each
        for each in data.accounts
    ]
    clearing.engine = new_engine(replace(data, accounts=tuple(accounts)), clearing.engine.time_ns)
    clearing.arrange("A", "B")
    clearing.arrange("B", "A")
    return clearing


def upgrade(clearing):
    clearing.execute(UpgradeLogic(LOGIC_VERSION))


def restart(clearing):
    venue = clearing.venue
    state = unpack(pack(export_venue(venue)), Any)
    clearing.engine = Engine(restore_venue(venue.reference_data, export_overrides(venue), state))


def positions(clearing):
    portfolios = clearing.venue.portfolios
    return [
        portfolios[name].held(GOLD, previous) for name in ACCOUNTS for previous in (False, True)
    ]


def books(clearing):
    tables = {
        "positions": ("account", "long", "short", "closed"),
        "customer-positions": ("account", "customer", "long", "short"),
    }
    return [clearing.history(table, *columns) for table, columns in tables.items()]


def file(clearing, request):
    """Gives its case, or None if it is refused."""
    told = clearing.execute(SubmitClearingRequest(request, "someone", "", "a test"))
    return next((fact[1] for fact in told.facts if fact[0] == "request accepted"), None)


def play(clearing, random, steps):
    """Whatever is refused is passed over."""
    for _ in range(steps):
        account, other = random.sample(ACCOUNTS, 2)
        lots, name, kind = random.randint(1, 6), random.choice(NAMES), random.random()
        if kind < 0.7:
            for own, side in zip((account, other), random.sample(("buy", "sell"), 2), strict=True):
                flag = random.choice(("", " to close"))
                text = f"O{random.getrandbits(40)} {side} {lots} @ 13000{flag}"
                customer = "" if own == "C" else random.choice(NAMES)
                clearing.enter(text, by=own[0], account=own, customer=customer)
        elif kind < 0.8:
            terms = {"account": "Ao", "symbol": GOLD, "lots": 1 + lots // 3, "customer": name}
            file(clearing, DeclareCloseOut(participant="A", **terms))
        elif kind < 0.93:
            giver, taker = random.sample("AB", 2)
            trade_id = max(clearing.venue.sink.last_trade_id - random.randrange(4), 1)
            case = file(clearing, GiveUp(participant=giver, trade_id=trade_id, lots=1, taker=taker))
            booking = Booking(f"{taker}o", random.choice(list(PositionEffect)), name)
            if case:
                file(clearing, Consent(participant=taker, case=case, booking=booking))
        else:
            bust(clearing, random)


def bust(clearing, random):
    clearing.take(BustTrade(clearing.venue.sink.last_trade_id - random.randrange(8)))


def play_until_upgrade(seed):
    """It stops in a session, after the close, after the roll, or at some step of the run."""
    clearing, random = old_logic(), Random(seed)
    play(clearing, random, 12)
    clearing.run_day()
    play(clearing, random, 15)
    moment = seed % 5
    if moment >= 1:
        clearing.move_to("2026-09-02 16:10")
    if moment >= 2:
        clearing.move_to("2026-09-02 17:10")
        play(clearing, random, 10)
    if moment >= 3:
        clearing.move_to("2026-09-02 17:59")
        while clearing.house.run is None:
            clearing.execute(RunDue(), clearing.venue.next_due_ns)
        for _ in range(random.randrange(5)):
            clearing.execute(AdvanceRun())
    return clearing, random


@pytest.mark.parametrize("seed", range(30))
def test_days_traded_under_the_old_logic_end_as_they_would_have(seed):
    (old, random), (new, same_random) = play_until_upgrade(seed), play_until_upgrade(seed)
    upgrade(new)
    for _ in range(4):
        assert positions(new) == positions(old)
        restart(new)
        assert positions(new) == positions(old)
        bust(old, random)
        bust(new, same_random)
    for clearing in (old, new):
        clearing.run_until("2026-09-04")
    assert books(new) == books(old)
    assert positions(new) == positions(old)


@pytest.mark.parametrize("seed", range(15))
def test_trading_goes_on_over_the_upgrade(seed):
    """The run itself checks that the ledger comes to the positions that were followed live."""
    clearing, random = play_until_upgrade(seed)
    upgrade(clearing)
    for _ in range(4):
        play(clearing, random, 6)
        before = positions(clearing)
        restart(clearing)
        assert positions(clearing) == before
    clearing.run_until("2026-09-04")
    assert all(min(lots) >= 0 for lots in clearing.history("customer-positions", "long", "short"))


def test_an_unnamed_close_keeps_the_lots_that_it_took_until_it_is_busted():
    clearing = old_logic()
    clearing.cross("Ao buys 10 from C at 13000", customers=("ALICE", ""))
    clearing.run_day()
    close = clearing.cross("C buys 8 from Ao at 13000", close="Ao")
    upgrade(clearing)
    alice = clearing.venue.portfolios["Ao"].owner("ALICE")
    assert alice.held(GOLD, False) == positions(clearing)[0] == (2, 0)
    clearing.cross("C buys 2 from Ao at 13000", close="Ao", customers=("", "ALICE"))
    clearing.take(BustTrade(close))
    assert alice.held(GOLD, False) == positions(clearing)[0] == (8, 0)


def test_a_resting_close_stays_as_far_as_its_own_customer_has_lots():
    clearing = old_logic()
    clearing.cross("Ao buys 10 from C at 13000", customers=("ALICE", ""))
    clearing.cross("C buys 4 from Ao at 13000", close="Ao")
    for name, lots, customer in (("named", 4, "ALICE"), ("unnamed", 2, "")):
        text = f"{name} sell {lots} @ 13010 GTC to close"
        clearing.enter(text, by="A", account="Ao", customer=customer)
    upgrade(clearing)
    clearing.wait()  # Cancels are work that falls due at once.
    assert clearing.leaves() == {"named": 4}
    assert positions(clearing)[0] == (6, 0)


def test_lots_that_a_bust_gives_back_are_closed_under_the_name_that_they_had():
    clearing = old_logic()
    clearing.cross("Ao buys 3 from C at 13000", customers=(" alice ", ""))
    clearing.run_day()
    close = clearing.cross("C buys 3 from Ao at 13000", close="Ao")
    upgrade(clearing)
    clearing.take(BustTrade(close))
    clearing.cross("C buys 3 from Ao at 13000", close="Ao", customers=("", " alice "))
    assert positions(clearing)[0] == (0, 0)
