"""The dynamic circuit breaker: a band around the last trade that no trade may leave."""

from typing import Final, final

from matching.market.price_limits import PriceRange
from matching.rulebook.model import DynamicBreaker
from matching.rulebook.ticks import Tick

SECOND_NS: Final = 1_000_000_000


@final
class Breaker:
    def __init__(self, terms: DynamicBreaker, tick: Tick) -> None:
        self.halt_ns: Final[int] = terms.halt_seconds * SECOND_NS
        self._width: Final = tick.floor(terms.continuous)

    def band(self, reference_price: int) -> PriceRange:
        return PriceRange(reference_price - self._width, reference_price + self._width)
