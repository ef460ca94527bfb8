"""Money as a whole number of its smallest unit, and the ways in which it is shared out."""

from typing import Final, final

from matching.rulebook.model import Product, Rulebook
from matching.rulebook.ticks import Tick, join_decimal, split_decimal


@final
class Money:
    """Between amounts and decimal text. With no places, the unit is the yen."""

    def __init__(self, places: int) -> None:
        self.places: Final = places
        self._unit: Final = Tick(join_decimal(1, places))

    def text(self, amount: int) -> str:
        return self._unit.text(amount)

    def count(self, text: str) -> int | None:
        """None if it is finer than the unit."""
        return self._unit.count(text)

    def floor(self, text: str) -> int:
        return self._unit.floor(text)

    def tick_value(self, product: Product) -> int:
        """What one lot gains when the price rises a tick. It is always whole."""
        return self.floor(multiply(product.tick, product.multiplier))


def places_needed(rulebook: Rulebook) -> int:
    values = [multiply(product.tick, product.multiplier) for product in rulebook.products]
    return max([rulebook.clearing.money_places] + [split_decimal(value)[1] for value in values])


def add(first: str, second: str) -> str:
    digits, places = split_decimal(first)
    more, more_places = split_decimal(second)
    return join_decimal(digits * 10**more_places + more * 10**places, places + more_places)


def multiply(first: str, second: str) -> str:
    digits, places = split_decimal(first)
    factor, more_places = split_decimal(second)
    return join_decimal(digits * factor, places + more_places)


def compare(first: str, second: str) -> int:
    """Below, at or above zero, as the first is to the second."""
    return split_decimal(add(first, multiply(second, "-1")))[0]


def percent_down(amount: int, percent: str) -> int:
    digits, places = split_decimal(percent)
    divisor: int = 100 * 10**places
    return amount * digits // divisor


def percent_up(amount: int, percent: str) -> int:
    return -percent_down(-amount, percent)


def pro_rata(total: int, weights: dict[str, int]) -> dict[str, int]:
    """Floor each share; the rest goes one each by largest fraction, then lowest id."""
    whole = sum(weights.values())
    if whole == 0:
        return dict.fromkeys(sorted(weights), 0)
    shares = {name: total * weights[name] // whole for name in sorted(weights)}
    fractions = sorted([(-(total * weight % whole), name) for name, weight in weights.items()])
    for _, name in fractions[: total - sum(shares.values())]:
        shares[name] += 1
    return shares


def capped_pro_rata(total: int, weights: dict[str, int], caps: dict[str, int]) -> dict[str, int]:
    """What one has no room for falls on the others. The shares add up to less if all are full."""
    shares: dict[str, int] = {}
    others = {name: weight for name, weight in weights.items() if weight > 0 and caps[name] > 0}
    while True:
        whole = sum(others.values())
        full = [name for name, weight in others.items() if total * weight >= caps[name] * whole]
        if not full:
            return dict(sorted((shares | pro_rata(total, others)).items()))
        for name in full:
            shares[name] = caps[name]
            total -= caps[name]
            del others[name]
