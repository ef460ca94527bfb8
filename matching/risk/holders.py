"""Whose positions are whose: a limit is on a holder, over all its accounts at all its brokers.

A named customer of an omnibus account is a holder too. Customers come and go with their lots, so
a holder that involves any is put together when it is asked for.
"""

from enum import StrEnum
from typing import Any, Final, final

from matching.accounts.positions import LEAST_LISTED_LOTS, AllPositions, Portfolio, place_of_account
from matching.accounts.totals import AccountGroup
from matching.base.names import holder_name
from matching.base.ordered_lists import add_in_order, remove_in_order
from matching.base.work import LOOK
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
SEPARATOR: Final = ":"  # In a named customer's id, as in `B1:ALICE`.
_NO_ACCOUNTS: Final = AccountGroup()
_NO_OWNERS: Final[list[Portfolio]] = []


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
        self.kind = kind
        self.categories = categories  # The first that a product has a limit for applies.
        domestic = (HolderKind.MARKET_PARTICIPANT, HolderKind.BROKER_PARTICIPANT)
        self.is_domestic_participant: Final = kind in domestic
        self.is_participant: Final = kind in domestic or kind is HolderKind.REMOTE_PARTICIPANT
        self.may_hedge = self.is_participant
        self.has_customers = False  # Whose named lots its rulebook limit leaves out.
        # How many of its accounts make each of those two true.
        self.hedging_accounts = 0
        self.divided_accounts = 0
        self.first_place = 0  # A customer is what its first account says.
        self.group = _NO_ACCOUNTS  # Its own accounts.
        self.clients = _NO_ACCOUNTS  # Of an intermediary or a remote broker: its customers'.
        self.counts_clients = False  # Towards its limit, which they do unless it has pledged.
        self.named = _NO_OWNERS  # Its lots in omnibus accounts that are not its own.
        self.is_untagged = False  # Whether only the untagged lots of its accounts count.

    @property
    def own(self) -> list[Portfolio]:
        accounts = sorted(self.group.accounts.values(), key=place_of_account)
        return [each.owner("") if self.is_untagged else each for each in accounts] + self.named

    @property
    def counted(self) -> list[Portfolio]:
        return self.own + list(self.clients.accounts.values()) if self.counts_clients else self.own

    def own_lots(self) -> list[Portfolio]:
        """A few portfolios that add up to the same as `own`."""
        lots = self.group.untagged_lots() if self.is_untagged else self.group.lots()
        return lots + self.named if self.named else lots

    def counted_lots(self) -> list[Portfolio]:
        return self.own_lots() + self.clients.lots() if self.counts_clients else self.own_lots()

    def view(self, categories: list[str]) -> "Holder":
        """The same holder and accounts, for the caller to narrow or add to."""
        holder = Holder(self.id, self.kind, categories)
        holder.may_hedge, holder.group = self.may_hedge, self.group
        return holder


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
        self._portfolios: Final = portfolios
        self._omnibus: Final[dict[str, list[str]]] = {}  # Accounts, by who names their customers.
        self._customers: Final[dict[str, list[Holder]]] = {}  # With accounts, by `holder_name`.
        self._joint: Final[dict[str, None]] = {}  # Holders of an omnibus account, or of many.
        self._most_accounts = 1  # Of any other holder.
        self._unsettled: Final[list[Holder]] = []  # Customers that have lost their first account.
        for account in reference_data.accounts:
            portfolios[account.id].keep_firms_total()
            self.add(portfolios[account.id])

    # A change of members removes the accounts that it reties, follows the firms, adds those
    # accounts again, and settles. That leaves what making it all afresh would.

    def firms_recast_by(self, amendment: MemberAmendment) -> list[str]:
        """Those that would come, go, or become another kind of holder."""
        firms, others = self._participants, self._intermediaries
        return [
            name
            for name, firm in amendment.participants.items()
            if _cast(firm) != _cast(firms.get(name))
        ] + [name for name, other in amendment.intermediaries.items() if other != others.get(name)]

    def follow_firms(self, amendment: MemberAmendment) -> None:
        recast = self.firms_recast_by(amendment)
        for name, firm in amendment.participants.items():
            if firm is None:
                self._participants.pop(name, None)
            else:
                self._participants[name] = firm
        for name, intermediary in amendment.intermediaries.items():
            if intermediary is None:
                self._intermediaries.pop(name, None)
            else:
                self._intermediaries[name] = intermediary
        for name in recast:
            if name in self._intermediaries:
                self.by_id[name] = _intermediary(self._intermediaries[name])
            elif name in self._participants:
                self.by_id[name] = _participant(self._participants[name])
            else:
                self.by_id.pop(name, None)

    def add(self, portfolio: Portfolio) -> None:
        account, pledges = portfolio.account, self._pledges(portfolio.account)
        name = holder_id(account, self._is_firm(account.id))
        holder = self.by_id.get(name)
        if holder is None:
            holder = self.by_id[name] = _customer(name, account, bool(pledges))
            holder.first_place = portfolio.place
            self._customers.setdefault(holder_name(name), []).append(holder)
        elif portfolio.place < holder.first_place:
            self._unsettled.append(holder)
        if holder.group is _NO_ACCOUNTS:
            holder.group = AccountGroup()
        holder.group.add(portfolio)
        if portfolio.is_omnibus or holder.group.is_large():
            self._joint[name] = None
        else:
            self._most_accounts = max(self._most_accounts, len(holder.group.accounts))
        if portfolio.is_omnibus:
            add_in_order(self._omnibus.setdefault(_scope(account), []), account.id, self._place_of)
        self._count(holder, account, 1)
        firms = [self.by_id[firm] for firm in pledges if firm != name]
        for firm in firms:
            if firm.clients is _NO_ACCOUNTS:
                firm.clients, firm.counts_clients = AccountGroup(), not pledges[firm.id]
            firm.clients.add(portfolio)
        self.of_account[account.id] = [holder, *[firm for firm in firms if firm.counts_clients]]
        self.ids_by_account[account.id] = [name, *pledges]

    def remove(self, portfolio: Portfolio) -> None:
        """Then `add` it or its successor again, or `forget` it."""
        account, holder = portfolio.account, self.of_account[portfolio.id][0]
        for group in self._groups_of(portfolio.id):
            group.remove(portfolio)
        portfolio.keep_firms_total()
        self._count(holder, account, -1)
        if portfolio.is_omnibus:
            remove_in_order(self._omnibus[_scope(account)], account.id, self._place_of)
            if not self._omnibus[_scope(account)]:
                del self._omnibus[_scope(account)]
        if portfolio.place == holder.first_place:
            self._unsettled.append(holder)
        if not holder.group.accounts:
            self._joint.pop(holder.id, None)
        if not (holder.group.accounts or self._is_firm(holder.id)):
            del self.by_id[holder.id]
            self._customers[holder_name(holder.id)].remove(holder)
            if not self._customers[holder_name(holder.id)]:
                del self._customers[holder_name(holder.id)]

    def forget(self, account: str) -> None:
        self.of_account.pop(account, None)
        self.ids_by_account.pop(account, None)

    def replace(self, portfolio: Portfolio) -> None:
        """It has taken over from one with the same ties."""
        for group in self._groups_of(portfolio.id):
            group.replace(portfolio)

    def settle(self) -> None:
        for holder in dict.fromkeys(self._unsettled):
            if holder.group.accounts:
                first = min(holder.group.accounts.values(), key=place_of_account)
                like = _customer(holder.id, first.account, len(self.ids_by_account[first.id]) > 1)
                holder.kind, holder.categories = like.kind, like.categories
                holder.first_place = first.place
        self._unsettled.clear()

    def tables(self) -> list[dict[str, Any]]:
        """Those that grow with the accounts."""
        return [self.by_id, self.of_account, self.ids_by_account, self._customers]

    def of(self, owner: Portfolio) -> list[Holder]:
        """The owner's own holder, and then each whose limit it also counts towards."""
        holders = self.of_account[owner.id]
        if not self._omnibus:
            return holders
        first = holders[0]
        is_divided = owner.is_customer and first.has_customers
        # An individual limit on the account's holder still covers all of the account.
        rest = [_whole(first), *holders[1:]] if is_divided else holders[1:]
        if not owner.customer:
            return [self._complete(first), *rest]
        named = self._named(owner.account, owner.customer)
        return [named, *rest] if is_divided or named.id == first.id else [named, *holders]

    def id_of(self, owner: Portfolio) -> str:
        if not owner.customer:
            return self.of_account[owner.id][0].id
        scope = _scope(owner.account)
        known = self._known(scope, owner.customer)
        return _id(scope, owner.customer) if known is None else known.id

    def find(self, name: str) -> Holder | None:
        holder = self.by_id.get(name)
        if holder is not None:
            return self._complete(holder)
        accounts, customer = self.accounts_naming(name), ""
        for portfolio in accounts:
            customer = name[len(_scope(portfolio.account)) + 1 :]
            if not all(own.is_idle() for own in portfolio.owners_named(holder_name(customer))):
                return self._named(portfolio.account, customer)
        return self._named(accounts[0].account, customer) if accounts else None

    def accounts_naming(self, name: str) -> list[Portfolio]:
        """The omnibus accounts in which the holder with this id would be a named customer."""
        parts = name.split(SEPARATOR)
        for place in range(1, len(parts)):
            scope, customer = SEPARATOR.join(parts[:place]), SEPARATOR.join(parts[place:])
            if customer.strip() and scope in self._omnibus and not self._known(scope, customer):
                return [self._portfolios[account] for account in self._omnibus[scope]]
        return []

    def is_held_by(self, holder: str, owner: Portfolio) -> bool:
        """Whether a restriction on the holder with that id reaches the owner."""
        if holder in self.ids_by_account[owner.id]:
            return True
        return owner.customer != "" and holder == self.id_of(owner)

    def owners_held_by(self, holder: str) -> list[Portfolio]:
        """Those that it reaches, with the name that it has in each omnibus account, used or not."""
        owners = self.accounts_held_by(holder)
        for scope, accounts in self._omnibus.items():
            name = holder.removeprefix(scope + SEPARATOR)
            named = [self._portfolios[account].owner(name) for account in accounts]
            owners += [own for own in named if own.customer and self.id_of(own) == holder]
        return owners

    def accounts_held_by(self, name: str) -> list[Portfolio]:
        holder = self.by_id.get(name)
        if holder is None:
            return []
        return [*holder.group.accounts.values(), *holder.clients.accounts.values()]

    def accounts_of_customer(self, name: str) -> list[Portfolio]:
        """Those of every holder whose id has this `holder_name`."""
        return [portfolio for holder in self._customers.get(name, []) for portfolio in holder.own]

    def lots_held_by(self, name: str) -> list[Portfolio]:
        """A few portfolios that add up to the same as those accounts."""
        holder = self.by_id.get(name)
        return [] if holder is None else holder.group.lots() + holder.clients.lots()

    def firms(self) -> list[str]:
        return [*self._participants, *self._intermediaries]

    def perhaps_over(self, positions: AllPositions, symbol: str, lots: int) -> list[str]:
        """The ids of all but the firms that hold more than that on a side, among some others.

        A holder that is over it, and has at most so many owners, has one with a share of it.
        """
        most_omnibus = max([len(accounts) for accounts in self._omnibus.values()], default=0)
        share = lots // (self._most_accounts + most_omnibus * positions.most_spellings) + 1
        if share < LEAST_LISTED_LOTS:
            accounts = [each for each in self._portfolios.values() if symbol in each.positions]
            owners = [own for each in accounts for own in each.owners() if symbol in own.positions]
        else:
            owners = positions.owners_with(symbol, share)
        positions.work.add(len(owners) * LOOK)
        owners = [owner for owner in owners if max(owner.held(symbol, False)) >= share]
        return [*self._joint, *[self.id_of(owner) for owner in owners]]

    def in_order(self) -> list[Holder]:
        names = set(self.by_id)
        for accounts in self._omnibus.values():
            for account in accounts:
                names.update(self.named_in(self._portfolios[account]))
        found = [self.find(name) for name in sorted(names)]
        return [holder for holder in found if holder is not None]

    def named_in(self, portfolio: Portfolio) -> list[str]:
        """The ids of the named customers that have lots or orders in the account."""
        return [self.id_of(own) for own in portfolio.owners() if own.customer and not own.is_idle()]

    def _known(self, scope: str, customer: str) -> Holder | None:
        """The customer of that name that has an account of its own with that firm, if any."""
        found: Holder | None = None
        for holder in self._customers.get(holder_name(customer), []):
            if holder.kind is not HolderKind.CUSTOMER or holder.has_customers:
                continue
            if any(_firm(portfolio.account) == scope for portfolio in holder.own_lots()):
                if holder.id == customer:
                    return holder
                found = holder if found is None or holder.id < found.id else found
        return found

    def _named(self, account: Account, customer: str) -> Holder:
        scope = _scope(account)
        known = self._known(scope, customer)
        if known is not None:
            return self._complete(known)
        holder = _customer(_id(scope, customer), account, False)
        holder.may_hedge = account.designated or account.category == COMMERCIAL
        holder.named = self._lots_named(scope, customer)
        return holder

    def _lots_named(self, scope: str, customer: str) -> list[Portfolio]:
        accounts = [self._portfolios[account] for account in self._omnibus.get(scope, [])]
        if accounts:
            accounts[0].all_positions.work.add(len(accounts) * LOOK)
        name = holder_name(customer)
        return [owner for each in accounts for owner in each.owners_named(name)]

    def _complete(self, holder: Holder) -> Holder:
        """Without its customers' named lots, or with those that are under its own name."""
        if holder.has_customers:
            untagged = holder.view(holder.categories)
            untagged.is_untagged = True
            return untagged
        if holder.kind is not HolderKind.CUSTOMER or not self._omnibus:
            return holder
        named: list[Portfolio] = []
        for scope in sorted({_firm(portfolio.account) for portfolio in holder.own_lots()}):
            alike = self._lots_named(scope, holder.id)
            named += [own for own in alike if self._known(scope, own.customer) is holder]
        if named:
            holder = holder.view(holder.categories)
            holder.named = named
        return holder

    def _is_firm(self, name: str) -> bool:
        return name in self._participants or name in self._intermediaries

    def _pledges(self, account: Account) -> dict[str, bool]:
        """By each firm that its orders come through, whether that has pledged."""
        pledges: dict[str, bool] = {}
        if account.intermediary is not None:
            pledges[account.intermediary] = self._intermediaries[account.intermediary].pledged
        broker = self._participants.get(account.participant)
        if broker is not None and broker.type is ParticipantType.REMOTE_BROKER:
            pledges[broker.id] = broker.pledged
        return pledges

    def _place_of(self, account: str) -> int:
        return self._portfolios[account].place

    def _groups_of(self, account: str) -> list[AccountGroup]:
        holder, *firms = self.ids_by_account[account]
        return [
            self.by_id[holder].group,
            *[self.by_id[firm].clients for firm in firms if firm != holder],
        ]

    def _count(self, holder: Holder, account: Account, sign: int) -> None:
        """The holder has gained the account or, with a sign of -1, lost it."""
        if account.designated or account.category == COMMERCIAL:
            holder.hedging_accounts += sign
        if account.kind.is_omnibus():
            name = holder.id
            is_pledged = name in self._intermediaries and self._intermediaries[name].pledged
            if account.holder is None or is_pledged or self._pledges(account).get(name, False):
                holder.divided_accounts += sign
        holder.may_hedge = holder.is_participant or holder.hedging_accounts > 0
        holder.has_customers = holder.divided_accounts > 0


def _cast(firm: Participant | None) -> object:
    """All that its holder and its accounts' holders take from it."""
    return None if firm is None else (firm.type, firm.pledged)


def _whole(holder: Holder) -> Holder:
    """With all its lots, under no limit of the rulebook's."""
    whole = holder.view([])
    whole.clients, whole.counts_clients = holder.clients, holder.counts_clients
    return whole


def _firm(account: Account) -> str:
    return account.intermediary or account.participant


def _scope(account: Account) -> str:
    """The firm that names an omnibus account's customers. Another may use the same names."""
    return account.intermediary or account.holder or account.participant


def _id(scope: str, customer: str) -> str:
    return f"{scope}{SEPARATOR}{holder_name(customer)}"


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
