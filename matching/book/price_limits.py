"""The daily price limits: the range around the base price in which orders are taken."""

from datetime import date
from typing import Final, final

from matching.model.money import percent_down, percent_up
from matching.rulebook.business_days import month_end
from matching.rulebook.contracts import Contract
from matching.rulebook.model import FrontMonthLimit, LimitLadder, Protection, Rounding


@final
class PriceRange:
    """Prices in ticks, both ends included."""

    def __init__(self, low: int, high: int) -> None:
        self.low: Final = low
        self.high: Final = high

    def holds(self, price: int) -> bool:
        return self.low <= price <= self.high

    def clamp(self, price: int) -> int:
        return min(max(price, self.low), self.high)


def ends_of(prices: PriceRange | None) -> tuple[int, int] | None:
    return None if prices is None else (prices.low, prices.high)


def percent_width(base_price: int, percent: str, rounding: Rounding) -> int:
    """That share of the base price, in whole ticks."""
    if rounding is Rounding.DOWN:
        return percent_down(base_price, percent)
    if rounding is Rounding.UP:
        return percent_up(base_price, percent)
    return (percent_down(2 * base_price, percent) + 1) // 2  # Down to a half tick, then up.


def around(base_price: int, below: int, above: int) -> PriceRange:
    return PriceRange(max(base_price - below, 1), base_price + above)


def daily_limits(
    protection: Protection,
    contract: Contract,
    base_price: int,
    trading_day: date,
    ladder_step: int,
    expansions_down: int,
    expansions_up: int,
) -> PriceRange | None:
    """None means that the contract has no limits that day."""
    front, ladder = protection.front_month, protection.ladder
    percents = protection.limit_percents
    fixed, ceiling = protection.limit_width, protection.limit_ceiling_percent
    if front is not None and _has_begun(front, contract, trading_day):
        percents = () if front.percent is None else (front.percent,)
        fixed, ceiling = front.width, front.ceiling_percent
    elif ladder is not None:
        step_percent = ladder.percents[min(ladder_step, len(ladder.percents) - 1)]
        percents = (_front_percent(ladder, contract, trading_day) or step_percent,)

    if fixed is not None:
        widths = [contract.tick.floor(fixed)]
    elif percents:
        widths = [percent_width(base_price, each, protection.limit_rounding) for each in percents]
    else:
        return None
    if ceiling is not None:
        widest = percent_width(base_price, ceiling, Rounding.DOWN)
        widths = [min(width, widest) for width in widths]
    last = len(widths) - 1
    return around(base_price, widths[min(expansions_down, last)], widths[min(expansions_up, last)])


def next_ladder_step(
    protection: Protection,
    step: int,
    trading_day: date,
    months: list[tuple[Contract, PriceRange | None, int | None]],
) -> int:
    """The step after `trading_day`, given each month's limits and settlement price on it."""
    ladder = protection.ladder
    if ladder is None:
        return 0
    at_limit = 0
    for contract, limits, price in months:
        if limits is not None and _front_percent(ladder, contract, trading_day) is None:
            at_limit += price in (limits.low, limits.high)
    moved = step + 1 if at_limit >= ladder.months_at_limit else step - 1
    return max(min(moved, len(ladder.percents) - 1), 0)


def _has_begun(front: FrontMonthLimit, contract: Contract, trading_day: date) -> bool:
    last_day = contract.last_trading_day
    if last_day is None or contract.month is None:
        return False
    end = month_end(last_day.year, last_day.month)
    return trading_day >= date(end.year, end.month, min(front.from_day, end.day))


def _front_percent(ladder: LimitLadder, contract: Contract, trading_day: date) -> str | None:
    """The rate that keeps this month off the ladder, if it is near enough to have one."""
    near = contract.months_away(trading_day) < ladder.front_within_months
    return ladder.front_percent if near else None
