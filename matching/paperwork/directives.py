"""What the operator can do as the clearing house. Prices and money are decimal text."""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from matching.orders import Side
from matching.paperwork.filings import Booking, Paper
from matching.rulebook.clearing_terms import TradeKind
from matching.tags import stored

CASH = "cash"  # The asset that is the rulebook's own currency.


@stored("Deadline")
class Deadline(StrEnum):
    CUTOFF = "cutoff"
    GIVE_UP = "give-up"
    TAKE_UP = "take-up"


@stored("Arrangement")
class Arrangement(StrEnum):
    GIVE_UP = "give-up"
    PROXY = "proxy"


@stored("AssetKind")
class AssetKind(StrEnum):
    CURRENCY = "currency"
    GOVERNMENT_BOND = "government-bond"
    OTHER_BOND = "other-bond"  # Municipal, agency, corporate, or foreign in yen.
    SHARE = "share"
    WAREHOUSE_RECEIPT = "warehouse-receipt"
    BANK_GUARANTEE = "bank-guarantee"  # Its quantity is its amount.


@stored("Purpose")
class Purpose(StrEnum):
    MARGIN = "margin"  # For an account.
    FUND = "fund"  # For a clearing participant, in one fund.


@stored("Source")
class Source(StrEnum):
    OWN = "own"
    CUSTOMER_DIRECT = "customer-direct"
    CUSTOMER_SUBSTITUTED = "customer-substituted"  # The broker's assets, in place of theirs.
    INTERMEDIARY_SUBSTITUTED = "intermediary-substituted"


@dataclass(frozen=True, kw_only=True)
class Directive(Paper):
    pass


# Cases and trades


@stored("Approve")
@dataclass(frozen=True, kw_only=True)
class Approve(Directive):
    case: int


@stored("Reject")
@dataclass(frozen=True, kw_only=True)
class Reject(Directive):
    case: int


@stored("SetArrangement")
@dataclass(frozen=True, kw_only=True)
class SetArrangement(Directive):
    """Let `agent` give trades up to `principal`, or trade as its proxy (C-GIVE-1, C-COR-2)."""

    kind: Arrangement
    agent: str
    principal: str
    approved: bool = True


@stored("SuspendFilings")
@dataclass(frozen=True, kw_only=True)
class SuspendFilings(Directive):
    """Of one kind of off-book trade, or of transfers (C-OFF-8, C-XFER-1)."""

    kind: TradeKind
    product: str | None = None  # None means all.
    suspended: bool = True


@stored("MoveDeadline")
@dataclass(frozen=True, kw_only=True)
class MoveDeadline(Directive):
    deadline: Deadline
    to_ns: int
    day: date | None = None  # None means the earliest day not yet run.


@stored("Share")
@dataclass(frozen=True)
class Share:
    booking: Booking
    lots: int


@stored("ReverseTrade")
@dataclass(frozen=True, kw_only=True)
class ReverseTrade(Directive):
    """Book the opposite of a trade whose day is final. The terms are from that day's report."""

    trade_id: int
    symbol: str
    price: str
    bought: tuple[Share, ...]
    sold: tuple[Share, ...]


@stored("Unwind")
@dataclass(frozen=True, kw_only=True)
class Unwind(Directive):
    """Close a contract's positions, pro rata on each side (C-END-1)."""

    symbol: str
    lots: int | None = None  # None means all.
    price: str | None = None  # None means the day's settlement price.


# Payments


@stored("ConfirmPayment")
@dataclass(frozen=True, kw_only=True)
class ConfirmPayment(Directive):
    payment: int


@stored("MovePayments")
@dataclass(frozen=True, kw_only=True)
class MovePayments(Directive):
    """Advance or postpone one payment, or all that are due on a day (C-PAY-3, C-MAR-8)."""

    payment: int | None = None
    due_on: date | None = None
    to_ns: int | None = None  # A new time,
    to_day: date | None = None  # or the same time of day on another.


# Margin and collateral


@stored("SetMarginRates")
@dataclass(frozen=True, kw_only=True)
class SetMarginRates(Directive):
    """A lot, from the next run on. None goes back to the rulebook's."""

    product: str
    rate: str | None = None
    spread_rate: str | None = None
    pay_in_advance: bool = False  # A delivery's buyer lodges all that it is to pay (C-MAR-8).


@stored("RaiseMargin")
@dataclass(frozen=True, kw_only=True)
class RaiseMargin(Directive):
    """To `percent` of the requirement, from the next run on. 100 ends it (C-MAR-8)."""

    participant: str
    percent: str
    account: str | None = None
    late_report: bool = False  # Reaches only its customers and the firms that it clears for.


@stored("SetRiskLimit")
@dataclass(frozen=True, kw_only=True)
class SetRiskLimit(Directive):
    """Suspend the participant if a run leaves more than this uncovered. None ends it."""

    participant: str
    amount: str | None


@stored("ListAsset")
@dataclass(frozen=True, kw_only=True)
class ListAsset(Directive):
    """Approve an asset as collateral, change its rate, or bar it (C-MAR-5, -8)."""

    asset: str
    kind: AssetKind
    percent: str  # Of its price, at which it counts.
    barred: bool = False
    issuer_group: str | None = None  # The participant whose own group issued it.
    listed_shares: int | None = None


@stored("PriceAsset")
@dataclass(frozen=True, kw_only=True)
class PriceAsset(Directive):
    asset: str
    day: date
    price: str


@stored("Vault")
@dataclass(frozen=True)
class Vault:
    """Whom collateral is held for, and against what."""

    purpose: Purpose
    owner: str  # An account for margin, and otherwise a participant.
    fund: str = ""


@dataclass(frozen=True, kw_only=True)
class MoveCollateral(Directive):
    vault: Vault
    quantity: str
    asset: str = CASH
    source: Source | None = None  # None means own, or customer-direct in a customer's account.
    customer: str = ""


@stored("DepositCollateral")
@dataclass(frozen=True, kw_only=True)
class DepositCollateral(MoveCollateral):
    received: str | None = None  # What the customer gave the broker, for a substituted deposit.


@stored("WithdrawCollateral")
@dataclass(frozen=True, kw_only=True)
class WithdrawCollateral(MoveCollateral):
    pass


@stored("SetFundRequirement")
@dataclass(frozen=True, kw_only=True)
class SetFundRequirement(Directive):
    participant: str
    fund: str
    amount: str
    cash: str = "0"  # The part of it that must be in cash.


# Expiry and delivery


@stored("Survey")
@dataclass(frozen=True)
class Survey:
    """What the index is computed from (C-FIN-3). Only the terms that count are needed."""

    price: str
    previous_price: str | None = None
    supply_now: str | None = None
    supply_outlook: str | None = None
    price_now: str | None = None
    price_outlook: str | None = None


@stored("SetFinalTerms")
@dataclass(frozen=True, kw_only=True)
class SetFinalTerms(Directive):
    """Replaces what was set before, until the run that settles the month. The first given rules."""

    symbol: str
    value: str | None = None
    index: str | None = None
    survey: Survey | None = None
    by_quotes: bool = False  # The fallback is unsuitable: use the close's best bid or offer.
    settle_on: date | None = None  # Puts an index's final settlement off. It outlasts these terms.


@stored("ScheduleDelivery")
@dataclass(frozen=True, kw_only=True)
class ScheduleDelivery(Directive):
    """Name its day: within the month's range or, where a ship may be late, beyond it."""

    delivery: int
    day: date


@stored("RecordDelivery")
@dataclass(frozen=True, kw_only=True)
class RecordDelivery(Directive):
    """The seller's documents, or the buyer's money, are in (C-DEL-5)."""

    delivery: int
    side: Side


@stored("FailDelivery")
@dataclass(frozen=True, kw_only=True)
class FailDelivery(Directive):
    """End it. The side that failed pays the other (C-DEL-9)."""

    delivery: int
    side: Side
    penalty: str


@stored("AwardDiscount")
@dataclass(frozen=True, kw_only=True)
class AwardDiscount(Directive):
    """Uphold a claim of quality. The amount is before tax (C-DEL-7, -8)."""

    case: int
    amount: str


# Default


@stored("DeclareDefault")
@dataclass(frozen=True, kw_only=True)
class DeclareDefault(Directive):
    """Stop its trading and withhold what it is owed (C-DEF-1). It may be given again to add to."""

    participant: str
    insolvent: bool = False  # This starts the default period.
    port_by_ns: int | None = None
    unportable: tuple[str, ...] = ()  # Accounts that must be closed, not moved.


@stored("Reinstate")
@dataclass(frozen=True, kw_only=True)
class Reinstate(Directive):
    """End the default of a participant that has paid up and is not insolvent."""

    participant: str


@stored("CloseDefaulted")
@dataclass(frozen=True, kw_only=True)
class CloseDefaulted(Directive):
    """Trade a defaulter's account with a survivor's: to close, to hedge, or by auction."""

    account: str
    symbol: str
    side: Side  # The defaulter's.
    lots: int
    price: str
    taker: Booking
    auction: bool = False


@stored("TearUp")
@dataclass(frozen=True, kw_only=True)
class TearUp(Directive):
    """End what the defaulter holds against the other side, pro rata, at the day's settlement."""

    participant: str
    symbol: str | None = None


@stored("SetReserves")
@dataclass(frozen=True, kw_only=True)
class SetReserves(Directive):
    """What stands between a defaulter's resources and the survivors' (C-WF-3, -4)."""

    fund: str
    third_party: str = "0"
    reserve: str = "0"


@stored("AllocateLoss")
@dataclass(frozen=True, kw_only=True)
class AllocateLoss(Directive):
    """Send what the defaulter owes down the waterfall. Given again, it allocates further costs."""

    participant: str
    costs: str = "0"  # Beyond what the ledger shows.
    selling_costs: str = "0"  # Of the margin that it lodged in place of its customers'.
    # How the loss divides among the funds. Empty means as the defaulter's fund requirements do.
    weights: dict[str, int] = field(default_factory=dict)


@stored("AdoptLossPlan")
@dataclass(frozen=True, kw_only=True)
class AdoptLossPlan(Directive):
    """Cover what the waterfall could not (C-WF-8)."""

    participant: str
    fund: str
    contributions: dict[str, str]  # By survivor.
    supporters: tuple[str, ...]


@stored("Recover")
@dataclass(frozen=True, kw_only=True)
class Recover(Directive):
    """Return money got back from the defaulter, or drawn in excess, last layer first (C-WF-9)."""

    participant: str
    fund: str
    amount: str


@stored("BorrowFund")
@dataclass(frozen=True, kw_only=True)
class BorrowFund(Directive):
    """Borrow survivors' cash deposits to finish a day's payments, or repay them (C-DEF-7)."""

    fund: str
    amount: str
    repay: bool = False
    fee: str = "0"  # With a repayment: what its lenders share for the use of their cash.
