"""The operator's actions on who may trade, and how much. Uncompiled, like `operator_actions.py`."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from matching.base.tags import stored
from matching.model.operator_actions import MemberAction


class Business(StrEnum):
    OWN = "own"
    CUSTOMER = "customer"


@stored("Direction")
class Direction(StrEnum):
    LONG = "long"
    SHORT = "short"


class CapKind(StrEnum):
    ORDER_SIZE = "order-size"
    VOLUME = "volume"  # Bought and sold in a trading day.
    NET_POSITION = "net-position"
    GROSS_POSITION = "gross-position"  # Long and short, each on its own.


@dataclass(frozen=True)
class Party:
    """The accounts that fit everything given. With nothing given, it is everyone."""

    participant: str | None = None
    business: Business | None = None
    holder: str | None = None
    account: str | None = None


@dataclass(frozen=True, kw_only=True)
class Restriction(MemberAction):
    """An action that stays in force, under a number, until it is lifted or runs out."""

    within: tuple[str, ...] = ()  # Markets, products and contract months. Empty means all.
    until: date | None = None  # Its last trading day.


@stored("Suspend")
@dataclass(frozen=True)
class Suspend(Restriction):
    """It stops the participant's customers too, and the firms that it clears for."""

    participant: str


@stored("CloseOnly")
@dataclass(frozen=True)
class CloseOnly(Restriction):
    party: Party


@stored("Bar")
@dataclass(frozen=True)
class BarOrders(Restriction):
    """Take no order at all: for a firm's own account, say, or from one customer."""

    party: Party


@stored("Cap")
@dataclass(frozen=True)
class Cap(Restriction):
    """In each month, on the party as a whole; or on each holder, if the party names nobody."""

    party: Party
    capped: CapKind
    lots: int


@stored("SetHolderLimit")
@dataclass(frozen=True)
class SetHolderLimit(Restriction):
    """An individual position limit for each month, in place of the rulebook's."""

    holder: str
    lots: int


@stored("ApproveHedge")
@dataclass(frozen=True)
class ApproveHedge(Restriction):
    """Raise one side of a holder's position limit. It must name its months, and its last day."""

    holder: str
    direction: Direction
    lots: int


@stored("Lift")
@dataclass(frozen=True)
class Lift(MemberAction):
    number: int


@dataclass(frozen=True)
class DmaAction(MemberAction):
    """One that is between a broker and its DMA customers, and so is for no other firm to see."""

    participant: str | None = None
    session: str | None = None
    by_broker: bool = False


@stored("KillDma")
@dataclass(frozen=True)
class KillDma(DmaAction):
    """Cancel and block one DMA session's orders, or those of all the participant's."""


@stored("ReleaseDma")
@dataclass(frozen=True)
class ReleaseDma(DmaAction):
    """Release every kill within its reach. A broker cannot release the operator's."""
