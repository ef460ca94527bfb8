"""What the clearing house keeps between commands. Prices are ticks; money is its smallest unit."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from matching.base.tags import added, stored
from matching.model.clearing.directives import (
    CollateralAccount,
    CollateralSource,
    Deadline,
    ListAsset,
    RaiseMargin,
    SetArrangement,
    SetFinalTerms,
    SetMarginRates,
    SuspendFilings,
)
from matching.model.clearing.filings import Booking, Filing, RegisterLossLimit, Tender
from matching.model.clearing.indexes import CaseIndex, OffBookIndex
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind

OPERATOR = ""  # Among those whom a case awaits. No participant has this id.
# Variation by omnibus account and named customer. The rest of an account's is of untagged lots.
CustomerShares = dict[str, dict[str, int]]


@stored("Outcome")
class Outcome(StrEnum):
    PENDING = "pending"
    DONE = "done"
    DECLINED = "declined"  # By a participant.
    REJECTED = "rejected"  # By the operator, or because it could no longer be carried out.
    WITHDRAWN = "withdrawn"
    LAPSED = "lapsed"
    UNDONE = "undone"


@stored("Case")
@dataclass
class Case:
    """A filing on its way through the consents and the approval that it needs."""

    number: int
    filing: Filing
    day: date
    filed_ns: int
    parties: list[str]  # Those who may see it, the filer first.
    # By party: who filed or answered for it, and its own id for that message.
    authors: dict[str, str] = field(default_factory=dict)
    references: dict[str, str] = field(default_factory=dict)
    awaited: list[str] = field(default_factory=list)  # The operator comes last.
    rule: str = ""  # The one that it is filed under: see `rule_codes`.
    lapses_ns: int | None = None  # The last instant for an answer. None means its day's run.
    deadline: Deadline | None = None  # The one that gave that, and takes it along if moved.
    outcome: Outcome = Outcome.PENDING
    remark: str = ""
    booking: Booking | None = None  # The other side's, once it has consented.
    # What it concerns, as far as that is known.
    trade_id: int | None = None
    symbol: str = ""
    side: Side | None = None
    lots: int = 0
    price: int | None = None
    cancellers: list[str] = field(default_factory=list)  # Of a cash-market offset that is done.

    def is_overdue(self, now_ns: int) -> bool:
        is_pending = self.outcome is Outcome.PENDING
        return is_pending and self.lapses_ns is not None and self.lapses_ns < now_ns


@stored("Origin")
class Origin(StrEnum):
    EXECUTED = "executed"
    PROXY = "proxy"
    TAKEN_UP = "taken-up"


@stored("Part")
@dataclass
class Allocation:
    """Some or all of one side of a cleared trade."""

    account: str
    lots: int
    effect: PositionEffect = PositionEffect.OPEN
    customer: str = ""
    origin: Origin = Origin.EXECUTED
    case: int = 0  # The give-up that offers these lots or, once taken up, that brought them.
    giver: Booking | None = None  # Where taken-up lots came from.

    def booking(self) -> Booking:
        return Booking(self.account, self.effect, self.customer)

    def is_offered(self) -> bool:
        return self.case != 0 and self.origin is not Origin.TAKEN_UP


@stored("Deal", fallback_price="stand_in")
@dataclass
class ClearedTrade:
    """An off-book trade, or an on-book one that has been changed."""

    trade_id: int
    kind: TradeKind
    symbol: str
    price: int | None  # None means the day's settlement price.
    time_ns: int
    buys: list[Allocation]
    sells: list[Allocation]
    fallback_price: int = 0  # Used if the day ends with no settlement price.
    order_received_ns: int | None = added(None)  # If its price is the book's first since then.

    @property
    def lots(self) -> int:
        return sum(allocation.lots for allocation in self.buys)

    def allocations(self, side: Side) -> list[Allocation]:
        return self.buys if side is Side.BUY else self.sells


@stored("PooledLots")
@dataclass
class PooledLots:
    """What an omnibus account did in a contract on one day, while it was closed as one.

    By customer, the long, short and flagged lots: see `matching/accounts/pooled_lots.py`.
    """

    traded: dict[str, tuple[int, int, int]] = field(default_factory=dict)
    passed: dict[str, tuple[int, int, int]] = field(default_factory=dict)  # To the untagged owner.

    def add(self, customer: str, long: int, short: int, flagged: int) -> None:
        was = self.traded.get(customer, (0, 0, 0))
        self.traded[customer] = (was[0] + long, was[1] + short, was[2] + flagged)


@stored("Docket", cleared_trades="deals")
@dataclass
class ClearingDay:
    """What has been filed for one trading day that has not been run."""

    day: date
    cleared_trades: dict[int, ClearedTrade] = field(default_factory=dict)  # By trade id.
    # By account: the symbol, customer and lots of each close-out declared.
    declared: dict[str, list[tuple[str, str, int]]] = field(default_factory=dict)
    lapsed: dict[int, Case] = field(default_factory=dict)  # To tell a late answer its deadline.
    references: dict[str, dict[str, int]] = field(default_factory=dict)  # To cases, by filer.
    moved_ns: dict[Deadline, int] = field(default_factory=dict)
    # Only on a day that was open at the upgrade from logic 1: by omnibus account, then symbol.
    pooled: dict[str, dict[str, PooledLots]] | None = added(None)
    last_pooled_trade: int = added(0)
    put_off_ns: int = added(0)  # When its run begins, if an outage has put that off.

    def __post_init__(self) -> None:
        self.off_book = OffBookIndex()
        for cleared in self.cleared_trades.values():
            self.off_book.count(cleared, 1)
        self.symbols = Counter(cleared.symbol for cleared in self.cleared_trades.values())

    def keep(self, cleared: ClearedTrade) -> None:
        if cleared.trade_id not in self.cleared_trades:
            self.symbols[cleared.symbol] += 1
        self.cleared_trades[cleared.trade_id] = cleared

    def take(self, trade_id: int) -> ClearedTrade:
        cleared = self.cleared_trades.pop(trade_id)
        self.symbols[cleared.symbol] -= 1
        return cleared


@stored("Pool")
class Pool(StrEnum):
    """The two amounts that a clearing participant's accounts net into (JSCC Art. 62)."""

    HOUSE = "house"
    CUSTOMER = "customer"


@stored("PaymentKind")
class PaymentKind(StrEnum):
    VARIATION = "variation"
    MARGIN_CALL = "margin-call"
    DELIVERY_MARGIN_CALL = "delivery-margin-call"
    FUND_CALL = "fund-call"
    DELIVERY = "delivery"
    PENALTY = "penalty"
    DISCOUNT = "discount"
    SPECIAL_CHARGE = "special-charge"
    REFUND = "refund"
    LOAN_FEE = "loan-fee"


@stored("Payment", collateral_account="vault")
@dataclass
class Payment:
    """An instruction that has not been settled."""

    number: int
    kind: PaymentKind
    participant: str
    amount: int  # Above zero if the participant receives it.
    due_ns: int
    pool: Pool
    account: str = ""
    shares: dict[str, int] = field(default_factory=dict)  # Of a net amount, by account.
    collateral_account: CollateralAccount | None = None  # Where a call's money goes.
    is_held: bool = False  # Missed or withheld: time alone no longer settles it.
    customer_shares: CustomerShares | None = added(None)


@stored("Progress")
class DeliveryStatus(StrEnum):
    UNPRICED = "unpriced"  # An early delivery whose price is not yet fixed.
    ALLOCATED = "allocated"
    OVERDUE = "overdue"
    DELIVERED = "delivered"
    ALTERNATIVE = "alternative"
    FAILED = "failed"


@stored("Delivery", status="progress")
@dataclass
class Delivery:
    """Units of one grade, from one account to another."""

    number: int
    symbol: str
    seller: str
    buyer: str
    units: int
    lots: int
    day: date
    grade: str = ""
    differential: str = "0"
    price: int | None = None
    receipt: str = ""
    # Of an early delivery: the day that prices it, and the closing trade that took its lots.
    priced_on: date | None = None
    trade_id: int | None = None
    amount: int = 0
    tax: int = 0
    margin: int = 0  # On each side, unless the buyer is to pay in advance.
    invoice_number: str = ""
    addressee: str = ""
    has_documents: bool = False
    has_money: bool = False
    status: DeliveryStatus = DeliveryStatus.UNPRICED
    discount: int = 0
    seller_customer: str = added("")  # Of an early delivery, in an omnibus account.
    buyer_customer: str = added("")

    def awaits_its_lots(self) -> bool:
        return self.priced_on is not None and self.trade_id is None and not self.is_over()

    def is_over(self) -> bool:
        ends = (DeliveryStatus.DELIVERED, DeliveryStatus.ALTERNATIVE, DeliveryStatus.FAILED)
        return self.status in ends

    def account(self, side: Side) -> str:
        return self.buyer if side is Side.BUY else self.seller

    def customer(self, side: Side) -> str:
        return self.buyer_customer if side is Side.BUY else self.seller_customer


@stored("LastDay", previous_price="eve_price")
@dataclass
class LastDay:
    """What a month's last trading day left, for the fallbacks of its final value."""

    bid: int | None = None
    offer: int | None = None
    average: int | None = None
    price: int | None = None  # Its settlement price, and the day before's.
    previous_price: int | None = None


@stored("Lodging")
@dataclass
class Deposit:
    """A quantity of one asset in a collateral account."""

    asset: str
    source: CollateralSource
    customer: str
    quantity: str
    received: int = 0  # From the customer, if this is in its place.


@stored("FundFigures")
@dataclass
class FundFigures:
    """One fund on one day, by participant."""

    required: dict[str, int]
    required_cash: dict[str, int]
    deposits: dict[str, int] | None  # Their value. None leaves it at whatever it now is.


@stored("Fund")
@dataclass
class Fund:
    third_party: int = 0
    reserve: int = 0
    # By participant.
    required: dict[str, int] = field(default_factory=dict)
    required_cash: dict[str, int] = field(default_factory=dict)
    lent: dict[str, int] = field(default_factory=dict)
    # Within a default period: the requirements before it, and what each layer has taken since.
    frozen: dict[str, int] = field(default_factory=dict)
    frozen_cash: dict[str, int] = field(default_factory=dict)
    drawn: dict[str, int] = field(default_factory=dict)
    charged: dict[str, int] = field(default_factory=dict)
    frozen_deposits: dict[str, int] | None = added(None)
    previous: FundFigures | None = added(None)  # As the latest daily run began.
    lendable: dict[str, int] | None = added(None)  # The cash required the day before a default.


@stored("Layer")
class Layer(StrEnum):
    """In the order in which a loss meets them."""

    DEFAULTER = "defaulter"
    GUARANTEE = "guarantee-deposit"
    THIRD_PARTY = "third-party"
    RESERVE = "reserve"
    SURVIVORS = "survivors-deposits"
    WINNERS = "auction-winners-deposits"
    FIRST_CHARGE = "first-charge"
    SECOND_CHARGE = "second-charge"
    LOSS_PLAN = "loss-plan"


@stored("Draw")
@dataclass
class Draw:
    fund: str
    layer: Layer
    payer: str  # A participant, or "" for the clearing house and its insurer.
    amount: int


@stored("Default", restriction="ruling")
@dataclass
class Default:
    participant: str
    day: date
    restriction: int  # Its suspension.
    insolvent_on: date | None = None
    port_by_ns: int | None = None
    unportable: list[str] = field(default_factory=list)
    winners: list[str] = field(default_factory=list)
    # By fund and survivor: net variation from the declaration to the end of the close-out.
    gains: dict[str, dict[str, int]] = field(default_factory=dict)
    withheld: dict[str, int] = field(default_factory=dict)  # Variation since, by account.
    is_closed_out: bool = False
    estate: int = 0  # What is left of its resources once they have been sold.
    guarantees: dict[str, int] = field(default_factory=dict)  # Likewise its deposits, by fund.
    is_allocated: bool = False
    losses: dict[str, int] = field(default_factory=dict)  # By fund.
    draws: list[Draw] = field(default_factory=list)
    gains_from: date | None = added(None)  # If `gains` start later than `day`.
    # The account and name of each omnibus customer that has moved, leaving its share of the loss.
    ported: tuple[tuple[str, str], ...] = added(())
    customer_shares: CustomerShares | None = added(None)  # Of `withheld`.
    # Of each that moved with substituted margin: what stayed of its share, and its shortfall.
    substituted: dict[tuple[str, str], tuple[int, int]] | None = added(None)

    def borne(self, fund: str, layer: Layer, payer: str) -> int:
        key = (fund, layer, payer)
        return sum(draw.amount for draw in self.draws if (draw.fund, draw.layer, draw.payer) == key)

    def uncovered(self, fund: str) -> int:
        drawn = sum(draw.amount for draw in self.draws if draw.fund == fund)
        return self.losses.get(fund, 0) - drawn


@stored("Grace")
@dataclass(frozen=True)
class Grace:
    """An outage, and the time that members are given after it."""

    since_ns: int
    until_ns: int
    due_ns: int  # The first time from then on at which a payment can be made.

    def covers(self, time_ns: int) -> bool:
        return self.since_ns <= time_ns < self.until_ns

    def put_off(self, deadline_ns: int) -> int:
        return self.due_ns if self.since_ns <= deadline_ns < self.due_ns else deadline_ns


@stored("Due")
class Due(StrEnum):
    CASE = "case"
    PAYMENT = "payment"
    DELIVERY = "delivery"


@stored("Register", collateral_accounts="vaults", due_items="maturing")
@dataclass
class ClearingState:
    """All that the clearing house stores, but for the open days and the ledger."""

    last_case: int = 0
    last_payment: int = 0
    last_delivery: int = 0
    last_run: date | None = None  # The latest day whose run has ended.
    last_final_trade: int = 0  # The highest id among the on-book trades of the days that are final.

    pending: dict[int, Case] = field(default_factory=dict)
    undoable: dict[int, Case] = field(default_factory=dict)  # Done, and their day not yet run.
    arrangements: list[SetArrangement] = field(default_factory=list)
    suspensions: list[SuspendFilings] = field(default_factory=list)
    loss_limits: dict[str, RegisterLossLimit] = field(default_factory=dict)  # By account.
    payments: dict[int, Payment] = field(default_factory=dict)
    # What has fallen due and awaits its step, the next last: since when, its kind and its number.
    due_items: list[tuple[int, Due, int]] = field(default_factory=list)

    margin_rates: dict[str, SetMarginRates] = field(default_factory=dict)  # By product.
    raises: list[RaiseMargin] = field(default_factory=list)
    risk_limits: dict[str, int] = field(default_factory=dict)
    # In holiday trading: the firms found over their limits, by the deadline that they were given.
    warned: dict[int, list[str]] = field(default_factory=dict)
    risk_tested_ns: int = 0
    assets: dict[str, ListAsset] = field(default_factory=dict)
    asset_prices: dict[str, dict[date, str]] = field(default_factory=dict)
    collateral_accounts: dict[CollateralAccount, list[Deposit]] = field(default_factory=dict)
    funds: dict[str, Fund] = field(default_factory=dict)

    # By symbol, and then by account.
    final_terms: dict[str, SetFinalTerms] = field(default_factory=dict)
    unannounced: list[str] = field(default_factory=list)  # Of those, indices yet to be published.
    last_days: dict[str, LastDay] = field(default_factory=dict)
    tenders: dict[str, dict[str, Tender]] = field(default_factory=dict)
    addressees: dict[str, dict[str, str]] = field(default_factory=dict)
    deliveries: dict[int, Delivery] = field(default_factory=dict)  # Until no claim can follow.

    # By participant and product: the last day to close what it holds without a qualification.
    wind_downs: dict[str, dict[str, date]] = field(default_factory=dict)
    defaults: dict[str, Default] = field(default_factory=dict)  # By participant.
    default_period_ends: date | None = None
    # The first day on which an asset's stale price counts for nothing. None under old logic.
    prices_lapse_from: date | None = added(None)
    # By omnibus account: each named customer's part of its margin at the last run.
    customer_margins: dict[str, dict[str, int]] | None = added(None)
    # By omnibus account and plain name: the forms in which the upgrade found it stored.
    old_spellings: dict[str, dict[str, list[str]]] | None = added(None)
    graces: tuple[Grace, ...] = added(())  # Of the last month's outages, earliest first.

    def __post_init__(self) -> None:
        self.cases = CaseIndex()
        for case in [*self.pending.values(), *self.undoable.values()]:
            self.cases.add(case, is_pending=case.number in self.pending)

    def payments_of(self, participant: str) -> list[Payment]:
        return [payment for payment in self.payments.values() if payment.participant == participant]

    def undelivered(self) -> list[Delivery]:
        return [delivery for delivery in self.deliveries.values() if not delivery.is_over()]
