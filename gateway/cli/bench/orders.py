"""The orders that every side is sent."""

import random
from typing import NamedTuple

PRODUCT = "GOLD"
SYMBOL = "GOLD-202610"
BASE_PRICE = 20_000

_LEVELS = 10  # On each side of the base price, and well inside the circuit breaker's band.
_WAVE = 20  # Orders that rest before as many come to take them.
_DEEP_LEVELS = 500
_SEED = 1


class BenchOrder(NamedTuple):
    buy: bool
    price: int
    crosses: bool
    symbol: str = SYMBOL
    account: str | None = None

    @property
    def reports(self) -> int:
        """Its ack and, if it crosses, a fill for each side."""
        return 3 if self.crosses else 1


def customer_account(number: int) -> str:
    return f"C{number}"


def half_crossing(count: int) -> list[BenchOrder]:
    """One-lot orders in waves: some rest, then as many trade with them and empty the book."""
    rng = random.Random(_SEED)
    orders: list[BenchOrder] = []
    while len(orders) < count:
        buys = [rng.random() < 0.5 for _ in range(min(_WAVE, (count - len(orders) + 1) // 2))]
        for buy in buys:
            away = rng.randint(1, _LEVELS)
            orders.append(BenchOrder(buy, BASE_PRICE + (-away if buy else away), crosses=False))
        for buy in buys:
            orders.append(
                BenchOrder(not buy, BASE_PRICE + (-_LEVELS if buy else _LEVELS), crosses=True)
            )
    return orders[:count]


def resting(count: int) -> list[BenchOrder]:
    """One-lot orders over many prices, all beyond the reach of `half_crossing`."""
    rng = random.Random(_SEED)
    orders: list[BenchOrder] = []
    for _ in range(count):
        buy, away = rng.random() < 0.5, _LEVELS + rng.randint(1, _DEEP_LEVELS)
        orders.append(BenchOrder(buy, BASE_PRICE + (-away if buy else away), crosses=False))
    return orders
