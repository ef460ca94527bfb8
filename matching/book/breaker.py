"""The dynamic circuit breaker: a band around the last trade that no trade may leave."""

from enum import StrEnum
from typing import Final, final

from matching.book.price_limits import PriceRange
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.model import DynamicBreaker
from matching.rulebook.ticks import Tick


class Band(StrEnum):
    OPENING = "opening"
    CONTINUOUS = "continuous"
    CLOSING = "closing"


@final
class Breaker:
    def __init__(self, terms: DynamicBreaker, tick: Tick, holiday: bool) -> None:
        seconds = (holiday and terms.holiday_halt_seconds) or terms.halt_seconds
        self.halt_ns: Final[int] = seconds * SECOND_NS
        self._opening: Final = tick.floor(terms.opening)
        self._continuous: Final = tick.floor(terms.continuous)
        self._closing: Final = tick.floor(terms.closing)

    def band(self, kind: Band, reference_price: int) -> PriceRange:
        width = self._continuous
        if kind is not Band.CONTINUOUS:
            width = self._opening if kind is Band.OPENING else self._closing
        return PriceRange(reference_price - width, reference_price + width)
