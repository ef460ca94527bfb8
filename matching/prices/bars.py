"""What one contract has traded during one trading day. Prices are in ticks."""

from typing import Any, Final, final

from matching.model.money import multiply
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.ticks import Tick, divide_half_up


@final
class Bar:
    """Legs of spreads count in the volume, the turnover and the trades, but set no price."""

    def __init__(self) -> None:
        self.open: int | None = None
        self.high: int | None = None
        self.low: int | None = None
        self.close: int | None = None
        self.volume_lots = 0
        self.turnover_ticks = 0  # Price times lots.
        self.trades = 0
        self.leg_lots = 0
        self.leg_turnover_ticks = 0

    def mark(self, price: int) -> None:
        high, low = self.high, self.low
        if high is None or low is None:
            self.open = self.high = self.low = price
        elif price > high:
            self.high = price
        elif price < low:
            self.low = price
        self.close = price

    def prices(self) -> list[int | None]:
        return [self.open, self.high, self.low, self.close]

    def average(self) -> int | None:
        lots = self.volume_lots - self.leg_lots
        return _average(self.turnover_ticks - self.leg_turnover_ticks, lots)

    def extend(self, later: "Bar") -> None:
        for price in later.prices():
            if price is not None:
                self.mark(price)
        self.volume_lots += later.volume_lots
        self.turnover_ticks += later.turnover_ticks
        self.trades += later.trades
        self.leg_lots += later.leg_lots
        self.leg_turnover_ticks += later.leg_turnover_ticks

    def export(self) -> list[Any]:
        sums = [self.volume_lots, self.turnover_ticks, self.trades]
        return [self.prices(), sums, [self.leg_lots, self.leg_turnover_ticks]]

    def restore(self, state: Any) -> None:
        self.open, self.high, self.low, self.close = state[0]
        self.volume_lots, self.turnover_ticks, self.trades = state[1]
        self.leg_lots, self.leg_turnover_ticks = state[2]


@final
class Flow:
    """Lots, and their price times lots."""

    def __init__(self, lots: int, turnover_ticks: int) -> None:
        self.lots = lots
        self.turnover_ticks = turnover_ticks


@final
class Activity:
    """The day session is the one that ends the trading day. All before it count as the night."""

    def __init__(self, product: str, tick: Tick, multiplier: str) -> None:
        self.product: Final = product
        self.tick: Final = tick
        self.multiplier: Final = multiplier
        self.night: Final = Bar()
        self.day: Final = Bar()
        self.bought: Final[dict[str, Flow]] = {}  # By investor category.
        self.sold: Final[dict[str, Flow]] = {}
        # Only for a closing average. The operator may yet move the close, and the window with it.
        self.by_second: Final[dict[int, Flow]] = {}

        # These follow from the schedule, and so are never stored.
        self.day_starts_ns = 0
        self.day_ends_ns = 0
        self.window_s = 0

    def whole(self) -> Bar:
        bar = Bar()
        bar.extend(self.night)
        bar.extend(self.day)
        return bar

    def closing_average(self) -> int | None:
        first_s = self.day_ends_ns // SECOND_NS - self.window_s
        flows = [flow for second, flow in self.by_second.items() if second >= first_s]
        lots = sum([flow.lots for flow in flows])
        return _average(sum([flow.turnover_ticks for flow in flows]), lots)

    def value(self, turnover_ticks: int) -> str:
        """In the currency, as decimal text."""
        return multiply(self.tick.text(turnover_ticks), self.multiplier)

    def flows(self) -> list[dict[Any, Flow]]:
        return [self.bought, self.sold, self.by_second]

    def export(self) -> list[Any]:
        terms = [self.product, self.tick.size, self.multiplier]
        tables = [_flow_rows(flows) for flows in self.flows()]
        return [terms, self.night.export(), self.day.export(), tables]


def restore_activity(state: Any) -> Activity:
    (product, tick, multiplier), night, day, tables = state
    activity = Activity(product, Tick(tick), multiplier)
    activity.night.restore(night)
    activity.day.restore(day)
    for flows, rows in zip(activity.flows(), tables, strict=True):
        flows.update({key: Flow(lots, turnover_ticks) for key, lots, turnover_ticks in rows})
    return activity


def add_flow(flows: dict[Any, Flow], key: object, lots: int, turnover_ticks: int) -> None:
    flow = flows.get(key)
    if flow is None:
        flows[key] = Flow(lots, turnover_ticks)
    else:
        flow.lots += lots
        flow.turnover_ticks += turnover_ticks


def _flow_rows(flows: dict[Any, Flow]) -> list[list[Any]]:
    return [[key, flows[key].lots, flows[key].turnover_ticks] for key in sorted(flows)]


def _average(turnover_ticks: int, lots: int) -> int | None:
    return divide_half_up(turnover_ticks, lots) if lots else None
