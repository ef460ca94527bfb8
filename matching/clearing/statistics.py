"""Prices and volumes as they are published."""

from typing import Any, final

from matching.charter import Charter
from matching.clearing.positions import Portfolio
from matching.orders import Trade
from matching.rulebook.schedule import Schedule, TradingDay


@final
class Statistics:
    def adopt(self, charter: Charter, schedule: Schedule, day: TradingDay) -> None:
        """Called first of all, and whenever any of these is replaced. It keeps what is stored."""

    def record(self, trade: Trade) -> None:
        """Every trade in a month, legs of spreads included."""

    def close_day(self, portfolios: dict[str, Portfolio]) -> None:
        """The trading day's last session has closed, and its settlement prices are fixed."""

    def start_day(self, day: TradingDay) -> None: ...

    def export(self) -> Any:
        return None

    def restore(self, state: Any) -> None:
        """Called after `adopt`."""
