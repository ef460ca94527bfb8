"""A change of members while trading decides as wholly new reference data would."""

import random
from dataclasses import replace

import pytest

from gateway.journal.digests import state_digest
from matching.model.commands import AdoptReferenceData, AmendMembers
from matching.model.events import ReferenceDataRejected
from matching.model.reference_data import (
    Account,
    AccountKind,
    Intermediary,
    Participant,
    ParticipantType,
    amendment_between,
)
from tests.support.core_rig import US, CoreRig

ACCOUNTS = ["W", *(f"K{number}" for number in range(30))]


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


def recast(reference_data, dice):
    """Any change of firms, or of whose an account is."""
    firms = {firm.id: firm for firm in reference_data.participants}
    accounts = {account.id: account for account in reference_data.accounts}
    others = {each.id: each for each in reference_data.intermediaries}
    for _ in range(dice.randint(1, 3)):
        roll, name = dice.random(), dice.choice("HWP")
        if roll < 0.2:
            clearers = dice.choice([{}, {"metals": dice.choice("HWP")}])
            kind, flags = dice.choice(list(ParticipantType)), [dice.random() < 0.5 for _ in "ab"]
            firms[name] = Participant(
                name, kind, clearers=clearers, pledged=flags[0], clears_for_others=flags[1]
            )
        elif roll < 0.3 and all(account.participant != name for account in accounts.values()):
            firms.pop(name, None)
        elif roll < 0.4:
            name = dice.choice("IJ")
            others[name] = Intermediary(name, dice.random() < 0.5, dice.random() < 0.5)
        elif roll < 0.5:
            accounts.pop(dice.choice(ACCOUNTS), None)
        else:
            name = dice.choice(ACCOUNTS)
            accounts[name] = Account(
                name,
                dice.choice(list(firms)),
                dice.choice(list(AccountKind)),
                dice.choice(["general", "commercial", "fund"]),
                holder=dice.choice([None, "H", "H", "H", "h", "I", "W", US]),
                intermediary=dice.choice([None, *others]),
                self_trade_prevention=dice.random() < 0.5,
            )
    return replace(
        reference_data,
        participants=tuple(firms.values()),
        accounts=tuple(accounts.values()),
        intermediaries=tuple(others.values()),
    )


def totals(portfolios):
    """The lots working, and the firms that they come through."""
    held = [position for each in portfolios for position in each.positions.values()]
    firms = {each.account.intermediary or each.participant for each in portfolios}
    return sum(position.long.opening_lots for position in held), firms


def derived(venue):
    """All that is worked out from the members."""
    compliance = venue.compliance
    holders, eligibility = compliance.context.holders, compliance.context.eligibility

    def ids(lists):
        return {key: [each.id for each in items] for key, items in lists.items() if items}

    return (
        {
            name: (each.kind, each.categories, each.may_hedge, each.has_customers)
            for name, each in holders.by_id.items()
        },
        ids({name: each.own for name, each in holders.by_id.items()}),
        {name: {own.id for own in each.counted} for name, each in holders.by_id.items()},
        (ids(holders.of_account), holders._omnibus),
        all(each is holders.by_id[each.id] for own in holders.of_account.values() for each in own),
        {name: sorted(own) for name, own in ids(holders._customers).items()},
        holders.ids_by_account,
        (eligibility.obstacles, eligibility._closing_obstacles, eligibility._own_account_only),
        {name: totals(holder.counted_lots()) for name, holder in holders.by_id.items()},
        (venue.house.accounts_of, venue.stp_accounts, venue.reference_data),
        [(each.account, each.customers is None) for each in venue.portfolios.values()],
    )


@pytest.mark.parametrize("seed", range(4))
def test_all_that_follows_from_the_members_is_as_if_it_were_made_afresh(seed):
    dice, amended, adopted = random.Random(seed), CoreRig(), CoreRig()
    refused = 0
    for step in range(200):
        old = amended.venue.reference_data
        new = recast(old, dice)
        change = amendment_between(old, new)
        if is_refused(amended, AmendMembers(change, "", "", "")):
            assert is_refused(adopted, AdoptReferenceData(new))
            refused += 1
            continue
        assert not is_refused(adopted, AdoptReferenceData(amended.venue.reference_data))
        assert amendment_between(adopted.venue.reference_data, new).is_empty()
        order, account = f"O{step} buy 1 @ 13000", dice.choice(ACCOUNTS[:10])
        outcomes = [core.enter(order, by=US, account=account) for core in (amended, adopted)]
        assert outcomes[0] == outcomes[1]
        assert derived(amended.venue) == derived(adopted.venue)
    assert 0 < refused < 150
