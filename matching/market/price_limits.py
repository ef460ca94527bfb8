"""The daily price limits: the range around the base price in which orders are taken."""

from datetime import date
from typing import Final, final

from matching.rulebook.contracts import Contract
from matching.rulebook.model import Protection, Rounding
from matching.rulebook.ticks import divide_half_up, split_decimal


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


def percent_width(base_price: int, percent: str, rounding: Rounding) -> int:
    """That share of the base price, in whole ticks."""
    digits, places = split_decimal(percent)
    dividend = base_price * digits
    divisor: int = 100 * 10**places
    if rounding is Rounding.DOWN:
        return dividend // divisor
    if rounding is Rounding.UP:
        return -(-dividend // divisor)
    return divide_half_up(dividend, divisor)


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
    percents = protection.limit_percents
    if not percents:
        return None
    below, above = [
        percent_width(base_price, percents[min(step, len(percents) - 1)], protection.limit_rounding)
        for step in (expansions_down, expansions_up)
    ]
    return around(base_price, below, above)


def next_ladder_step(
    protection: Protection,
    step: int,
    trading_day: date,
    months: list[tuple[Contract, PriceRange | None, int | None]],
) -> int:
    """The step after `trading_day`, given each month's limits and settlement price on it."""
    return step
