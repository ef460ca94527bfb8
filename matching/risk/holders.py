"""Whose positions are whose: a limit is on a holder, over all its accounts at all its brokers."""

from enum import StrEnum
from typing import Final, final

from matching.accounts.positions import Portfolio
from matching.model.reference_data import (
    Account,
    AccountKind,
    Intermediary,
    MemberAmendment,
    Participant,
    ParticipantType,
    ReferenceData,
)

GENERAL: Final = "general"
COMMERCIAL: Final = "commercial"
FUND: Final = "fund"
FOREIGN: Final = "foreign"
PARTICIPANT: Final = "participant"
MOST_FOLLOWED: Final = 100  # Each changed account is searched for among its holder's.


class HolderKind(StrEnum):
    CUSTOMER = "customer"
    OMNIBUS = "omnibus"  # The unnamed customers of an intermediary or a remote broker.
    INTERMEDIARY = "intermediary"
    FOREIGN_BROKER = "foreign-broker"
    MARKET_PARTICIPANT = "market-participant"
    BROKER_PARTICIPANT = "broker-participant"
    REMOTE_PARTICIPANT = "remote-participant"


@final
class Holder:
    def __init__(self, name: str, kind: HolderKind, categories: list[str]) -> None:
        self.id: Final = name
        self.kind: Final = kind
        self.categories: Final = categories  # The first that a product has a limit for applies.
        domestic = (HolderKind.MARKET_PARTICIPANT, HolderKind.BROKER_PARTICIPANT)
        self.is_domestic_participant: Final = kind in domestic
        self.is_participant: Final = kind in domestic or kind is HolderKind.REMOTE_PARTICIPANT
        self.may_hedge = self.is_participant
        self.own: Final[list[Portfolio]] = []
        self.counted: Final[list[Portfolio]] = []  # Its own and, unless pledged, its customers'.


@final
class Holders:
    def __init__(self, reference_data: ReferenceData, portfolios: dict[str, Portfolio]) -> None:
        self.by_id: Final = {each.id: _participant(each) for each in reference_data.participants}
        self.by_id.update({each.id: _intermediary(each) for each in reference_data.intermediaries})
        # An account's own holder, and then each firm whose limit it also counts towards.
        self.of_account: Final[dict[str, list[Holder]]] = {}
        # The ids under which a restriction on a holder reaches it, whatever has been pledged.
        self.ids_by_account: Final[dict[str, list[str]]] = {}
        self._participants: Final = {each.id: each for each in reference_data.participants}
        self._intermediaries: Final = {each.id: each for each in reference_data.intermediaries}
        for account in reference_data.accounts:
            self._add_account(account, portfolios[account.id])

    def follow(
        self,
        amendment: MemberAmendment,
        earlier: dict[str, Portfolio],
        portfolios: dict[str, Portfolio],
    ) -> bool:
        """Take in newcomers and new limits, which is quick. False if it must all be made afresh."""
        if amendment.intermediaries or len(amendment.accounts) > MOST_FOLLOWED:
            return False
        for name, firm in amendment.participants.items():
            if firm is None or name in self.by_id or name in earlier:
                return False
            self._participants[name] = firm
            self.by_id[name] = _participant(firm)
        for name, account in amendment.accounts.items():
            old = earlier.get(name)
            if account is None or (old is not None and ties_of(old.account) != ties_of(account)):
                return False
            if old is None:
                self._add_account(account, portfolios[name])
                continue
            holders = self.of_account[name]
            for counted in [holders[0].own, *[holder.counted for holder in holders]]:
                counted[counted.index(old)] = portfolios[name]
        return True

    def in_order(self) -> list[Holder]:
        return [self.by_id[name] for name in sorted(self.by_id)]

    def _add_account(self, account: Account, portfolio: Portfolio) -> None:
        is_firms_id = account.id in self._participants or account.id in self._intermediaries
        name = holder_id(account, is_firms_id)
        pledges: dict[str, bool] = {}
        if account.intermediary is not None:
            pledges[account.intermediary] = self._intermediaries[account.intermediary].pledged
        broker = self._participants.get(account.participant)
        if broker is not None and broker.type is ParticipantType.REMOTE_BROKER:
            pledges[broker.id] = broker.pledged

        holder = self.by_id.get(name)
        if holder is None:
            holder = self.by_id[name] = _customer(name, account, bool(pledges))
        if account.designated or account.category == COMMERCIAL:
            holder.may_hedge = True
        holder.own.append(portfolio)
        firms = [self.by_id[firm] for firm in pledges if not pledges[firm] and firm != name]
        holders = [holder, *firms]
        for each in holders:
            each.counted.append(portfolio)
        self.of_account[account.id] = holders
        self.ids_by_account[account.id] = [name, *pledges]


def ties_of(account: Account) -> tuple[str, AccountKind, str, str | None, str | None, bool]:
    """The terms that decide whose limits an account counts towards, and what restricts it."""
    return (
        account.participant,
        account.kind,
        account.category,
        account.holder,
        account.intermediary,
        account.designated,
    )


def holder_id(account: Account, has_firms_id: bool) -> str:
    if account.kind is AccountKind.HOUSE:
        return account.participant
    if account.holder is not None:
        return account.holder
    # A customer's account may share its broker's id, and is not the broker's own for that.
    return f"{account.id}/customer" if has_firms_id else account.id


def _participant(participant: Participant) -> Holder:
    if participant.type.is_remote():
        return Holder(participant.id, HolderKind.REMOTE_PARTICIPANT, [FOREIGN])
    if participant.type is ParticipantType.BROKER:
        return Holder(participant.id, HolderKind.BROKER_PARTICIPANT, [PARTICIPANT])
    return Holder(participant.id, HolderKind.MARKET_PARTICIPANT, [PARTICIPANT])


def _intermediary(intermediary: Intermediary) -> Holder:
    if intermediary.foreign:
        return Holder(intermediary.id, HolderKind.FOREIGN_BROKER, [FOREIGN, GENERAL])
    return Holder(intermediary.id, HolderKind.INTERMEDIARY, [GENERAL])


def _customer(name: str, account: Account, is_through_firm: bool) -> Holder:
    if account.kind.is_omnibus() and is_through_firm and account.holder is None:
        return Holder(name, HolderKind.OMNIBUS, [])
    if account.category == FUND:
        return Holder(name, HolderKind.CUSTOMER, [FUND, FOREIGN, GENERAL])
    return Holder(name, HolderKind.CUSTOMER, [account.category, GENERAL])
