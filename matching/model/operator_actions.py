"""What an operator can do to a running market. docs/admin-api.md describes each.

Prices are decimal text. This module is left uncompiled, because the journal encodes these
classes from their annotations.
"""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from matching.base.tags import stored
from matching.rulebook.model import ScheduleChanges


@dataclass(frozen=True)
class Scope:
    """A contract, a product or a market. With none of them given, it is everything."""

    symbol: str | None = None
    product: str | None = None
    market: str | None = None

    def includes(self, symbol: str | None, product: str | None, market: str | None) -> bool:
        return (
            self.symbol in (None, symbol)
            and self.product in (None, product)
            and self.market in (None, market)
        )


@dataclass(frozen=True)
class OperatorAction:
    pass


@stored("Halt")
@dataclass(frozen=True)
class Halt(OperatorAction):
    """Stop matching until `Resume`, across sessions if need be."""

    scope: Scope


@stored("Resume")
@dataclass(frozen=True)
class Resume(OperatorAction):
    """Lift every halt that lies within the scope."""

    scope: Scope


@stored("SetBasePrice")
@dataclass(frozen=True)
class SetBasePrice(OperatorAction):
    """For this trading day. A mini that follows the contract moves with it."""

    symbol: str
    price: str


@stored("SetBasePrices")
@dataclass(frozen=True)
class SetBasePrices(OperatorAction):
    """`SetBasePrice` for many contracts, by symbol: all of them or none."""

    trading_day: date  # Another may have begun while the prices were being read.
    prices: dict[str, str]


@stored("SetLimitWidth")
@dataclass(frozen=True)
class SetLimitWidth(OperatorAction):
    """Until it is set again. Its minis and rolling spots follow.

    A width of None goes back to the rulebook's.
    """

    scope: Scope
    width: str | None


@stored("SetReferencePrice")
@dataclass(frozen=True)
class SetReferencePrice(OperatorAction):
    """Move the centre of the dynamic breaker's band, until the next trade."""

    symbol: str
    price: str


@stored("SetCentralMonth")
@dataclass(frozen=True)
class SetCentralMonth(OperatorAction):
    """Name the month that triggers its product's static breaker, for as long as it is listed."""

    symbol: str


@stored("RestoreCentralMonth")
@dataclass(frozen=True)
class RestoreCentralMonth(OperatorAction):
    """Take back the naming of that month, so that the rule chooses again."""

    symbol: str


@stored("CancelOrders")
@dataclass(frozen=True)
class CancelOrders(OperatorAction):
    """Cancel the resting orders that fit everything given."""

    scope: Scope
    participant: str | None = None
    account: str | None = None
    trader: str | None = None
    order_id: int | None = None


@stored("BustTrade")
@dataclass(frozen=True)
class BustTrade(OperatorAction):
    """Undo a trade of this trading day. A spread's goes whole, with its legs."""

    trade_id: int


@stored("CorrectTrade")
@dataclass(frozen=True)
class CorrectTrade(OperatorAction):
    trade_id: int
    price: str


@stored("ChangeSchedule")
@dataclass(frozen=True)
class ChangeSchedule(OperatorAction):
    """Add these changes of hours, business days or contract dates to those already made."""

    changes: ScheduleChanges


@stored("OverrideSettlement")
@dataclass(frozen=True)
class OverrideSettlement(OperatorAction):
    trading_day: date
    prices: dict[str, str | None]  # None withdraws an override.


class NoticeKind(StrEnum):
    """What the clearing house announces of a default, and the exchange of a doubt or an outage."""

    DEFAULT_DECLARED = "default_declared"
    INSOLVENCY_DECLARED = "insolvency_declared"
    DEFAULT_ENDED = "default_ended"
    HALTED = "trading_halted"
    RESUMING = "trading_resumes"


@stored("Announce")
@dataclass(frozen=True)
class Announce(OperatorAction):
    """A notice to all participants. It changes nothing."""

    headline: str
    text: str
    kind: NoticeKind | None = None  # An operator's own has none, whatever its headline.


@dataclass(frozen=True)
class MemberAction(OperatorAction):
    """One that concerns who may trade, and how much: see `matching/model/member_actions.py`."""


@stored(action="measure")
@dataclass(frozen=True)
class Notice:
    """An action that has been taken: when, by whom and why."""

    time_ns: int
    operator: str
    reason: str
    action: OperatorAction


@dataclass(frozen=True)
class Overrides:
    """What the actions so far have left in force, apart from those on members."""

    schedule_changes: ScheduleChanges
    halts: tuple[Scope, ...]
    limit_widths: tuple[tuple[Scope, str | None], ...]
    notices: tuple[Notice, ...]
