"""What follows a trade: deadlines, margin, default, and the ways in which a month ends."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from gateway.parsing.fields import ANY_CASE, Count, DecimalText, TomlTable, WholeNumber, key_fault
from gateway.rulebook.fields import (
    Amount,
    AnyPercent,
    ByName,
    ClockTime,
    ContractMonth,
    Figure,
    Percents,
    ProductCode,
    Share,
    one_or_more,
    require_rising,
)
from gateway.rulebook.schema.months import MAX_YEARS_LISTED, TermDayTable
from matching.query import FIGURES
from matching.rulebook.clearing_terms import (
    Cascade,
    ClearingRules,
    EarlyPrice,
    FinalMethod,
    GoodsRule,
)
from matching.rulebook.local_time import clock_text

MAX_MONEY_PLACES = 18

Days = Annotated[WholeNumber, Field(ge=0, le=60)]


class ClearingTable(TomlTable):
    money_places: Annotated[WholeNumber, Field(ge=0, le=MAX_MONEY_PLACES)] = (
        ClearingRules.money_places
    )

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
    issue_alert_percents: Percents = ClearingRules.issue_alert_percents
    liquid_alert_percent: Share = ClearingRules.liquid_alert_percent

    guarantee_deposit: Figure = ClearingRules.guarantee_deposit
    own_account_deposits: ByName[Figure] = Field(default_factory=dict)
    wind_down_months: Annotated[Count, Field(le=12)] = ClearingRules.wind_down_months
    default_period_days: Annotated[Count, Field(le=250)] = ClearingRules.default_period_days
    first_charge_multiple: Annotated[WholeNumber, Field(ge=0, le=1000)] = (
        ClearingRules.first_charge_multiple
    )
    close_out_days: Annotated[Count, Field(le=250)] | None = None

    def deadlines(self) -> dict[str, int]:
        """Those given for the trading day itself, in the order in which they must come."""
        times = {key: getattr(self, key) for key in ("cutoff", "give_up_by", "take_up_by")}
        return {key: at_s for key, at_s in times.items() if at_s is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for (earlier, earlier_s), (key, at_s) in pairwise(self.deadlines().items()):
            if at_s < earlier_s:
                raise key_fault(
                    key,
                    f"comes before {earlier}, {clock_text(earlier_s)}; set it no earlier than that",
                )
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
        return self


class FormulaTable(TomlTable):
    from_month: ContractMonth
    alpha: DecimalText
    betas: Annotated[tuple[DecimalText, ...], BeforeValidator(one_or_more)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1 <= len(self.betas) <= len(FIGURES):
            raise key_fault(
                "betas",
                f"has {len(self.betas)}; give 1 to {len(FIGURES)} in the order of their terms, "
                "with 0 for a term that is not used",
            )
        return self


class FinalTable(TomlTable):
    method: Annotated[FinalMethod, ANY_CASE]
    source: ProductCode | None = None
    formula: Annotated[tuple[FormulaTable, ...], BeforeValidator(one_or_more)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, method in (("source", FinalMethod.OPENING), ("formula", FinalMethod.INDEX)):
            if bool(getattr(self, key)) != (self.method is method):
                raise key_fault(key, f'goes with method = "{method}"; give both or neither')
        for month, following in pairwise(sorted(each.from_month for each in self.formula)):
            if month == following:
                raise key_fault("formula", f"has two from {month}; keep one")
        return self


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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.agreed_prices and self.early_price is None:
            raise key_fault("agreed_prices", "is for early delivery; set early_price, or drop it")
        return self


class CascadeTable(TomlTable):
    into: ProductCode
    months: Annotated[Count, Field(le=12 * MAX_YEARS_LISTED)] = Cascade.months
    day: TermDayTable = TermDayTable()
