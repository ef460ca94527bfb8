"""The terms the exchange runs under: its rulebook, its members and its opening prices.

A charter enters the engine as a command, so a replay needs no file. This module is left
uncompiled, because the journal encodes these classes from their annotations.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from matching.rulebook.model import Rulebook


class ParticipantType(StrEnum):
    MARKET = "market"
    BROKER = "broker"
    REMOTE_MARKET = "remote-market"
    REMOTE_BROKER = "remote-broker"


class AccountKind(StrEnum):
    HOUSE = "house"
    CUSTOMER = "customer"  # One customer's own.
    CUSTOMER_OMNIBUS = "customer-omnibus"  # Many customers' together.
    AFFILIATE = "affiliate"  # A company in the participant's own group.
    AFFILIATE_OMNIBUS = "affiliate-omnibus"


class CloseOut(StrEnum):
    DECLARED = "declared"  # Long and short stand side by side until an order closes them.
    AUTOMATIC = "automatic"  # They offset as the account trades.


@dataclass(frozen=True)
class Participant:
    id: str
    type: ParticipantType = ParticipantType.BROKER


@dataclass(frozen=True)
class Account:
    id: str
    participant: str
    kind: AccountKind = AccountKind.HOUSE
    category: str = "general"
    close_out: CloseOut = CloseOut.DECLARED
    # Lots by product code, for long and short separately, over all months.
    position_limits: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Trader:
    """A source of orders, with client order ids of its own. Each FIX session is one."""

    id: str
    participant: str
    default_account: str | None = None


@dataclass(frozen=True)
class OrderLimits:
    order_lots: int = 1_000_000
    resting_orders: int = 1_000_000


@dataclass(frozen=True)
class Charter:
    rulebook: Rulebook
    participants: tuple[Participant, ...] = ()
    accounts: tuple[Account, ...] = ()
    traders: tuple[Trader, ...] = ()
    # Decimal text by symbol or product code, for contracts that have no settlement price yet.
    base_prices: dict[str, str] = field(default_factory=dict)
    limits: OrderLimits = OrderLimits()
