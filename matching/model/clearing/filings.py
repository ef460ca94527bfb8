"""What a participant can submit to the clearing house.

A request's docstring, and the text in a field's `Annotated`, describe it in the admin API.
"""

from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import Annotated

from matching.base.tags import added, api_name, stored, tag_of
from matching.model.member_actions import Direction
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind


class TextKind(Enum):
    """Marks text that is not a name, as the gateway bounds each kind differently."""

    DECIMAL = auto()
    PROSE = auto()


DecimalText = Annotated[str, TextKind.DECIMAL]  # A price, an amount of money or a percentage.
ProseText = Annotated[str, TextKind.PROSE]
MonthSymbol = Annotated[str, "A contract month."]
OmnibusCustomer = Annotated[str, "Whose they are, in an omnibus account."]


@dataclass(frozen=True, kw_only=True)
class ClearingRequest:
    """A filing, an answer or a directive."""

    def title(self) -> str:
        """As in `give-up`."""
        return api_name(tag_of(type(self)), "-")


@stored("Booking")
@dataclass(frozen=True)
class Booking:
    """Where one side's lots go."""

    account: Annotated[str, "The account that takes the lots."]
    effect: Annotated[PositionEffect, "Whether they open or close a position."] = (
        PositionEffect.OPEN
    )
    customer: OmnibusCustomer = ""


@dataclass(frozen=True, kw_only=True)
class Filing(ClearingRequest):
    """Each one that is accepted opens a numbered case."""

    participant: Annotated[str, "On whose behalf."]
    # The trading day that it is for. None means the trade's own, if it names one; the day being
    # traded, for an off-book trade within its hours; and otherwise the earliest not yet run.
    day: Annotated[date | None, "The trading day, if not the one that is open."] = None


@stored("DeclareCloseOut")
@dataclass(frozen=True, kw_only=True)
class DeclareCloseOut(Filing):
    """Offset lots that an account holds on both sides, in the day's run."""

    account: str
    symbol: MonthSymbol
    lots: int
    customer: OmnibusCustomer = ""


@dataclass(frozen=True, kw_only=True)
class TradeChange(Filing):
    """It moves lots of the participant's side of a trade. A spread is changed leg by leg."""

    trade_id: Annotated[int, "Tag 527 of its fills. A spread goes leg by leg."]
    lots: Annotated[int | None, "If not all that can be moved."] = None
    side: Annotated[Side | None, "Needed if the participant was on both."] = None
    from_account: Annotated[str | None, "Take only lots that are in it."] = None


@stored("CorrectAccount")
@dataclass(frozen=True, kw_only=True)
class CorrectAccount(TradeChange):
    """Move lots of a trade to another of the participant's accounts, customers or effects."""

    booking: Booking


@stored("ReassignProxy")
@dataclass(frozen=True, kw_only=True)
class ReassignProxy(TradeChange):
    """Move lots of a proxy trade to an account of the participant that it was made for."""

    booking: Booking


@stored("GiveUp")
@dataclass(frozen=True, kw_only=True)
class GiveUp(TradeChange):
    """Offer lots of a trade to another participant. It awaits the taker's consent."""

    taker: Annotated[str, "A participant."]


@stored("ReturnGiveUp")
@dataclass(frozen=True, kw_only=True)
class ReturnGiveUp(Filing):
    """Ask, for either party, to undo a give-up that was taken up. It awaits approval."""

    case: int


@stored("OffBookTrade")
@dataclass(frozen=True, kw_only=True)
class OffBookTrade(Filing):
    """File one side of a trade made outside the book, or both sides of a cross.

    It awaits the counterparty's consent, or its own filing of the other side. All but off-auction
    and stop-loss trades then await approval.
    """

    kind: TradeKind
    symbol: MonthSymbol
    side: Side
    lots: int
    booking: Booking
    price: Annotated[DecimalText | None, "Leave it out where the rules fix it."] = None
    counterparty: Annotated[str | None, "The other side's participant."] = None
    other: Annotated[Booking | None, "The other side of a cross."] = None
    order_received_ns: Annotated[int | None, "Of the order that a special fills."] = None
    cash_day: Annotated[date | None, "Of the cash-market trade that is offset."] = None


@stored("RegisterLossLimit")
@dataclass(frozen=True, kw_only=True)
class RegisterLossLimit(Filing):
    """Register a customer's loss-limit contract, under which stop-loss trades are made."""

    account: Annotated[str, "The customer's."]
    house_account: Annotated[str | None, "The other side of those trades."]  # None ends it.
    keep: Annotated[tuple[str, ...], "Months to be left open at the period's end."] = ()


@stored("Transfer")
@dataclass(frozen=True, kw_only=True)
class Transfer(Filing):
    """Move a position at the previous settlement price. It awaits consent, then approval."""

    account: str
    symbol: MonthSymbol
    direction: Direction
    lots: int
    receiver: Annotated[str, "A participant."]
    to_account: Annotated[str | None, "The receiver's consent may give it."] = None
    customer: OmnibusCustomer = ""


@stored("PortCustomer")
@dataclass(frozen=True, kw_only=True)
class PortCustomer(Filing):
    """Ask, for a broker, to take on a defaulter's customer with its margin. It awaits approval."""

    account: Annotated[str, "At the defaulter."]
    to_account: Annotated[str, "At this participant."]
    customer: Annotated[str, "Only this one, of an omnibus account."] = ""


@stored("Receipt")
@dataclass(frozen=True)
class Receipt:
    """A warehouse receipt or bill of lading, for whole delivery units of one grade."""

    units: int
    grade: str = ""  # Empty is the standard grade.
    number: str = ""


@stored("Tender")
@dataclass(frozen=True, kw_only=True)
class Tender(Filing):
    """File what a short will deliver, or change its tender."""

    account: str
    symbol: MonthSymbol
    receipts: Annotated[
        tuple[Receipt, ...],
        'Each like {"units": 2, "grade": "B", "number": "W-17"}. '
        "Units beyond them are of the standard grade.",
    ] = ()
    delivery_day: Annotated[date | None, "Where the deliverer may choose it."] = None
    invoice_number: Annotated[str, "Its own, as a registered issuer."] = ""


@stored("NameAddressee")
@dataclass(frozen=True, kw_only=True)
class NameAddressee(Filing):
    """Say to whom a long's invoices are made out, at any time before the delivery is made."""

    account: str
    symbol: MonthSymbol
    addressee: str


@stored("WithdrawInvoiceNumber")
@dataclass(frozen=True, kw_only=True)
class WithdrawInvoiceNumber(Filing):
    """Say that a deliverer is no longer a registered issuer. What is undelivered has no invoice."""

    account: str
    symbol: MonthSymbol


@stored("OfferEarlyDelivery")
@dataclass(frozen=True, kw_only=True)
class OfferEarlyDelivery(Filing):
    """Offer to deliver or receive before expiry. It awaits the counterparty's consent."""

    account: str
    symbol: MonthSymbol
    direction: Annotated[Direction, "Of the position that it ends: a short delivers."]
    units: int
    delivery_day: date
    counterparty: Annotated[str, "A participant."]
    grade: Annotated[str, "If not the standard grade."] = ""
    # An agreed price needs approval.
    price: Annotated[DecimalText | None, "Only where the rules allow agreed terms."] = None
    customer: OmnibusCustomer = added("")


@stored("AlternativeDelivery")
@dataclass(frozen=True, kw_only=True)
class AlternativeDelivery(Filing):
    """Ask that the two sides settle between themselves. It awaits consent, then approval."""

    delivery: int


@stored("ClaimQuality")
@dataclass(frozen=True, kw_only=True)
class ClaimQuality(Filing):
    """File a receiver's claim of quality. Award a discount on its case, or reject that."""

    delivery: int
    complaint: ProseText


@dataclass(frozen=True, kw_only=True)
class CaseAnswer(ClearingRequest):
    """A participant's answer to a case that it is a party to."""

    participant: Annotated[str, "On whose behalf."]
    case: int


@stored("Consent")
@dataclass(frozen=True, kw_only=True)
class Consent(CaseAnswer):
    """Consent for a participant: take up a give-up, or accept a trade, transfer or delivery."""

    booking: Annotated[Booking | None, "Needed from whoever takes the lots."] = None


@stored("Decline")
@dataclass(frozen=True, kw_only=True)
class Decline(CaseAnswer):
    """Decline a case, for a participant that it awaits. Its parties are told the reason."""


@stored("Withdraw")
@dataclass(frozen=True, kw_only=True)
class Withdraw(CaseAnswer):
    """Take back a participant's pending filing, or ask to cancel its cash-market offset."""
