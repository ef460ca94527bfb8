"""Brings a product's months up to date with one another, and with the closing quotes.

Months trade at different times, or not at all, yet their prices must all be those of the close.
"""

from typing import Final, final

from matching.prices.price_sheet import BASE, BID, OFFER, OVERRIDE, PREVIOUS, Price, PriceSheet
from matching.rulebook.contracts import Contract
from matching.rulebook.model import SettlementRule, SettlementStep

_LAST_TRADE: Final = SettlementStep.LAST_TRADE.value
_FOLLOWED: Final = SettlementStep.NEAREST_MONTH.value
_AVERAGES: Final = (SettlementStep.CLOSING_AVERAGE.value, SettlementStep.FINAL_AVERAGE.value)
_UNTRADED: Final = (_FOLLOWED, PREVIOUS, BASE)
_OWN: Final = (OVERRIDE, _LAST_TRADE, *_AVERAGES)


@final
class Curve:
    def __init__(self, sheet: PriceSheet, months: list[Contract], prices: dict[str, Price]) -> None:
        """`prices` has what the rulebook's steps gave, and is changed in place."""
        self._sheet: Final = sheet
        self._symbols: Final = [month.symbol for month in months]
        self._tick: Final = months[0].tick
        self._prices: Final = prices

    def settle(self, rule: SettlementRule) -> None:
        prices, follows = self._prices, SettlementStep.NEAREST_MONTH in rule.steps
        own = [symbol for symbol, price in prices.items() if price.method in _OWN]
        idle = [symbol for symbol, price in prices.items() if price.method in _UNTRADED]
        minutes = self._sheet.last_minutes
        traded = [
            (minutes.get(name, 0), name) for name in own if prices[name].method == _LAST_TRADE
        ]
        for _, symbol in sorted(traded, reverse=True):  # Each follows only a later one.
            if follows:
                self._bring_up_to_date(symbol, own)
            self._hold([symbol])
        if follows:
            self._follow(idle, own)
        quoted = self._hold(idle)
        if follows and quoted:
            unquoted = [symbol for symbol in idle if symbol not in quoted]
            self._follow(unquoted, own + quoted)
            self._hold(unquoted)

    def _bring_up_to_date(self, symbol: str, own: list[str]) -> None:
        """A stale trade may show a new difference between the months, or only a move that the
        other made later. The median goes no further from it than both readings agree."""
        later = self._sheet.beside.get(symbol, {})
        leader = self._nearest(symbol, [name for name in own if name in later])
        if leader is None:
            return
        traded = self._ticks(self._prices[symbol].text)
        then = self._ticks(later[leader] or self._sheet.fallbacks[leader].text)
        moved = traded + self._ticks(self._prices[leader].text) - then
        price = sorted([traded, moved, self._idle_price(symbol, leader)])[1]
        if self._within_limits(symbol, price) != traded:
            self._move(symbol, price)

    def _follow(self, symbols: list[str], leaders: list[str]) -> None:
        for symbol in symbols:
            leader = self._nearest(symbol, leaders)
            if leader is not None:
                self._move(symbol, self._idle_price(symbol, leader))

    def _nearest(self, symbol: str, leaders: list[str]) -> str | None:
        places = [self._symbols.index(name) for name in leaders if name in self._sheet.fallbacks]
        if not places or symbol not in self._sheet.fallbacks:
            return None
        place = self._symbols.index(symbol)
        return self._symbols[min([(abs(other - place), other) for other in places])[1]]

    def _idle_price(self, symbol: str, leader: str) -> int:
        bases = self._sheet.fallbacks
        change = self._ticks(self._prices[leader].text) - self._ticks(bases[leader].text)
        return self._ticks(bases[symbol].text) + change

    def _move(self, symbol: str, price: int) -> None:
        self._prices[symbol] = Price(self._tick.text(self._within_limits(symbol, price)), _FOLLOWED)

    def _hold(self, symbols: list[str]) -> list[str]:
        """Keep these within their closing quotes. Gives those that it has moved."""
        moved: list[str] = []
        for symbol in symbols:
            price = self._ticks(self._prices[symbol].text)
            for method, sign in ((BID, 1), (OFFER, -1)):
                quote = self._sheet.quotes.get(symbol, {}).get(method)
                if quote is not None and sign * (self._ticks(quote) - price) > 0:
                    self._prices[symbol] = Price(self._tick.text(self._ticks(quote)), method)
                    moved.append(symbol)
        return moved

    def _within_limits(self, symbol: str, price: int) -> int:
        ends = [self._ticks(end) for end in self._sheet.limits.get(symbol, [])]
        return min(max(price, ends[0]), ends[1]) if ends else max(price, 1)

    def _ticks(self, price: str) -> int:
        return max(self._tick.nearest(price), 1)
