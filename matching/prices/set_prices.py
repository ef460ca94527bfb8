"""Prices that the operator has set for one trading day, as decimal text by symbol."""

from typing import Any, Final, final


@final
class SetPrices:
    """A file of prices has the minis beside their standards. Such a derived price is right only
    for the source prices that came with it, so it lapses when one of those changes."""

    def __init__(self) -> None:
        self.prices: Final[dict[str, str]] = {}
        self._ties: Final[dict[str, list[str]]] = {}  # The sources that each price came with.

    def update(self, prices: dict[str, str | None], sources: dict[str, list[str]]) -> None:
        """None withdraws a price. `sources` has what each contract's price is derived from."""
        changed = {symbol for symbol, price in prices.items() if price != self.prices.get(symbol)}
        lapsed = [symbol for symbol, tied in self._ties.items() if not changed.isdisjoint(tied)]
        for symbol in [*lapsed, *prices]:
            self.prices.pop(symbol, None)
            self._ties.pop(symbol, None)
        for symbol, price in prices.items():
            if price is not None:
                self.prices[symbol] = price
                tied = [source for source in sources.get(symbol, []) if prices.get(source)]
                if tied:
                    self._ties[symbol] = tied

    def tie_all(self, sources: dict[str, list[str]]) -> None:
        prices: dict[str, str | None] = {**self.prices}
        self.update(prices, sources)

    def export_prices(self) -> dict[str, str]:
        return dict(sorted(self.prices.items()))

    def export_ties(self) -> dict[str, list[str]]:
        return {symbol: list(self._ties[symbol]) for symbol in sorted(self._ties)}

    def restore(self, prices: Any, ties: Any) -> None:
        self.prices.update(prices)
        self._ties.update({symbol: list(tied) for symbol, tied in ties.items()})
