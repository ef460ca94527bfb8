"""Price limits, circuit breakers and the daily settlement price."""

from typing import Annotated

from pydantic import Field

from gateway.parsing.fields import ANY_CASE, Count, TomlTable, key_fault
from gateway.rulebook.fields import (
    Amount,
    DatedTable,
    DayOfMonth,
    HaltSeconds,
    Lots,
    Minutes,
    OneOrMore,
    Percent,
    Percents,
    ProductCode,
    Seconds,
    Share,
    require_rising,
)
from matching.rulebook.model import (
    DynamicBreaker,
    FrontMonthLimit,
    LimitLadder,
    Protection,
    Rounding,
    SettlementRule,
    SettlementStep,
    StaticBreaker,
)


class BreakerTable(TomlTable):
    opening: Amount | None = None
    continuous: Amount
    closing: Amount | None = None
    halt_seconds: HaltSeconds
    holiday_halt_seconds: HaltSeconds | None = None

    def build(self) -> DynamicBreaker:
        opening, closing = self.opening or self.continuous, self.closing or self.continuous
        return DynamicBreaker(**self.as_fields(opening=opening, closing=closing))


class StaticBreakerTable(TomlTable):
    halt_seconds: HaltSeconds
    quiet_seconds: Seconds = 0


class FrontMonthTable(TomlTable):
    from_day: DayOfMonth
    percent: Percent | None = None
    width: Amount | None = None
    unlimited: bool = False
    ceiling_percent: Percent | None = None

    def check(self) -> None:
        if sum(map(bool, (self.percent, self.width, self.unlimited))) != 1:
            raise ValueError("needs exactly one of percent, width and unlimited = true")
        if self.ceiling_percent and not self.width:
            raise key_fault("ceiling_percent", "caps only a fixed width; drop it, or set width")


class LadderTable(TomlTable):
    percents: Annotated[Percents, Field(min_length=1)]
    months_at_limit: Count
    front_percent: Percent | None = None
    front_within_months: Count = 1

    def check(self) -> None:
        require_rising("percents", self.percents, "the lowest step comes first")
        if "front_within_months" in self.model_fields_set and not self.front_percent:
            raise key_fault("front_within_months", "has no use without front_percent; drop it")


class ProtectionTable(DatedTable):
    limit_percents: Percents = ()
    limit_width: Amount | None = None
    limit_ceiling_percent: Percent | None = None
    limit_rounding: Annotated[Rounding, ANY_CASE] = Rounding.DOWN
    front_month: FrontMonthTable | None = None
    ladder: LadderTable | None = None
    breaker: BreakerTable | None = None
    static_breaker: StaticBreakerTable | None = None

    def widths(self) -> dict[str, str | None]:
        """The values that are in price units, by their keys."""
        bands = ("opening", "continuous", "closing")
        widths = {f"breaker.{band}": getattr(self.breaker, band, None) for band in bands}
        front_width = self.front_month.width if self.front_month else None
        return widths | {"limit_width": self.limit_width, "front_month.width": front_width}

    def check(self) -> None:
        require_rising(
            "limit_percents", self.limit_percents, "the normal width, then each expansion"
        )
        widths = [key for key in ("limit_percents", "limit_width", "ladder") if getattr(self, key)]
        if len(widths) > 1:
            raise key_fault(widths[1], f"sets the width, and so does {widths[0]}; keep one")
        if self.limit_ceiling_percent and not self.limit_width:
            raise key_fault("limit_ceiling_percent", "caps only limit_width; set that, or drop it")
        if self.front_month and not (self.limit_percents or self.limit_width):
            raise key_fault("front_month", "needs a normal width in limit_percents or limit_width")
        if self.static_breaker and len(self.limit_percents) < 2:
            raise key_fault("static_breaker", "widens the limits; add expansions to limit_percents")

    def build(self) -> Protection:
        static = self.static_breaker
        front = self.front_month.as_fields(without=["unlimited"]) if self.front_month else None
        fields = self.as_fields(
            breaker=self.breaker.build() if self.breaker else None,
            static_breaker=StaticBreaker(**dict(static)) if static else None,
            front_month=FrontMonthLimit(**front) if front else None,
            ladder=LimitLadder(**dict(self.ladder)) if self.ladder else None,
        )
        return Protection(**fields)


class SettlementTable(TomlTable):
    steps: OneOrMore[Annotated[SettlementStep, ANY_CASE]]
    window_seconds: Seconds = 0
    source: ProductCode | None = None
    source_months: tuple[Count, ...] = ()
    stale_minutes: Minutes = SettlementRule.stale_minutes
    quote_lots: Annotated[Lots, Field(ge=1)] = SettlementRule.quote_lots
    quote_percent: Share = SettlementRule.quote_percent

    def check(self) -> None:
        if len(set(self.steps)) < len(self.steps):
            raise key_fault("steps", "names a step twice; keep one")
        for key, steps in (
            ("window_seconds", [SettlementStep.CLOSING_AVERAGE]),
            ("source", [SettlementStep.STANDARD, SettlementStep.THEORETICAL_SPOT]),
            ("source_months", [SettlementStep.THEORETICAL_SPOT]),
        ):
            if bool(getattr(self, key)) != any(step in self.steps for step in steps):
                raise key_fault(
                    key, f"goes with the step {' or '.join(steps)}; give both or neither"
                )
        follows = SettlementStep.NEAREST_MONTH in self.steps
        if "stale_minutes" in self.model_fields_set and not follows:
            raise key_fault("stale_minutes", "has no use without the step nearest-month; drop it")
        months = self.source_months
        if months and not (len(months) == 2 and months[0] < months[1]):
            raise key_fault("source_months", "must be two months, the nearer first, such as [2, 6]")

    def build(self) -> SettlementRule:
        return SettlementRule(
            window_s=self.window_seconds, **self.as_fields(without=["window_seconds"])
        )
