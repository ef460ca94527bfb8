"""What the operator can do as the clearing house.

A request's docstring, and the text in a field's `Annotated`, describe it in the admin API.
"""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Annotated

from matching.base.tags import stored
from matching.model.clearing.filings import Booking, ClearingRequest, DecimalText, MonthSymbol
from matching.model.orders import Side
from matching.rulebook.clearing_terms import TradeKind

CASH = "cash"  # The asset that is the rulebook's own currency.

Defaulter = Annotated[str, "The defaulter."]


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
class CollateralPurpose(StrEnum):
    MARGIN = "margin"  # For an account.
    FUND = "fund"  # For a clearing participant, in one fund.


@stored("Source")
class CollateralSource(StrEnum):
    OWN = "own"
    CUSTOMER_DIRECT = "customer-direct"
    CUSTOMER_SUBSTITUTED = "customer-substituted"  # The broker's assets, in place of theirs.
    INTERMEDIARY_SUBSTITUTED = "intermediary-substituted"


@dataclass(frozen=True, kw_only=True)
class Directive(ClearingRequest):
    """A request that only the operator can make."""


# Cases and trades


@stored("Approve")
@dataclass(frozen=True, kw_only=True)
class ApproveCase(Directive):
    """Approve a case that awaits only the operator, and so carry it out."""

    case: int


@stored("Reject")
@dataclass(frozen=True, kw_only=True)
class RejectCase(Directive):
    """Reject a pending case. Its parties are told the reason."""

    case: int


@stored("SetArrangement")
@dataclass(frozen=True, kw_only=True)
class SetArrangement(Directive):
    """Let one participant give trades up to another, or trade as its proxy; or end that."""

    kind: Arrangement
    agent: Annotated[str, "The participant that executes the trades."]
    principal: Annotated[str, "The participant that they pass to."]
    approved: Annotated[bool, "False ends the arrangement."] = True


@stored("SuspendFilings")
@dataclass(frozen=True, kw_only=True)
class SuspendFilings(Directive):
    """Suspend one kind of off-book trade, or transfers; or resume them."""

    kind: TradeKind
    product: Annotated[str | None, "Only in this product."] = None
    suspended: Annotated[bool, "False resumes them."] = True


@stored("MoveDeadline")
@dataclass(frozen=True, kw_only=True)
class MoveDeadline(Directive):
    """Move a filing deadline of a day that has not been run. Every session is told."""

    deadline: Deadline
    to_ns: Annotated[int, "From now until the daily run."]
    day: Annotated[date | None, "The trading day, if not the earliest that is open."] = None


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
    price: DecimalText
    bought: tuple[Share, ...]
    sold: tuple[Share, ...]


@stored("Unwind")
@dataclass(frozen=True, kw_only=True)
class Unwind(Directive):
    """Close a contract's positions in an emergency, pro rata on each side."""

    symbol: MonthSymbol
    lots: Annotated[int | None, "How many to close."] = None  # None means all.
    price: Annotated[DecimalText | None, "If not the day's settlement price."] = None


# Payments


@stored("ConfirmPayment")
@dataclass(frozen=True, kw_only=True)
class ConfirmPayment(Directive):
    """Record that a participant has paid."""

    payment: int


@stored("MovePayments")
@dataclass(frozen=True, kw_only=True)
class MovePayments(Directive):
    """Advance or postpone one payment, or all that are due on a day."""

    payment: Annotated[int | None, "One payment's number."] = None
    due_on: Annotated[date | None, "All that are due that day."] = None
    to_ns: Annotated[int | None, "A new time."] = None
    to_day: Annotated[date | None, "The same time of day, on this one."] = None


# Margin and collateral


@stored("SetMarginRates")
@dataclass(frozen=True, kw_only=True)
class SetMarginRates(Directive):
    """Set a product's margin from the next run on."""

    product: str
    rate: Annotated[DecimalText | None, "For each net lot."] = None
    spread_rate: Annotated[DecimalText | None, "For each lot offset in another month."] = None
    pay_in_advance: Annotated[bool, "Buyers deposit a delivery's amount and tax as margin."] = False


@stored("RaiseMargin")
@dataclass(frozen=True, kw_only=True)
class RaiseMargin(Directive):
    """Raise a participant's margin from the next run on."""

    participant: str
    percent: Annotated[DecimalText, "Of the requirement. 100 ends the raise."]
    account: Annotated[str | None, "Only this account's."] = None
    late_report: Annotated[
        bool, "For an overdue report: only its customers' and its clients' margin."
    ] = False


@stored("SetRiskLimit")
@dataclass(frozen=True, kw_only=True)
class SetRiskLimit(Directive):
    """Suspend a participant whenever a run leaves more than an amount uncovered."""

    participant: str
    amount: DecimalText | None  # None ends the limit.


@stored("ListAsset")
@dataclass(frozen=True, kw_only=True)
class ListAsset(Directive):
    """Approve an asset as collateral, change its terms, or bar it."""

    asset: Annotated[str, "Its name."]
    kind: AssetKind
    percent: Annotated[DecimalText, "Of its price, at which it counts."]
    barred: Annotated[bool, "It counts for nothing, and cannot be deposited."] = False
    issuer_group: Annotated[str | None, "The participant whose group issued it."] = None
    listed_shares: Annotated[int | None, "Of a share issue, for the alerts."] = None


@stored("PriceAsset")
@dataclass(frozen=True, kw_only=True)
class PriceAsset(Directive):
    """Give an asset's price on a day. Collateral is valued at the prices of some days before."""

    asset: str
    day: date
    price: Annotated[DecimalText, "For a quantity of 1."]


@stored("Vault")
@dataclass(frozen=True)
class CollateralAccount:
    """Whom collateral is held for, and against what."""

    purpose: CollateralPurpose
    owner: str  # An account for margin, and otherwise a participant.
    fund: str = ""


@stored(collateral_account="vault")
@dataclass(frozen=True, kw_only=True)
class MoveCollateral(Directive):
    collateral_account: CollateralAccount
    quantity: Annotated[DecimalText, "For cash, the amount."]
    asset: str = CASH
    source: Annotated[
        CollateralSource | None, "If not own, or customer-direct in a customer's account."
    ] = None
    customer: Annotated[str, "Whose it is, in an omnibus account."] = ""


@stored("DepositCollateral")
@dataclass(frozen=True, kw_only=True)
class DepositCollateral(MoveCollateral):
    """Deposit an account's margin, or a participant's share of a fund. It goes towards calls."""

    received: Annotated[DecimalText | None, "What the customer gave, if substituted."] = None


@stored("WithdrawCollateral")
@dataclass(frozen=True, kw_only=True)
class WithdrawCollateral(MoveCollateral):
    """Take out collateral that neither the requirement, live positions nor unpaid losses need."""


@stored("SetFundRequirement")
@dataclass(frozen=True, kw_only=True)
class SetFundRequirement(Directive):
    """Set what a clearing participant must keep in a fund. The next run calls any shortfall."""

    participant: str
    fund: str
    amount: DecimalText
    cash: Annotated[DecimalText, "The part of it that must be in cash."] = "0"


# Expiry and delivery


@stored("Survey")
@dataclass(frozen=True)
class Survey:
    """What the index is computed from (ODEX table 2). Only the terms that count are needed."""

    price: Annotated[DecimalText, "Last month's average price."]
    previous_price: Annotated[DecimalText | None, "The month before's."] = None
    supply_now: Annotated[DecimalText | None, "Supply-demand DI, current."] = None
    supply_outlook: Annotated[DecimalText | None, "Supply-demand DI, outlook."] = None
    price_now: Annotated[DecimalText | None, "Price DI, current."] = None
    price_outlook: Annotated[DecimalText | None, "Price DI, outlook."] = None


@stored("SetFinalTerms")
@dataclass(frozen=True, kw_only=True)
class SetFinalTerms(Directive):
    """Say how a cash-settled month gets its final value.

    A value comes before an index, and an index before a survey.
    """

    symbol: MonthSymbol
    value: Annotated[DecimalText | None, "The final value itself."] = None
    index: Annotated[DecimalText | None, "The published index."] = None
    survey: Survey | None = None
    by_quotes: Annotated[bool, "Fall back on the last close's best bid or offer."] = False
    settle_on: Annotated[date | None, "Put an index's final settlement off to this day."] = None
    by_fallback: Annotated[
        bool, "Do without an index: take the last day's average, or else the price before."
    ] = False


@stored("ScheduleDelivery")
@dataclass(frozen=True, kw_only=True)
class ScheduleDelivery(Directive):
    """Name a delivery's day, within its month's range or, where a ship may be late, after it."""

    delivery: int
    day: date


@stored("RecordDelivery")
@dataclass(frozen=True, kw_only=True)
class RecordDelivery(Directive):
    """Record that the seller's documents, or the buyer's money, are in."""

    delivery: int
    side: Side


@stored("FailDelivery")
@dataclass(frozen=True, kw_only=True)
class FailDelivery(Directive):
    """End a delivery that one side has failed to make. That side pays the other."""

    delivery: int
    side: Annotated[Side, "The one that failed."]
    penalty: DecimalText


@stored("AwardDiscount")
@dataclass(frozen=True, kw_only=True)
class AwardDiscount(Directive):
    """Uphold a claim of quality, with a discount."""

    case: int
    amount: Annotated[DecimalText, "Before tax."]


# Default


@stored("DeclareDefault")
@dataclass(frozen=True, kw_only=True)
class DeclareDefault(Directive):
    """Stop a participant's trading and withhold what it is owed. Give it again to add terms."""

    participant: Defaulter
    insolvent: Annotated[bool, "It starts the default period, and is final."] = False
    port_by_ns: Annotated[int | None, "The deadline for moving its customers."] = None
    unportable: Annotated[tuple[str, ...], "Accounts that must be closed, not moved."] = ()


@stored("Reinstate")
@dataclass(frozen=True, kw_only=True)
class Reinstate(Directive):
    """End the default of a participant that has paid up and is not insolvent."""

    participant: Defaulter


@stored("CloseDefaulted")
@dataclass(frozen=True, kw_only=True)
class CloseDefaulted(Directive):
    """Trade a defaulter's account with a survivor's: to close, to hedge, or by auction."""

    account: Annotated[str, "One that the defaulter carries."]
    symbol: MonthSymbol
    side: Annotated[Side, "The defaulter's."]
    lots: int
    price: DecimalText
    taker: Annotated[Booking, "The survivor's."]
    auction: Annotated[bool, "The taker won, so its deposit is drawn last."] = False


@stored("TearUp")
@dataclass(frozen=True, kw_only=True)
class TearUp(Directive):
    """End a defaulter's positions against the other side, pro rata, at the settlement price."""

    participant: Defaulter
    symbol: Annotated[str | None, "Only in this contract."] = None


@stored("SetReserves")
@dataclass(frozen=True, kw_only=True)
class SetReserves(Directive):
    """Set what stands between a defaulter's resources and the survivors' deposits."""

    fund: str
    third_party: DecimalText = "0"
    reserve: DecimalText = "0"


@stored("AllocateLoss")
@dataclass(frozen=True, kw_only=True)
class AllocateLoss(Directive):
    """Send what a defaulter owes down the waterfall. Give it again for further costs."""

    participant: Defaulter
    costs: Annotated[DecimalText, "Beyond what the ledger shows."] = "0"
    selling_costs: Annotated[DecimalText, "Of the margin deposited in place of customers'."] = "0"
    # How the loss divides among the funds.
    weights: Annotated[dict[str, int], "By fund, if not as its fund requirements are."] = field(
        default_factory=dict
    )


@stored("AdoptLossPlan")
@dataclass(frozen=True, kw_only=True)
class AdoptLossPlan(Directive):
    """Cover what the waterfall could not, by a plan that enough survivors support."""

    participant: Defaulter
    fund: str
    contributions: Annotated[dict[str, DecimalText], "By survivor."]
    supporters: Annotated[tuple[str, ...], "The survivors that consent."]


@stored("Recover")
@dataclass(frozen=True, kw_only=True)
class Recover(Directive):
    """Return money got back from a defaulter, or drawn in excess, last layer first."""

    participant: Defaulter
    fund: str
    amount: DecimalText


@stored("BorrowFund")
@dataclass(frozen=True, kw_only=True)
class BorrowFund(Directive):
    """Borrow survivors' cash deposits to finish a day's payments, or repay them."""

    fund: str
    amount: DecimalText
    repay: bool = False
    fee: Annotated[DecimalText, "Paid with a repayment, pro rata to its lenders."] = "0"
