"""What follows a trade: deadlines, margin, default, and the ways in which a month ends."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from gateway.parsing.fields import (
    ANY_CASE,
    Count,
    DecimalText,
    NotNegative,
    TomlTable,
    WholeNumber,
    key_fault,
)
from gateway.rulebook.fields import (
    Amount,
    AnyPercent,
    ByName,
    ClockTime,
    ContractMonth,
    Minutes,
    OneOrMore,
    Percents,
    ProductCode,
    Share,
    require_distinct,
    require_rising,
)
from gateway.rulebook.schema.months import MAX_YEARS_LISTED, ContractDayTable, Dates
from matching.query import FIGURES
from matching.rulebook.clearing_terms import (
    Cascade,
    ClearingRules,
    EarlyPrice,
    FinalMethod,
    FinalRule,
    GoodsRule,
    IndexFormula,
)
from matching.rulebook.local_time import clock_text

# The other keys of [clearing] have their fields' names.
FIELD_OF_TIME = {
    "cutoff": "cutoff_s",
    "give_up_by": "give_up_s",
    "take_up_by": "take_up_s",
    "pay_by": "pay_s",
    "delivery_margin_by": "delivery_margin_s",
    "receive_at": "receive_s",
    "fund_by": "fund_s",
    "deliver_by": "delivery_s",
    "claim_by": "claim_s",
    "discount_by": "discount_s",
}

MoneyPlaces = Annotated[WholeNumber, Field(ge=0, le=18)]
Multiple = Annotated[WholeNumber, Field(ge=0, le=1000)]
Days = Annotated[WholeNumber, Field(ge=0, le=60)]


class ClearingTable(TomlTable):
    money_places: MoneyPlaces = ClearingRules.money_places

    cutoff: ClockTime | None = None
    give_up_by: ClockTime | None = None
    take_up_by: ClockTime | None = None
    pay_by: ClockTime = ClearingRules.pay_s
    delivery_margin_by: ClockTime = ClearingRules.delivery_margin_s
    receive_at: ClockTime = ClearingRules.receive_s
    fund_by: ClockTime = ClearingRules.fund_s
    deliver_by: ClockTime = ClearingRules.delivery_s
    claim_by: ClockTime = ClearingRules.claim_s
    discount_by: ClockTime = ClearingRules.discount_s
    discount_days: Days = ClearingRules.discount_days
    cash_offset_days: Days = ClearingRules.cash_offset_days

    margin_percent: Share = ClearingRules.margin_percent
    margin_step: Amount = ClearingRules.margin_step
    spread_percent: Share = ClearingRules.spread_percent
    late_report_percent: AnyPercent = ClearingRules.late_report_percent
    collateral_price_days: Days = ClearingRules.collateral_price_days
    collateral_grace_days: Days = ClearingRules.collateral_grace_days
    issue_alert_percents: Percents = ClearingRules.issue_alert_percents
    liquid_alert_percent: Share = ClearingRules.liquid_alert_percent

    guarantee_deposit: NotNegative = ClearingRules.guarantee_deposit
    own_account_deposits: ByName[NotNegative] = Field(default_factory=dict)
    wind_down_months: Annotated[Count, Field(le=12)] = ClearingRules.wind_down_months
    default_period_days: Annotated[Count, Field(le=250)] = ClearingRules.default_period_days
    first_charge_multiple: Multiple = ClearingRules.first_charge_multiple
    close_out_days: Annotated[Count, Field(le=250)] | None = None

    def deadlines(self) -> dict[str, int]:
        """Those given for the trading day itself, in the order in which they must come."""
        times = {key: getattr(self, key) for key in ("cutoff", "give_up_by", "take_up_by")}
        return {key: time_s for key, time_s in times.items() if time_s is not None}

    def check(self) -> None:
        for (earlier, earlier_s), (key, time_s) in pairwise(self.deadlines().items()):
            if time_s < earlier_s:
                cause = f"comes before {earlier}, {clock_text(earlier_s)}"
                raise key_fault(key, f"{cause}; set it no earlier than that")
        if self.take_up_by is not None and self.give_up_by is None:
            raise key_fault(
                "take_up_by", "comes before give-ups end, at the daily run; set give_up_by too"
            )
        if self.receive_at < self.pay_by:
            raise key_fault(
                "receive_at",
                f"pays out at {clock_text(self.receive_at)}, before the money is in at pay_by, "
                f"{clock_text(self.pay_by)}; set it no earlier than that",
            )
        if Decimal(self.late_report_percent) < 100:
            raise key_fault("late_report_percent", "would lower the margin; set it to 100 or more")
        require_rising("issue_alert_percents", self.issue_alert_percents, "the lowest comes first")

    def build(self) -> ClearingRules:
        return ClearingRules(**{FIELD_OF_TIME.get(key, key): value for key, value in self})


class FormulaTable(TomlTable):
    from_month: ContractMonth
    alpha: DecimalText
    betas: OneOrMore[DecimalText]

    def check(self) -> None:
        if not 1 <= len(self.betas) <= len(FIGURES):
            raise key_fault(
                "betas",
                f"has {len(self.betas)}; give 1 to {len(FIGURES)} in the order of their terms, "
                "with 0 for a term that is not used",
            )


class FinalTable(TomlTable):
    method: Annotated[FinalMethod, ANY_CASE]
    source: ProductCode | None = None
    formula: OneOrMore[FormulaTable] = ()
    opening_minutes: Minutes = FinalRule.opening_minutes

    def check(self) -> None:
        for key, method in (("source", FinalMethod.OPENING), ("formula", FinalMethod.INDEX)):
            if bool(getattr(self, key)) != (self.method is method):
                raise key_fault(key, f'goes with method = "{method}"; give both or neither')
        if "opening_minutes" in self.model_fields_set and self.method is not FinalMethod.OPENING:
            raise key_fault("opening_minutes", 'has no use without method = "opening"; drop it')
        require_distinct("formula", [row.from_month for row in self.formula], "has two from {}")

    def build(self) -> FinalRule:
        rows = sorted(self.formula, key=lambda row: row.from_month)
        formulas = tuple(IndexFormula(**dict(row)) for row in rows)
        return FinalRule(self.method, self.source, formulas, self.opening_minutes)


class GoodsTable(TomlTable):
    grades: ByName[DecimalText] = Field(default_factory=dict)
    tax_percent: Share = GoodsRule.tax_percent
    margin_percent: Share = GoodsRule.margin_percent
    margin_on_amount: bool = False
    early_price: Annotated[EarlyPrice, ANY_CASE] | None = None
    agreed_prices: bool = False
    invoices: bool = False
    claim_days: Days = GoodsRule.claim_days
    late_ships: bool = False

    def check(self) -> None:
        if self.agreed_prices and self.early_price is None:
            raise key_fault("agreed_prices", "is for early delivery; set early_price, or drop it")


class CascadeTable(TomlTable):
    into: ProductCode
    months: Annotated[Count, Field(le=12 * MAX_YEARS_LISTED)] = Cascade.months
    day: ContractDayTable = ContractDayTable()

    def build(self, dates: Dates) -> Cascade:
        return Cascade(self.into, self.months, self.day.counted_day(dates))
