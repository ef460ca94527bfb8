"""Brings a product's months up to date with one another, and with the closing quotes.

Months trade at different times, or not at all, yet their prices must all be those of the close.
"""

from typing import Final, final

from matching.prices.price_sheet import BASE, BID, OFFER, OVERRIDE, PREVIOUS, Price, PriceSheet
from matching.rulebook.contracts import Contract
from matching.rulebook.model import SettlementRule, SettlementStep

_LAST_TRADE: Final = SettlementStep.LAST_TRADE.value
_FOLLOWED: Final = SettlementStep.NEAREST_MONTH.value
_WINDOW: Final = SettlementStep.CLOSING_AVERAGE.value
_UNTRADED: Final = (_FOLLOWED, PREVIOUS, BASE)
_OWN: Final = (OVERRIDE, _WINDOW, SettlementStep.FINAL_AVERAGE.value, _LAST_TRADE)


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
        stale = self._stale(own, rule.stale_minutes) if follows else []
        current = [symbol for symbol in own if symbol not in stale]
        self._hold([symbol for symbol in current if prices[symbol].method == _LAST_TRADE])
        self._follow(stale, current)
        self._hold(stale)
        if follows:
            self._follow(idle, own)
        quoted = self._hold(idle)
        if follows and quoted:
            unquoted = [symbol for symbol in idle if symbol not in quoted]
            self._follow(unquoted, own + quoted)
            self._hold(unquoted)

    def _stale(self, own: list[str], stale_minutes: int) -> list[str]:
        """Those whose last trade is well before the product's, or before a closing window that
        had trades (Dojima 2018 Art. 41(2))."""
        minutes, prices = self._sheet.last_minutes, self._prices
        timed = [symbol for symbol in own if symbol in minutes]
        latest = max([minutes[symbol] for symbol in timed], default=0)
        has_window = any(prices[symbol].method == _WINDOW for symbol in own)
        return [
            symbol
            for symbol in timed
            if prices[symbol].method == _LAST_TRADE
            and (has_window or latest - minutes[symbol] > stale_minutes)
        ]

    def _follow(self, symbols: list[str], leaders: list[str]) -> None:
        places = [self._symbols.index(name) for name in leaders if name in self._sheet.fallbacks]
        for symbol in symbols:
            if places and symbol in self._sheet.fallbacks:
                place = self._symbols.index(symbol)
                _, nearest = min([(abs(other - place), other) for other in places])
                self._move_with(symbol, self._symbols[nearest])

    def _move_with(self, symbol: str, leader: str) -> None:
        """Keep their difference as at the month's last trade, if the leader traded about then.
        Otherwise that trade shows only where the market was, and the day's first one is kept."""
        sheet, own = self._sheet, self._prices[symbol]
        traded = self._ticks(own.text) if own.method == _LAST_TRADE else None
        now, then = self._ticks(self._prices[leader].text), sheet.beside.get(symbol, {}).get(leader)
        if traded is not None and then is not None:
            price = traded + now - self._ticks(then)
        else:
            before = self._ticks(sheet.fallbacks[leader].text)
            price = self._ticks(sheet.fallbacks[symbol].text) + now - before
        ends = self._limits(symbol)
        if ends:
            price = min(max(price, ends[0]), ends[1])
        # Months' limits differ in width, so two that are at the same limit have not moved apart.
        at_limit = (traded, now) in list(zip(ends, self._limits(leader), strict=False))
        if price != traded and not at_limit:
            self._prices[symbol] = Price(self._tick.text(max(price, 1)), _FOLLOWED)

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

    def _limits(self, symbol: str) -> list[int]:
        return [self._ticks(end) for end in self._sheet.limits.get(symbol, [])]

    def _ticks(self, price: str) -> int:
        return max(self._tick.nearest(price), 1)
