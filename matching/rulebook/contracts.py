"""What an order names: one month of a product, a product that has no months, or a spread."""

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
        legs: "tuple[Contract, Contract] | None" = None,
    ) -> None:
        self.symbol: Final = symbol
        self.product: Final = product
        self.tick: Final = tick
        self.month: Final = month  # YYYYMM
        self.last_trading_day: Final = last_trading_day
        self.legs: Final = legs  # A calendar spread's near month and far month.

    def months_away(self, day: date) -> int:
        """Calendar months from the day's month to the contract's, or 0 if it has none."""
        month = self.month
        return 0 if month is None else (month // 100 - day.year) * 12 + month % 100 - day.month


def calendar_spread(near: Contract, far: Contract) -> Contract:
    """Its price is the near month's less the far month's, and buying it buys the near month."""
    symbol = f"{near.symbol}-{far.month}"
    return Contract(symbol, near.product, near.tick, near.month, near.last_trading_day, (near, far))
