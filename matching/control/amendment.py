"""Changing members while trading. Orders wait for it, so it touches only what it changes."""

from dataclasses import replace

from matching.accounts.positions import Portfolio, place_of_account
from matching.base.growth import stagger
from matching.base.ordered_lists import add_in_order, remove_in_order
from matching.base.rejects import Reject
from matching.base.work import ENTRY
from matching.clearing.due_work import follow_new_terms
from matching.control.adoption import admit_traders, adopt_limits
from matching.control.adoption_checks import check_members
from matching.control.recount import count_customers, review_orders
from matching.model.commands import AmendMembers, StageMembers
from matching.model.events import MembersAmended, ReferenceDataRejected
from matching.model.reference_data import (
    Account,
    Member,
    MemberAmendment,
    ReferenceData,
    amended,
    needs_idle,
)
from matching.model.staged_change import StagedPart
from matching.risk.holders import ties_of
from matching.state import Venue

MEMBER = 10 * ENTRY  # The work of changing one.


def amend_members(venue: Venue, command: AmendMembers) -> None:
    amendment, staged = command.amendment, venue.staged
    if command.is_staged:
        _release(venue, staged.parts.popleft())
    elif amendment.is_empty() or not _passes(venue, amendment):
        return
    staged.changes_firms |= bool(amendment.participants)
    staged.may_forbid_orders |= _may_forbid_orders(venue, amendment)
    earlier, changes_payers = _named_in(venue, amendment), _changes_payers(venue, amendment)
    _apply(venue, amendment)
    venue.sink.emit(MembersAmended(earlier, _named_in(venue, amendment)))
    staged.is_begun = command.is_staged and bool(staged.parts)
    if not staged.is_begun:
        _conclude(venue)
    elif changes_payers:  # Something may fall due before the last part.
        follow_new_terms(venue)
    venue.find_next_due()


def stage_members(venue: Venue, command: StageMembers) -> None:
    """The accounts that could later make the part unsound are kept unused from here on."""
    assert not venue.staged.is_begun
    if not _passes(venue, command.amendment):
        return
    known = venue.house.accounts
    reserved = [
        name
        for name, account in command.amendment.accounts.items()
        if name in known and needs_idle(known[name], account)
    ]
    for name in reserved:
        venue.portfolios[name].is_reserved = True
    venue.staged.parts.append(StagedPart(command.part, reserved))


def unstage_members(venue: Venue) -> None:
    assert not venue.staged.is_begun
    _release(venue, venue.staged.parts.pop())


def _release(venue: Venue, part: StagedPart) -> None:
    for name in part.reserved:
        venue.portfolios[name].is_reserved = False


def _passes(venue: Venue, amendment: MemberAmendment) -> bool:
    try:
        check_members(venue, amendment)
    except Reject as reject:
        venue.sink.emit(ReferenceDataRejected(reject))
        return False
    return True


def _conclude(venue: Venue) -> None:
    staged = venue.staged
    venue.settlement.adopt(venue.reference_data, venue.schedule, venue.trading_day)
    venue.compliance.release_blocks()
    if staged.changes_firms:
        follow_new_terms(venue)
    if staged.may_forbid_orders:
        venue.remove_forbidden_orders()
    staged.changes_firms = staged.may_forbid_orders = False


def _changes_payers(venue: Venue, amendment: MemberAmendment) -> bool:
    for name, firm in amendment.participants.items():
        old = venue.house.participants.get(name)
        if old and firm and (old.payments, old.clearers) != (firm.payments, firm.clearers):
            return True
    return False


def _named_in(venue: Venue, amendment: MemberAmendment) -> ReferenceData:
    """The reference data in force, with no other participants or accounts."""
    firms, accounts = venue.house.participants, venue.house.accounts
    return replace(
        venue.reference_data,
        participants=tuple(firms[name] for name in amendment.participants if name in firms),
        accounts=tuple(accounts[name] for name in amendment.accounts if name in accounts),
    )


def _apply(venue: Venue, amendment: MemberAmendment) -> None:
    old, compliance = venue.reference_data, venue.compliance
    venue.reference_data = new = replace(
        old,
        intermediaries=amended(old.intermediaries, amendment.intermediaries),
        traders=amended(old.traders, amendment.traders),
        limits=amendment.limits or old.limits,
    )
    adopt_limits(venue)
    holders, retied = compliance.context.holders, _retied(venue, amendment)
    for portfolio in retied:
        holders.remove(portfolio)
    _update(venue.house.participants, amendment.participants)
    holders.follow_firms(amendment)
    compliance.context.eligibility.follow_firms(amendment.participants)

    newcomers = [name for name in amendment.accounts if name not in venue.portfolios]
    for name, account in amendment.accounts.items():
        _amend_account(venue, name, account)
    venue.note_stp_accounts(list(amendment.accounts))
    for name, firm in amendment.participants.items():
        if firm is None:
            venue.house.accounts_of.pop(name, None)
        else:
            venue.house.accounts_of.setdefault(name, [])
    moved = dict.fromkeys([*[portfolio.id for portfolio in retied], *newcomers])
    for portfolio in _portfolios(venue, list(moved)):
        holders.add(portfolio)
    for name in amendment.accounts:
        if name not in moved:
            holders.replace(venue.portfolios[name])
        elif name not in venue.portfolios:
            holders.forget(name)
    holders.settle()
    if newcomers:
        stagger([venue.portfolios, venue.house.accounts, *holders.tables()], 2)
    for divided in count_customers(venue, _portfolios(venue, list(amendment.accounts))):
        review_orders(venue, divided)

    if amendment.traders:
        admit_traders(venue)
    if amendment.traders or compliance.dma.registers_any(amendment.accounts):
        compliance.adopt_traders(new)
    compliance.choose_checks()
    venue.work.add(MEMBER * (len(moved) + len(amendment.accounts) + len(amendment.participants)))


def _retied(venue: Venue, amendment: MemberAmendment) -> list[Portfolio]:
    """The accounts that may come under other holders, in order."""
    holders, known = venue.compliance.context.holders, venue.house.accounts
    names = [
        name
        for name, account in amendment.accounts.items()
        if name in known and (account is None or ties_of(account) != ties_of(known[name]))
    ]
    for firm in holders.firms_recast_by(amendment):
        names += [firm, *venue.house.accounts_of.get(firm, [])]
        names += [portfolio.id for portfolio in holders.accounts_held_by(firm)]
    return _portfolios(venue, list(dict.fromkeys(names)))


def _portfolios(venue: Venue, names: list[str]) -> list[Portfolio]:
    found = [venue.portfolios[name] for name in names if name in venue.portfolios]
    return sorted(found, key=place_of_account)


def _amend_account(venue: Venue, name: str, account: Account | None) -> None:
    house, portfolios = venue.house, venue.portfolios
    portfolio = portfolios.get(name)
    old_firm = None if portfolio is None else portfolio.participant
    new_firm = None if account is None else account.participant

    def place_of(other: str) -> int:
        return portfolios[other].place

    if old_firm is not None and old_firm != new_firm:
        remove_in_order(house.accounts_of[old_firm], name, place_of)
    if account is None:
        if portfolio is not None:
            venue.totals.close_account(portfolios.pop(name))
    else:
        portfolios[name] = venue.totals.open_account(account, portfolio)
    if new_firm is not None and new_firm != old_firm:
        add_in_order(house.accounts_of.setdefault(new_firm, []), name, place_of)
    _update(house.accounts, {name: account})


def _update(members: dict[str, Member], changes: dict[str, Member | None]) -> None:
    for name, member in changes.items():
        if member is None:
            members.pop(name, None)
        else:
            members[name] = member


def _may_forbid_orders(venue: Venue, amendment: MemberAmendment) -> bool:
    """A newcomer has no orders."""
    house = venue.house
    for name, account in amendment.accounts.items():
        earlier = house.accounts.get(name)
        if earlier is None or account is None:
            continue
        if ties_of(earlier) != ties_of(account):
            return True
        if earlier.position_limits != account.position_limits and venue.compliance.reviews_orders:
            positions = venue.portfolios[name].positions.values()
            if any(held.long.opening_lots or held.short.opening_lots for held in positions):
                return True
    for trader in venue.reference_data.traders if amendment.traders else ():
        successor = amendment.traders.get(trader.id)
        if successor is not None and successor.dma_accounts != trader.dma_accounts:
            return True
    return bool(amendment.intermediaries) or any(
        name in house.participants for name in amendment.participants
    )
