"""What one contract has traded during one trading day. Prices are in ticks."""

from typing import Any, Final, final

from matching.model.money import multiply
from matching.model.orders import Trade
from matching.prices.trade_index import TradeIds, TradeIndex
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.ticks import Tick, divide_half_up

MINUTE_NS: Final = 60 * SECOND_NS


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

    def mark_again(self, ends: list[Trade], prices: dict[int, int]) -> None:
        """Given its first and last trades, and the prices of them all."""
        self.open = self.high = self.low = self.close = None
        if ends:
            self.open, self.close = ends[0].price, ends[1].price
            self.high, self.low = max(prices), min(prices)

    def prices(self) -> list[int | None]:
        return [self.open, self.high, self.low, self.close]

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
class PricingTrades:
    """The trades that settlement prices and final values come from: no legs, and no self-trades."""

    def __init__(self) -> None:
        self.day_open: int | None = None
        self.day_open_delay_ns = 0  # How long after the start of the session it came.
        self.night_last: int | None = None
        self.last: int | None = None
        self.last_minute: int | None = None
        self.by_minute: Final[dict[int, int]] = {}  # Each minute's last price.
        self._lots_before: Final[dict[int, int]] = {}  # The lots traded before each of those.
        self.night: Final = Flow(0, 0)
        self.day: Final = Flow(0, 0)

    def add(self, price: int, lots: int, time_ns: int, by_day: bool, opens_ns: int) -> None:
        minute = time_ns // MINUTE_NS
        if minute != self.last_minute:
            self.last_minute = minute
            self._lots_before[minute] = self.lots()
        flow = self.day if by_day else self.night
        flow.lots += lots
        flow.turnover_ticks += price * lots
        self.last = price
        self.by_minute[minute] = price
        if not by_day:
            self.night_last = price
        elif self.day_open is None:
            self.day_open = price
            self.day_open_delay_ns = time_ns - opens_ns

    def count(self, trade: Trade, by_day: bool, sign: int) -> None:
        """Into the sums or, with -1, out. Its minute has had a trade, and `mark_again` follows."""
        flow, lots = self.day if by_day else self.night, sign * trade.lots
        flow.lots += lots
        flow.turnover_ticks += trade.price * lots
        for minute in self._lots_before:
            if minute > trade.time_ns // MINUTE_NS:
                self._lots_before[minute] += lots

    def mark_again(
        self, ids: TradeIds, trades: list[Trade], time_ns: int, day_starts_ns: int, opens_ns: int
    ) -> None:
        """A trade of that time has gone, or has another price."""
        night, day = ids.ends(trades, 0, day_starts_ns), ids.ends(trades, day_starts_ns)
        self.night_last = night[1].price if night else None
        self.day_open = day[0].price if day else None
        self.day_open_delay_ns = day[0].time_ns - opens_ns if day else 0
        self.last = day[1].price if day else self.night_last
        minute = time_ns // MINUTE_NS
        within = ids.ends(trades, minute * MINUTE_NS, (minute + 1) * MINUTE_NS)
        if not within:
            self.by_minute.pop(minute, None)
            self._lots_before.pop(minute, None)
        elif minute in self.by_minute:  # A snapshot of format 1 has no minutes.
            self.by_minute[minute] = within[1].price
        self.last_minute = max(self.by_minute) if self.by_minute else None

    def opening(self, within_minutes: int) -> int | None:
        return self.day_open if self.day_open_delay_ns <= within_minutes * MINUTE_NS else None

    def lots(self) -> int:
        return self.night.lots + self.day.lots

    def lots_after(self, minute: int) -> int:
        later = [each for each in self._lots_before if each > minute]
        return self.lots() - self._lots_before[min(later)] if later else 0

    def price_near(self, minute: int, latest_minute: int) -> int | None:
        """That of the nearest minute with a trade, up to the latest. The earlier in a tie."""
        near = [(abs(each - minute), each) for each in self.by_minute if each <= latest_minute]
        return self.by_minute[min(near)[1]] if near else None

    def day_average(self) -> int | None:
        return _average(self.day.turnover_ticks, self.day.lots)

    def average(self) -> int | None:
        turnover_ticks = self.night.turnover_ticks + self.day.turnover_ticks
        return _average(turnover_ticks, self.lots())

    def export(self) -> list[Any]:
        flows = [[flow.lots, flow.turnover_ticks] for flow in (self.night, self.day)]
        prices, lots = self.by_minute, self._lots_before
        minutes = [[minute, prices[minute], lots[minute]] for minute in sorted(prices)]
        return [self.day_open, self.last, flows, self.day_open_delay_ns, self.night_last, minutes]

    def restore(self, state: Any) -> None:
        self.day_open, self.last = state[0], state[1]
        self.night.lots, self.night.turnover_ticks = state[2][0]
        self.day.lots, self.day.turnover_ticks = state[2][1]
        if len(state) > 3:
            self.day_open_delay_ns, self.night_last = state[3], state[4]
            self.by_minute.update({row[0]: row[1] for row in state[5]})
            self._lots_before.update({row[0]: row[2] for row in state[5]})
            self.last_minute = max(self.by_minute) if self.by_minute else None


@final
class Activity:
    """The day session is the one that ends the trading day. All before it count as the night."""

    def __init__(self, product: str, tick: Tick, multiplier: str) -> None:
        self.product: Final = product
        self.tick: Final = tick
        self.multiplier: Final = multiplier
        self.night: Final = Bar()
        self.day: Final = Bar()
        self.pricing: Final = PricingTrades()
        self.self_traders: Final[set[str]] = set()  # The accounts that bought in a self-trade.
        self.bought: Final[dict[str, Flow]] = {}  # By investor category.
        self.sold: Final[dict[str, Flow]] = {}
        # Only for a closing average. The operator may yet move the close, and the window with it.
        self.by_second: Final[dict[int, Flow]] = {}

        self.index: Final = TradeIndex()

        # These follow from the schedule, and so are never stored.
        self.day_starts_ns = 0
        self.day_opens_ns = 0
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
        bars = [self.night.export(), self.day.export()]
        return [terms, *bars, tables, self.pricing.export(), sorted(self.self_traders)]


def restore_activity(state: Any) -> Activity:
    (product, tick, multiplier), night, day, tables = state[:4]
    activity = Activity(product, Tick(tick), multiplier)
    activity.night.restore(night)
    activity.day.restore(day)
    for flows, rows in zip(activity.flows(), tables, strict=True):
        flows.update({key: Flow(lots, turnover_ticks) for key, lots, turnover_ticks in rows})
    if len(state) > 4:
        activity.pricing.restore(state[4])
        activity.self_traders.update(state[5])
    else:  # It is from when every trade but a leg set prices.
        sums = [
            [bar.volume_lots - bar.leg_lots, bar.turnover_ticks - bar.leg_turnover_ticks]
            for bar in (activity.night, activity.day)
        ]
        activity.pricing.restore([activity.day.open, activity.whole().close, sums])
    return activity


def add_flow(flows: dict[Any, Flow], key: object, lots: int, turnover_ticks: int) -> None:
    flow = flows.get(key)
    if flow is None:
        flows[key] = Flow(lots, turnover_ticks)
    elif flow.lots + lots:
        flow.lots += lots
        flow.turnover_ticks += turnover_ticks
    else:
        del flows[key]


def _flow_rows(flows: dict[Any, Flow]) -> list[list[Any]]:
    return [[key, flows[key].lots, flows[key].turnover_ticks] for key in sorted(flows)]


def _average(turnover_ticks: int, lots: int) -> int | None:
    return divide_half_up(turnover_ticks, lots) if lots else None
