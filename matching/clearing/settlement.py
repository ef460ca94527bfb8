"""Daily settlement prices, and the base prices that follow from them."""

from datetime import date
from typing import Any, final

from matching.charter import Charter
from matching.clearing.statistics import Statistics
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Schedule, TradingDay
from matching.rulebook.ticks import Tick


@final
class Settlement:
    def adopt(self, charter: Charter, schedule: Schedule, day: TradingDay) -> None:
        """Called first of all, and whenever any of these is replaced. It keeps what is stored."""
        self._charter = charter

    def base_price(self, contract: Contract) -> int | None:
        """This trading day's. The contract's own in the charter, or else a mini's standard's."""
        own = self._charter_price(contract.symbol, contract.product, contract.tick)
        products = {product.code: product for product in self._charter.rulebook.products}
        standard = products[contract.product].base_from
        if own is not None or standard is None:
            return own
        # The standard's base is on the standard's tick, even where the mini's is finer.
        tick = Tick(products[standard].tick)
        symbol = standard + contract.symbol.removeprefix(contract.product)
        borrowed = self._charter_price(symbol, standard, tick)
        return None if borrowed is None else max(contract.tick.nearest(tick.text(borrowed)), 1)

    def _charter_price(self, symbol: str, product: str, tick: Tick) -> int | None:
        prices = self._charter.base_prices
        price = prices.get(symbol) or prices.get(product)
        return None if price is None else max(tick.nearest(price), 1)

    def set_base_price(self, contract: Contract, price: int) -> None:
        """The operator's, for this trading day."""
        raise NotImplementedError

    def price(self, day: date, contract: Contract) -> int | None:
        """The settlement price in ticks, once it is fixed."""
        return None

    def fix(self, statistics: Statistics, limits: dict[str, tuple[int, int]]) -> None:
        """The last day session has closed. It comes again if the operator reopens the day."""

    def override(self, day: date, prices: dict[str, str], now_ns: int) -> str | None:
        """Set these prices, or change nothing and say why."""
        raise NotImplementedError

    def start_day(self, day: TradingDay) -> None: ...

    def export(self) -> Any:
        return None

    def restore(self, state: Any) -> None:
        """Called after `adopt`."""
