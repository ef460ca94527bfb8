"""The daily price limits: the range around the base price in which orders are taken."""

from typing import Final, final

from matching.rulebook.model import Rounding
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


def daily_limits(base_price: int, percent: str, rounding: Rounding) -> PriceRange:
    width = percent_width(base_price, percent, rounding)
    return PriceRange(max(base_price - width, 1), base_price + width)
