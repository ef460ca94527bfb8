"""What a participant can lodge with the clearing house. Prices and money are decimal text."""

from dataclasses import dataclass
from datetime import date

from matching.member_measures import Direction
from matching.orders import Effect, Side
from matching.rulebook.clearing_terms import TradeKind
from matching.tags import api_name, stored, tag_of


@dataclass(frozen=True, kw_only=True)
class Paper:
    """A filing, an answer or a directive."""

    def title(self) -> str:
        """As in `give-up`."""
        return api_name(tag_of(type(self)), "-")


@stored("Booking")
@dataclass(frozen=True)
class Booking:
    """Where one side's lots go."""

    account: str
    effect: Effect = Effect.OPEN
    customer: str = ""  # Which of an omnibus account's.


@dataclass(frozen=True, kw_only=True)
class Filing(Paper):
    """Each one that is accepted opens a numbered case."""

    participant: str
    # The trading day that it is for. None means the trade's own, if it names one; the day being
    # traded, for an off-book trade within its hours; and otherwise the earliest not yet run.
    day: date | None = None


@stored("DeclareCloseOut")
@dataclass(frozen=True, kw_only=True)
class DeclareCloseOut(Filing):
    """Offset lots that the account holds on both sides (C-POS-2)."""

    account: str
    symbol: str
    lots: int
    customer: str = ""


@dataclass(frozen=True, kw_only=True)
class TradeChange(Filing):
    """It moves lots of the participant's side of a trade. A spread is changed leg by leg."""

    trade_id: int
    lots: int | None = None  # None means all that can be moved.
    side: Side | None = None  # Needed only if the participant was on both.
    from_account: str | None = None  # Takes only lots that are in this account.


@stored("CorrectAccount")
@dataclass(frozen=True, kw_only=True)
class CorrectAccount(TradeChange):
    """To another of the participant's accounts, customers or position effects (C-COR-1)."""

    booking: Booking


@stored("ReassignProxy")
@dataclass(frozen=True, kw_only=True)
class ReassignProxy(TradeChange):
    """To an account of the participant on whose behalf the trade was made (C-COR-2)."""

    booking: Booking


@stored("GiveUp")
@dataclass(frozen=True, kw_only=True)
class GiveUp(TradeChange):
    """It awaits the taker's `Consent`, which says where the lots go (C-GIVE-1)."""

    taker: str


@stored("ReturnGiveUp")
@dataclass(frozen=True, kw_only=True)
class ReturnGiveUp(Filing):
    """Either party asks the operator to undo a give-up that was taken up (C-GIVE-5)."""

    case: int


@stored("OffBookTrade")
@dataclass(frozen=True, kw_only=True)
class OffBookTrade(Filing):
    """One side of a trade made outside the book (C-OFF-1 to 9, C-FIN-8, C-END-1).

    It awaits the counterparty's `Consent`, or its own filing of the other side. A cross within
    one participant names no counterparty, and gives `other` instead.
    """

    kind: TradeKind
    symbol: str
    side: Side
    lots: int
    booking: Booking
    price: str | None = None  # None where the rules fix it.
    counterparty: str | None = None
    other: Booking | None = None
    order_received_ns: int | None = None  # Of the blocked order that a special trade fills.
    cash_day: date | None = None  # Of the cash-market trade that is offset.


@stored("RegisterLossLimit")
@dataclass(frozen=True, kw_only=True)
class RegisterLossLimit(Filing):
    """A customer's loss-limit contract, under which stop-loss trades are made (C-OFF-2, -3)."""

    account: str
    house_account: str | None  # The other side. None ends the contract.
    keep: tuple[str, ...] = ()  # Months that the customer wants left open at the period's end.


@stored("Transfer")
@dataclass(frozen=True, kw_only=True)
class Transfer(Filing):
    """It awaits the receiver, any non-clearing side's clearer, and the operator (C-XFER-1)."""

    account: str
    symbol: str
    direction: Direction
    lots: int
    receiver: str  # A participant.
    to_account: str | None = None  # The receiver's `Consent` may give it instead.
    customer: str = ""


@stored("PortCustomer")
@dataclass(frozen=True, kw_only=True)
class PortCustomer(Filing):
    """A broker takes on a defaulter's customer, with its positions and margin (C-DEF-3)."""

    account: str  # At the defaulter.
    to_account: str
    customer: str = ""  # One of an omnibus account's. Empty means the whole account.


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
    """What a short will deliver. It replaces any earlier tender (C-DEL-5, -7)."""

    account: str
    symbol: str
    receipts: tuple[Receipt, ...] = ()  # Units beyond them are of the standard grade.
    delivery_day: date | None = None  # Where delivery falls within a range of days.
    invoice_number: str = ""  # The deliverer's, as a registered issuer.


@stored("NameAddressee")
@dataclass(frozen=True, kw_only=True)
class NameAddressee(Filing):
    """To whom a long's invoices are made out (C-DEL-7)."""

    account: str
    symbol: str
    addressee: str


@stored("WithdrawInvoiceNumber")
@dataclass(frozen=True, kw_only=True)
class WithdrawInvoiceNumber(Filing):
    """The deliverer has ceased to be a registered issuer (C-DEL-7)."""

    account: str
    symbol: str


@stored("OfferEarlyDelivery")
@dataclass(frozen=True, kw_only=True)
class OfferEarlyDelivery(Filing):
    """It awaits the counterparty's `Consent`, which names its account (C-DEL-6)."""

    account: str
    symbol: str
    direction: Direction  # Of the position that it ends: a short delivers.
    units: int
    delivery_day: date
    counterparty: str
    grade: str = ""
    price: str | None = None  # Only where the rules allow agreed terms. It then needs approval.


@stored("AlternativeDelivery")
@dataclass(frozen=True, kw_only=True)
class AlternativeDelivery(Filing):
    """The two sides settle between themselves. It awaits the other and the operator (C-DEL-9)."""

    delivery: int


@stored("ClaimQuality")
@dataclass(frozen=True, kw_only=True)
class ClaimQuality(Filing):
    """The receiver asks for a discount, which the operator rules on (C-DEL-8)."""

    delivery: int
    complaint: str


@dataclass(frozen=True, kw_only=True)
class Answer(Paper):
    """A participant's word on a case that it is a party to."""

    participant: str
    case: int


@stored("Consent")
@dataclass(frozen=True, kw_only=True)
class Consent(Answer):
    booking: Booking | None = None  # Needed from whoever takes the lots.


@stored("Decline")
@dataclass(frozen=True, kw_only=True)
class Decline(Answer):
    pass


@stored("Withdraw")
@dataclass(frozen=True, kw_only=True)
class Withdraw(Answer):
    """Take back a filing that is still pending, or ask that a cash-market offset be cancelled."""
