"""A rulebook as plain values, with its holidays and UTC offsets already looked up.

Prices and percentages are decimal text. This module is left uncompiled, because the journal
encodes these classes from their annotations.
"""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from matching.rulebook.clearing_terms import ClearingRules, ProductClearing
from matching.rulebook.counted_days import CountedDay, DateRule


class Rounding(StrEnum):
    DOWN = "down"
    HALF_UP = "half-up"
    UP = "up"


@dataclass(frozen=True)
class DynamicBreaker:
    """How far from the reference price a trade may be, in each part of a session."""

    opening: str
    continuous: str
    closing: str
    halt_seconds: int
    holiday_halt_seconds: int | None = None  # In holiday trading, if that differs.


@dataclass(frozen=True)
class StaticBreaker:
    """The product's central month, reaching a price limit, halts all that share its underlying."""

    halt_seconds: int
    quiet_seconds: int  # It never trips this near the end of continuous trading.


@dataclass(frozen=True)
class OrderRules:
    market_orders: bool = True
    good_till_orders: bool = True  # GTD and GTC.
    good_till_days: int | None = None  # The calendar days a GTD order may span, today included.
    orders_in_halts: bool = True  # Otherwise a halt takes only cancels.


@dataclass(frozen=True)
class FrontMonthLimit:
    """The width as a month nears its end. With neither a percent nor a width, it has no limit."""

    from_day: int  # Of the month that holds the last trading day.
    percent: str | None = None
    width: str | None = None
    ceiling_percent: str | None = None


@dataclass(frozen=True)
class LimitLadder:
    """A width that steps up after a day on which enough months settle at a limit, or else down."""

    percents: tuple[str, ...]
    months_at_limit: int
    front_percent: str | None = None  # The front month's, which then takes no part in the ladder.
    front_within_months: int = 1  # The front month is fewer calendar months away than this.


@dataclass(frozen=True)
class Protection:
    # The normal width, then each expansion. A fixed width or a ladder may stand in its place.
    limit_percents: tuple[str, ...] = ()
    limit_rounding: Rounding = Rounding.DOWN
    breaker: DynamicBreaker | None = None
    effective: date = date.min  # The first trading day it governs.
    static_breaker: StaticBreaker | None = None
    limit_width: str | None = None  # In price units.
    limit_ceiling_percent: str | None = None  # Of the base price: no normal width is wider.
    front_month: FrontMonthLimit | None = None
    ladder: LimitLadder | None = None

    def has_limits(self) -> bool:
        return bool(self.limit_percents or self.limit_width or self.ladder)


@dataclass(frozen=True)
class Hours:
    """One session by the local clock, in seconds from the midnight before it starts.

    A phase that the session lacks ends when it begins.
    """

    pre_open_s: int
    open_s: int
    pre_close_s: int
    close_s: int
    # Non-cancel periods: the last seconds of the pre-open and of the pre-close.
    frozen_before_open_s: int = 0
    frozen_before_close_s: int = 0


@dataclass(frozen=True)
class Timetable:
    day: Hours
    night: Hours | None = None  # It belongs to the next business day's trading day.
    effective: date = date.min  # It governs the sessions that start on this date or later.


@dataclass(frozen=True)
class DeliveryRule:
    day: CountedDay  # Of delivery, or of final settlement in cash.
    until: CountedDay | None = None  # If delivery falls within a range of days, the last of them.
    cash: bool = False
    unit_lots: int = 1


@dataclass(frozen=True)
class ListedMonth:
    month: int  # YYYYMM
    first_day: date
    last_day: date | None = None  # None, here and below, means as for the other months.
    delivery: DeliveryRule | None = None


@dataclass(frozen=True)
class Listing:
    cycle: tuple[int, ...]  # Months of the year, ascending.
    count: int
    last_trading_day: tuple[DateRule, ...]  # The first rule that is for the month decides.
    new_month_after: int = 1  # Business days from a month's last day to its successor's first.
    delivery: DeliveryRule | None = None
    table: tuple[ListedMonth, ...] = ()  # The product's first months. The cycle follows the last.
    continues: bool = True  # Otherwise the table's months are the only ones.


class SettlementStep(StrEnum):
    CLOSING_AVERAGE = "closing-average"  # Of the trades in a window before the close.
    FINAL_AVERAGE = "final-average"  # Of the day session's, on the last trading day only.
    LAST_TRADE = "last-trade"
    NEAREST_MONTH = "nearest-month"  # Moved as much as the nearest month that traded.
    STANDARD = "standard"  # The price of the source product's same month.
    THEORETICAL_SPOT = "theoretical-spot"  # Worked back from two of the source product's months.


@dataclass(frozen=True)
class SettlementRule:
    """The first step that gives a price decides. If none does, the base price stands."""

    steps: tuple[SettlementStep, ...] = (SettlementStep.LAST_TRADE,)
    window_s: int = 0
    source: str | None = None  # A product code.
    source_months: tuple[int, ...] = ()  # Which two of its listed months, counting from 1.
    stale_minutes: int = 15  # Two months' trades no further apart are of the same market.
    # A quote moves every month's price, so it must be large beside the positions in all of them.
    quote_lots: int = 10
    quote_percent: str = "5"


@dataclass(frozen=True)
class PositionLimit:
    """In lots, for long and short separately."""

    category: str  # Of holder.
    by_rank: tuple[int, ...] = ()  # For each month, from rank 1. The last serves all later ranks.
    in_contract_month: int | None = None  # For rank 1, once its own month has begun.
    total: int | None = None  # Over all months.


@dataclass(frozen=True)
class PositionRules:
    limits: tuple[PositionLimit, ...] = ()
    # A broker's own account may hold this share of a month's open interest, if that is more.
    open_interest_percent: str | None = None
    # A position above these must be reported: a customer's in a month, and a participant's own.
    report_customer_above: int | None = None
    report_own_above: int | None = None
    report_own_total_above: int | None = None
    effective: date = date.min


@dataclass(frozen=True)
class Product:
    code: str
    tick: str
    market: str = ""
    multiplier: str = "1"
    base_from: str | None = None  # The product whose same month gives this one its base price.
    listing: Listing | None = None  # None means one contract that never expires.
    timetables: tuple[Timetable, ...] = ()  # Earliest first. Empty means always open.
    protections: tuple[Protection, ...] = ()  # Earliest first.
    underlying: str = ""  # Products that share one are halted together by a static breaker.
    spreads: bool = False  # Whether any two of its months trade as a calendar spread.
    suspended: bool = False  # Its months are listed, but never open.
    settlement: SettlementRule = SettlementRule()
    position_rules: tuple[PositionRules, ...] = ()  # Earliest first.
    last_day: date | None = None  # Its market's, after which nothing is listed.
    clearing: ProductClearing = field(default_factory=ProductClearing)

    def standard(self) -> str | None:
        """The product whose prices it follows, as a mini or a rolling spot does."""
        return self.base_from or self.settlement.source


@dataclass(frozen=True)
class OffsetChange:
    at_s: int  # Unix time.
    utc_offset_s: int


@dataclass(frozen=True)
class Zone:
    name: str = "UTC"
    utc_offset_s: int = 0  # Until the first change.
    changes: tuple[OffsetChange, ...] = ()


@dataclass(frozen=True)
class Calendar:
    # The days on which the exchange can run. `closed_days` reaches further, to the last trading
    # days of the months listed by then.
    first_day: date = date(2000, 1, 1)
    last_day: date = date(2079, 12, 31)
    closed_weekdays: tuple[int, ...] = ()  # Monday is 0.
    closed_days: tuple[date, ...] = ()
    open_days: tuple[date, ...] = ()  # Business days, whatever the two above say.
    holiday_trading_days: tuple[date, ...] = ()  # Closed days on which sessions run all the same.
    never_open_on: tuple[
        tuple[int, int], ...
    ] = ()  # Month and day. The operator cannot open these.


@dataclass(frozen=True)
class Rulebook:
    name: str
    products: tuple[Product, ...]
    depth_levels: int | None = None  # Price levels published on each side. None means all.
    calendar: Calendar = Calendar()
    zone: Zone = Zone()
    orders: OrderRules = OrderRules()
    # Seconds from the midnight that begins a trading day's date. None means as that day ends.
    daily_run_s: int | None = None
    currency: str | None = None  # Of every price, as ISO 4217 spells it.
    clearing: ClearingRules = field(default_factory=ClearingRules)


@dataclass(frozen=True)
class HoursChange:
    """New hours for one session."""

    day: date  # The date on which it starts.
    hours: Hours
    night: bool = False
    products: tuple[str, ...] = ()  # Empty means all that have the session.


class DayStatus(StrEnum):
    BUSINESS = "business"
    CLOSED = "closed"
    HOLIDAY_TRADING = "holiday-trading"  # Extra sessions, part of the next trading day.


@dataclass(frozen=True)
class DayChange:
    day: date
    status: DayStatus


@dataclass(frozen=True)
class MonthChange:
    """A month's first or last trading day. None leaves it as it is."""

    symbol: str
    first_day: date | None = None
    last_day: date | None = None


@dataclass(frozen=True)
class ScheduleChanges:
    """What the operator has changed in the rulebook's hours, business days and contract dates."""

    hours: tuple[HoursChange, ...] = ()  # In each, a later change overrides an earlier one.
    days: tuple[DayChange, ...] = ()
    months: tuple[MonthChange, ...] = ()
