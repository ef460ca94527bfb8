"""What a rulebook says of all that follows a trade. Uncompiled, as `model.py` is.

Amounts, prices and percentages are decimal text. Times are seconds past local midnight.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from matching.base.tags import added, stored
from matching.rulebook.counted_days import CountedDay

HOUR_S = 3600


@stored("TradeKind")
class TradeKind(StrEnum):
    ON_BOOK = "on-book"
    # Filed by participants, where the product has an `OffBookRule` for the kind.
    EFP = "efp"
    STOP_LOSS = "stop-loss"
    OFF_AUCTION = "off-auction"  # J-NET, in Osaka.
    SPECIAL = "special"
    ODD_LOT = "odd-lot"
    TRADE_OUT = "trade-out"  # On the last day, by a holder that can neither close nor deliver.
    CASH_OFFSET = "cash-offset"
    # Filed by participants under any rulebook.
    LIQUIDATION = "liquidation"  # A broker or clearer closes its client's position.
    # These move positions, and add no volume.
    EARLY_DELIVERY = "early-delivery"
    TRANSFER = "transfer"
    REVERSAL = "reversal"  # Of a trade whose day is final.
    FORCED = "forced"  # By the clearing house.

    def adds_volume(self) -> bool:
        return self not in (self.EARLY_DELIVERY, self.TRANSFER, self.REVERSAL, self.FORCED)


@dataclass(frozen=True)
class Window:
    """Both ends are included. One that ends before it starts runs past midnight."""

    start_s: int
    end_s: int


@dataclass(frozen=True)
class OffBookRule:
    kind: TradeKind
    windows: tuple[Window, ...] = ()  # Empty means from the day's first open to the cutoff.
    # The last days for a month's opening and closing trades. None means its last trading day.
    opening_until: CountedDay | None = None
    closing_until: CountedDay | None = None


class FinalMethod(StrEnum):
    OPENING = "opening"  # The next day session's opening price of the source's same month.
    INDEX = "index"


@dataclass(frozen=True)
class IndexFormula:
    """exp(alpha + the sum of each beta times its term). `rice_index.py` gives the terms."""

    from_month: int  # YYYYMM: the first contract month that it is for.
    alpha: str
    betas: tuple[str, ...]


@dataclass(frozen=True)
class FinalRule:
    """How a month that settles in cash gets its final value."""

    method: FinalMethod
    source: str | None = None  # A product code.
    formulas: tuple[IndexFormula, ...] = ()  # Earliest first.
    opening_minutes: int = added(30)  # A day session's first trade is its opening only this early.


class EarlyPrice(StrEnum):
    """The day whose settlement price an early delivery takes."""

    DAY_BEFORE_DELIVERY = "eve-of-delivery"
    ACCEPTANCE = "acceptance"


@dataclass(frozen=True)
class GoodsRule:
    """The terms of physical delivery, beside its dates."""

    grades: dict[str, str] = field(default_factory=dict)  # Differentials, in price units.
    tax_percent: str = "0"
    margin_percent: str = "0"
    early_price: EarlyPrice | None = None  # None means no early delivery.
    agreed_prices: bool = False  # The two sides may name an early delivery's price themselves.
    invoices: bool = False  # The exchange issues them.
    claim_days: int = 0  # Business days after delivery in which its quality can be disputed.
    margin_on_amount: bool = False  # Margin counts the grade's differential, but not tax.
    late_ships: bool = False  # The operator may name a day beyond the month's range.


@dataclass(frozen=True)
class Cascade:
    """A long contract turns into equal lots of consecutive months, starting with its own."""

    into: str  # A product code.
    months: int = 12
    day: CountedDay = field(default_factory=CountedDay)


@dataclass(frozen=True)
class ProductClearing:
    margin_rate: str | None = None  # A lot. None, here and below, leaves it to `ClearingRules`.
    spread_rate: str | None = None
    fund: str = "general"  # The clearing qualification, which has a fund of its own.
    off_book: tuple[OffBookRule, ...] = ()
    final: FinalRule | None = None  # None ends a cash month at its last settlement price.
    goods: GoodsRule = GoodsRule()
    cascade: Cascade | None = None


@dataclass(frozen=True)
class ClearingRules:
    # The decimal places of the smallest amount of money, if it is finer than a tick's value.
    money_places: int = 0

    # On the trading day. None means at its daily run.
    cutoff_s: int | None = None
    give_up_s: int | None = None
    take_up_s: int | None = None
    # On the next business day.
    pay_s: int = 11 * HOUR_S  # Variation owed, margin calls and special charges.
    delivery_margin_s: int = 12 * HOUR_S
    receive_s: int = 13 * HOUR_S
    fund_s: int = 14 * HOUR_S
    # On the day of a delivery, the last day for a claim, and the day a discount is collected.
    delivery_s: int = 13 * HOUR_S
    claim_s: int = 14 * HOUR_S
    discount_s: int = 12 * HOUR_S
    discount_days: int = 2
    cash_offset_days: int = 2  # Calendar days from the cash trade.

    # For products with no rates of their own: a share of the dearest month's value, rounded up.
    margin_percent: str = "5"
    margin_step: str = "1"
    spread_percent: str = "20"
    late_report_percent: str = "130"  # The most that margin may be raised to for a late report.
    collateral_price_days: int = 2  # Collateral is valued at the prices of so many days earlier.
    collateral_grace_days: int = 5  # A price older than that by more than this counts for nothing.
    issue_alert_percents: tuple[str, ...] = ()  # Of one share issue's listed shares.
    liquid_alert_percent: str = "0"  # Of the requirement.

    guarantee_deposit: str = "0"  # For each market.
    # By market, where a participant that has no customers deposits another amount.
    own_account_deposits: dict[str, str] = field(default_factory=dict)
    wind_down_months: int = 1  # For a firm's own positions, once it has lost its qualification.
    default_period_days: int = 30
    first_charge_multiple: int = 3
    # The business days, the default's own included, after which what a defaulter still holds is
    # closed against the other side. None leaves that to the operator.
    close_out_days: int | None = None
