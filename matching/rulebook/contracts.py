"""What an order names: one month of a product, or a product that has no months."""

from datetime import date
from typing import Final, final

from matching.rulebook.ticks import Tick


@final
class Contract:
    def __init__(
        self,
        symbol: str,
        product: str,
        tick: Tick,
        month: int | None,
        last_trading_day: date | None,
    ) -> None:
        self.symbol: Final = symbol
        self.product: Final = product
        self.tick: Final = tick
        self.month: Final = month  # YYYYMM
        self.last_trading_day: Final = last_trading_day
