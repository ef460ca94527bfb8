"""The queue of orders at one price."""

from collections.abc import Iterator
from typing import Final, final

from matching.base.work import LOOK, Work
from matching.model.orders import Order

# A queue that grows past this many orders is summed in segments of as many places.
SEGMENT: Final = 256


@final
class LevelTotals:
    """A level as it stood at one moment."""

    def __init__(self, price: int, lots: int, order_count: int) -> None:
        self.price: Final = price
        self.lots: Final = lots
        self.order_count: Final = order_count


@final
class Level:
    """Earliest first."""

    def __init__(self, price: int) -> None:
        self.price: Final = price
        self.lots = 0
        self.order_count = 0
        self.first: Order | None = None
        self._last: Order | None = None
        self._places = 0
        self._segment_lots: dict[int, int] | None = None
        self._totals: LevelTotals | None = None

    def append(self, order: Order) -> None:
        last = self._last
        if last is None:
            self.first = order
        else:
            last.behind = order
            order.ahead = last
        self._last = order
        order.place = self._places
        self._places += 1
        self.order_count += 1
        self.add_lots(order, order.leaves_lots)
        if self.order_count > SEGMENT and self._segment_lots is None:
            self._segment_lots = {}
            for each in self.orders():
                _add_to_segment(self._segment_lots, each, each.leaves_lots)

    def remove(self, order: Order) -> None:
        ahead, behind = order.ahead, order.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self._last = ahead
        else:
            behind.ahead = ahead
        order.ahead = None
        order.behind = None
        self.order_count -= 1
        self.add_lots(order, -order.leaves_lots)

    def add_lots(self, order: Order, lots: int) -> None:
        self.lots += lots
        self._totals = None
        if self._segment_lots is not None:
            _add_to_segment(self._segment_lots, order, lots)

    def totals(self) -> LevelTotals:
        """The same object until the level changes."""
        totals = self._totals
        if totals is None:
            totals = self._totals = LevelTotals(self.price, self.lots, self.order_count)
        return totals

    def lots_ahead_of(self, order: Order, work: Work) -> int:
        segments, lots, ahead = self._segment_lots, 0, order.ahead
        segment = order.place // SEGMENT
        while ahead is not None and (segments is None or ahead.place // SEGMENT == segment):
            work.add(LOOK)
            lots, ahead = lots + ahead.leaves_lots, ahead.ahead
        if segments is not None:
            work.add(len(segments) * LOOK)
            lots += sum([total for number, total in segments.items() if number < segment])
        return lots

    def orders(self) -> Iterator[Order]:
        order = self.first
        while order is not None:
            yield order
            order = order.behind


def _add_to_segment(segments: dict[int, int], order: Order, lots: int) -> None:
    segment = order.place // SEGMENT
    total = segments.get(segment, 0) + lots
    if total:
        segments[segment] = total
    else:
        segments.pop(segment, None)
