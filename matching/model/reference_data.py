"""The terms the exchange runs under: its rulebook, its members and its opening prices.

Reference data enters the engine as a command, so a replay needs no file. This module is left
uncompiled, because the journal encodes these classes from their annotations.
"""

from collections.abc import Collection, ValuesView
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeVar

from matching.base.tags import stored
from matching.rulebook.model import Product, Rulebook

# The names of a broker's controls on a session, which are their keys in the configuration.
MAX_LOTS = "max_order_lots"
MAX_VALUE = "max_order_value"
MAX_DISTANCE = "max_price_distance_percent"
POSITION_LIMIT = "position_limits."  # A product's code follows.

# Each partition numbers from its own multiple of this. With the most partitions, every id is
# still below 2**53, and so exact in JSON.
IDS_A_PARTITION = 10**14
MOST_PARTITIONS = 89
ID_DIGITS = len(str(MOST_PARTITIONS * IDS_A_PARTITION))


class ParticipantType(StrEnum):
    MARKET = "market"
    BROKER = "broker"
    REMOTE_MARKET = "remote-market"
    REMOTE_BROKER = "remote-broker"

    def is_remote(self) -> bool:
        return self in (ParticipantType.REMOTE_MARKET, ParticipantType.REMOTE_BROKER)

    def has_customers(self) -> bool:
        return self in (ParticipantType.BROKER, ParticipantType.REMOTE_BROKER)


class AccountKind(StrEnum):
    HOUSE = "house"
    CUSTOMER = "customer"  # One customer's own.
    CUSTOMER_OMNIBUS = "customer-omnibus"  # Many customers' together.
    AFFILIATE = "affiliate"  # A company in the participant's own group.
    AFFILIATE_OMNIBUS = "affiliate-omnibus"

    def is_omnibus(self) -> bool:
        return self in (AccountKind.CUSTOMER_OMNIBUS, AccountKind.AFFILIATE_OMNIBUS)


class CloseOut(StrEnum):
    DECLARED = "declared"  # Long and short stand side by side until an order closes them.
    AUTOMATIC = "automatic"  # They offset as the account trades.


class PaymentMode(StrEnum):
    AUTOMATIC = "automatic"  # What it owes is taken as paid when it falls due.
    CONFIRMED = "confirmed"  # The operator confirms each payment. One that is missed is a default.


@dataclass(frozen=True)
class Participant:
    id: str
    type: ParticipantType = ParticipantType.BROKER
    # The markets, underlyings (single metals) and products that it may trade. None means all.
    qualifications: tuple[str, ...] | None = None
    clearers: dict[str, str] = field(default_factory=dict)  # The firm it has designated, by market.
    clears: tuple[str, ...] | None = None  # Markets. None means all in which it has no clearer.
    deposits: tuple[str, ...] | None = None  # Markets with a guarantee deposit. None means all.
    offers_dma: bool = True  # Only a domestic broker can.
    pledged: bool = False  # A remote broker that answers for each of its customers' limits.
    name: str = ""  # For reports.
    clears_for_others: bool = True
    payments: PaymentMode = PaymentMode.AUTOMATIC
    pays_by_account: bool = False  # In place of two net amounts.
    clients_pay_s: int | None = None  # When the firms that it clears for must pay it, if earlier.

    def is_qualified(self, product: Product) -> bool:
        names, held = (product.market, product.underlying, product.code), self.qualifications
        return held is None or any(name in held for name in names)

    def clears_in(self, market: str) -> bool:
        return market not in self.clearers and (self.clears is None or market in self.clears)


@dataclass(frozen=True)
class Intermediary:
    """A firm that is no participant, and passes its customers' orders to brokers that are."""

    id: str
    foreign: bool = False
    pledged: bool = False  # It answers for each of its customers' limits.


@dataclass(frozen=True)
class Account:
    id: str
    participant: str
    kind: AccountKind = AccountKind.HOUSE
    category: str = "general"
    close_out: CloseOut = CloseOut.DECLARED
    # Lots by product code, for long and short separately, over all months.
    position_limits: dict[str, int] = field(default_factory=dict)
    holder: str | None = None  # Whose positions these are, if that holder has other accounts.
    intermediary: str | None = None
    designated: bool = False  # Its holder may be given a hedge approval, though not commercial.
    self_trade_prevention: bool = False
    name: str = ""  # For reports.


@stored(controls="dma_controls")
@dataclass(frozen=True)
class Trader:
    """A source of orders, with client order ids of its own. Each FIX session is one."""

    id: str
    participant: str
    default_account: str | None = None
    dma_accounts: tuple[str, ...] | None = None  # A DMA customer's. None if the firm's own.
    controls: dict[str, str] = field(default_factory=dict)  # Decimal text, by name.


@dataclass(frozen=True)
class OrderLimits:
    order_lots: int = 1_000_000
    resting_orders: int = 1_000_000
    daily_ids: int = 10_000_000
    step_orders: int = 256  # About as many are filled or taken out in one step of long work.


@dataclass(frozen=True)
class Partition:
    """One of several exchanges that divide a rulebook's markets among them."""

    name: str
    number: int  # From 1.
    elsewhere: dict[str, str] = field(default_factory=dict)  # The others' names, by product code.

    def home_of(self, symbol: str) -> str | None:
        """The other partition that has this product, month or spread."""
        month = symbol.rpartition("-")[0]
        for code in (symbol, month, month.rpartition("-")[0]):
            if code in self.elsewhere:
                return self.elsewhere[code]
        return None


@dataclass(frozen=True)
class ReferenceData:
    rulebook: Rulebook
    participants: Collection[Participant] = ()  # A venue's are `LiveMembers`.
    accounts: Collection[Account] = ()  # Likewise.
    traders: tuple[Trader, ...] = ()
    # Decimal text by symbol or product code, for contracts that have no settlement price yet.
    base_prices: dict[str, str] = field(default_factory=dict)
    limits: OrderLimits = OrderLimits()
    intermediaries: tuple[Intermediary, ...] = ()
    partition: Partition | None = None  # If there is one, `rulebook` has only its products.

    def id_base(self) -> int:
        """Orders, reports, trades, cases, payments and deliveries are numbered from above it."""
        return 0 if self.partition is None else self.partition.number * IDS_A_PARTITION

    def why_unlisted(self, symbol: str, otherwise: str = "is not listed") -> str:
        partition = self.partition
        home = None if partition is None else partition.home_of(symbol)
        if partition is None or home is None:
            return f"symbol {symbol} {otherwise}"
        return f"symbol {symbol} belongs to partition {home}, and this is {partition.name}"


Member = TypeVar("Member", Participant, Intermediary, Account, Trader)


class LiveMembers(ValuesView[Member]):
    """A view that follows each change, as there may be too many members to copy for one."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Collection) and tuple(self) == tuple(other)

    __hash__ = None  # type: ignore[assignment]


@dataclass(frozen=True)
class MemberAmendment:
    """A change of members and limits. Each member is given whole, by id, and None removes it."""

    participants: dict[str, Participant | None] = field(default_factory=dict)
    intermediaries: dict[str, Intermediary | None] = field(default_factory=dict)
    accounts: dict[str, Account | None] = field(default_factory=dict)
    traders: dict[str, Trader | None] = field(default_factory=dict)
    limits: OrderLimits | None = None

    def is_empty(self) -> bool:
        return self == MemberAmendment()


def needs_idle(old: Account, new: Account | None) -> bool:
    """Whether that change could strand the account's orders, its positions or what it is owed."""
    if new is None or new.participant != old.participant or new.close_out is not old.close_out:
        return True
    return old.kind.is_omnibus() and not new.kind.is_omnibus()


def amendment_between(old: ReferenceData, new: ReferenceData) -> MemberAmendment:
    """The order in which members are listed is no difference."""
    return MemberAmendment(
        _differences(old.participants, new.participants),
        _differences(old.intermediaries, new.intermediaries),
        _differences(old.accounts, new.accounts),
        _differences(old.traders, new.traders),
        None if new.limits == old.limits else new.limits,
    )


def amended(members: tuple[Member, ...], changes: dict[str, Member | None]) -> tuple[Member, ...]:
    if not changes:
        return members
    by_id = {member.id: member for member in members} | changes
    return tuple([member for member in by_id.values() if member is not None])


def _differences(old: Collection[Member], new: Collection[Member]) -> dict[str, Member | None]:
    before, after = ({member.id: member for member in members} for members in (old, new))
    return {name: after.get(name) for name in before | after if before.get(name) != after.get(name)}
