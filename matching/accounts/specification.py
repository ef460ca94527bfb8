"""A contract as the clearing house sees it: what a tick is worth, and how its positions end."""

from datetime import date
from typing import Final, final

from matching.model.clearing.run import ExpiryMethod
from matching.model.money import Money
from matching.rulebook.clearing_terms import ProductClearing
from matching.rulebook.contracts import Contract
from matching.rulebook.model import Product
from matching.rulebook.months import ListedContract
from matching.rulebook.schedule import Schedule


@final
class Specification:
    def __init__(
        self, product: Product, listed: ListedContract, schedule: Schedule, money: Money
    ) -> None:
        delivery, cascade = listed.delivery, product.clearing.cascade
        self.product: Final = product
        self.listed: Final = listed
        self.contract: Final[Contract] = listed.contract
        self.symbol: Final[str] = listed.contract.symbol
        self.market: Final[str] = product.market
        self.rules: Final[ProductClearing] = product.clearing
        self.tick_value: Final = money.tick_value(product)
        self.last_day: Final[date] = listed.last_day
        self.unit_lots: Final[int] = 1 if delivery is None else delivery.unit_lots
        self.is_cash: Final[bool] = delivery is not None and delivery.cash
        self.is_physical: Final[bool] = delivery is not None and not delivery.cash
        self._cascade_day: Final[date | None] = (
            None if cascade is None else max(schedule.count(listed, cascade.day), listed.last_day)
        )

    def text(self, ticks: int) -> str:
        return self.contract.tick.text(ticks)

    def expiry(self, day: date) -> ExpiryMethod | None:
        """What the day's run does to its positions. None carries them on, as in rolling spot."""
        if day < self.last_day:
            return ExpiryMethod.CLOSED if self.product.suspended else None
        if self.listed.is_cut_short:
            return ExpiryMethod.CLOSED
        if self._cascade_day is not None:
            return ExpiryMethod.CASCADE if day >= self._cascade_day else None
        if self.is_cash:
            return ExpiryMethod.FINAL if day > self.last_day else None
        return ExpiryMethod.DELIVERY if self.is_physical else ExpiryMethod.CLOSED

    def cascades_into(self) -> list[str]:
        cascade, month = self.rules.cascade, self.contract.month
        if cascade is None or month is None:
            return []
        first = month // 100 * 12 + month % 100 - 1
        numbers = range(first, first + cascade.months)
        return [f"{cascade.into}-{number // 12}{number % 12 + 1:02}" for number in numbers]
