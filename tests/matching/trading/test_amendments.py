"""A change of members while trading decides as wholly new reference data would."""

import random
from dataclasses import replace

import pytest

from gateway.journal.digests import state_digest
from matching.model.commands import AdoptReferenceData, AmendMembers
from matching.model.events import ReferenceDataRejected
from matching.model.reference_data import Account, AccountKind, Participant, amendment_between
from tests.support.core_rig import US, CoreRig


def edited(reference_data, dice):
    name = dice.choice("WXYZ")
    if dice.random() < 0.15:
        firms = {firm.id: firm for firm in reference_data.participants} | {name: Participant(name)}
        return replace(reference_data, participants=tuple(firms.values()))
    accounts = {account.id: account for account in reference_data.accounts}
    account = accounts.get(name, Account(name, US, AccountKind.CUSTOMER))
    accounts[name] = dice.choice(
        [
            None,
            replace(account, holder=dice.choice(["H", US, None])),
            *[replace(account, position_limits={"GOLD": dice.randrange(9)})] * 3,
        ]
    )
    return replace(reference_data, accounts=tuple(filter(None, accounts.values())))


def holders(venue):
    found = venue.compliance.context.holders.in_order()
    assert all(
        portfolio is venue.portfolios[portfolio.id]
        for each in found
        for portfolio in each.own + each.counted
    )
    return [(holder.id, holder.kind, [own.id for own in holder.counted]) for holder in found]


def is_refused(core, command):
    events = core.engine.execute(command, core.engine.time_ns)
    core.wait(0)
    return any(isinstance(event, ReferenceDataRejected) for event in events)


@pytest.mark.parametrize("seed", range(4))
def test_an_amendment_and_new_reference_data_leave_the_same_state(seed):
    dice, amended, adopted = random.Random(seed), CoreRig(), CoreRig()
    for step in range(40):
        reference_data = edited(amended.venue.reference_data, dice)
        change = AmendMembers(
            amendment_between(amended.venue.reference_data, reference_data), "", "", ""
        )
        assert is_refused(amended, change) == is_refused(
            adopted, AdoptReferenceData(reference_data)
        )
        order, account = f"O{step} buy {dice.randint(1, 4)} @ 13000", dice.choice("WX")
        outcomes = [core.enter(order, by=US, account=account) for core in (amended, adopted)]
        assert outcomes[0] == outcomes[1]
        assert holders(amended.venue) == holders(adopted.venue)
    assert state_digest(amended.venue) == state_digest(adopted.venue)
