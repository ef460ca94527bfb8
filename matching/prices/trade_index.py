"""Where one contract's trades are among the day's, so that none has to be searched for.

It is not stored. `trades` is always the day's list, in the order of ids. That is the order of
time only within a contract, as a long sweep's trades all have the time at which it began.
"""

from array import array
from bisect import bisect_left
from typing import Final, final

from matching.model.orders import Trade, find_trade, place_of
from matching.rulebook.local_time import NEVER_NS


@final
class TradeIds:
    """Some of the day's trades."""

    def __init__(self) -> None:
        self._ids: Final = array("q")

    def add(self, trade_id: int) -> None:
        """It comes after all the others."""
        self._ids.append(trade_id)

    def remove(self, trade_id: int) -> None:
        del self._ids[bisect_left(self._ids, trade_id)]

    def ends(self, trades: list[Trade], from_ns: int, before_ns: int = NEVER_NS) -> list[Trade]:
        """The first and the last in that time, or nothing."""
        start, end = self._place(trades, from_ns), self._place(trades, before_ns)
        places = [start, end - 1] if start < end else []
        found = [find_trade(trades, self._ids[place]) for place in places]
        return [trade for trade in found if trade is not None]

    def _place(self, trades: list[Trade], time_ns: int) -> int:
        return bisect_left(
            self._ids, time_ns, key=lambda trade_id: trades[place_of(trades, trade_id)].time_ns
        )


@final
class TradeIndex:
    def __init__(self) -> None:
        self.pricing: Final = TradeIds()  # Those that are neither legs nor self-trades.
        self.self_trades: Final = TradeIds()  # Those that are not legs.
        self.spreads: Final[dict[str, TradeIds]] = {}  # Its legs, by the spread's symbol.
        # How many trades that are not legs were at each price.
        self.night_prices: Final[dict[int, int]] = {}
        self.day_prices: Final[dict[int, int]] = {}
        self.self_buyers: Final[dict[str, int]] = {}  # How many self-trades each account bought in.

    def add(self, trade: Trade, by_day: bool) -> None:
        self._ids_like(trade).add(trade.trade_id)
        self.count(trade, by_day, 1)

    def remove(self, trade: Trade) -> None:
        self._ids_like(trade).remove(trade.trade_id)

    def count(self, trade: Trade, by_day: bool, sign: int) -> None:
        if trade.spread is None:
            prices = self.day_prices if by_day else self.night_prices
            count = prices.get(trade.price, 0) + sign
            if count:
                prices[trade.price] = count
            else:
                del prices[trade.price]
        if trade.is_self_trade:
            self.self_buyers[trade.buy.account] = self.self_buyers.get(trade.buy.account, 0) + sign

    def ends(self, trades: list[Trade], from_ns: int, before_ns: int = NEVER_NS) -> list[Trade]:
        """Of those that are not legs, the first and the last in that time, or nothing."""
        found = self.pricing.ends(trades, from_ns, before_ns)
        found += self.self_trades.ends(trades, from_ns, before_ns)
        found.sort(key=lambda trade: trade.trade_id)
        return found[:1] + found[-1:]

    def _ids_like(self, trade: Trade) -> TradeIds:
        if trade.spread is None:
            return self.self_trades if trade.is_self_trade else self.pricing
        symbol = trade.spread.contract.symbol
        if symbol not in self.spreads:
            self.spreads[symbol] = TradeIds()
        return self.spreads[symbol]
