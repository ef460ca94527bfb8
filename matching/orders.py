"""An order and the words that describe one."""

from __future__ import annotations

from enum import StrEnum
from typing import Final, final

from matching.rulebook.contracts import Contract


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"


class Condition(StrEnum):
    """What becomes of the lots that do not trade at once."""

    FAS = "FaS"  # They rest.
    FAK = "FaK"  # They are cancelled.
    FOK = "FoK"  # There may be none: the order fills whole or not at all.


class Effect(StrEnum):
    """What a fill does to the account's position."""

    OPEN = "open"
    CLOSE = "close"


class Status(StrEnum):
    WORKING = "working"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


@final
class Order:
    """An accepted order. It outlives its place in the book, to answer late requests."""

    def __init__(
        self,
        order_id: int,
        trader: str,
        client_id: str,
        account: str,
        contract: Contract,
        side: Side,
        price: int | None,
        lots: int,
        condition: Condition,
        effect: Effect,
    ) -> None:
        self.order_id: Final = order_id
        self.trader: Final = trader
        self.client_id = client_id
        self.account: Final = account
        self.contract: Final = contract
        self.side: Final = side
        self.price = price  # None for a market order.
        self.lots = lots  # The total, fills included.
        self.condition: Final = condition
        self.effect: Final = effect
        self.status = Status.WORKING
        self.leaves_lots = lots
        self.filled_lots = 0
        self.turnover_ticks = 0  # Price times lots, summed over the fills.
        # Its neighbours in the queue, so that leaving costs the same however long that is.
        self.ahead: Order | None = None
        self.behind: Order | None = None

    def accepts(self, price: int) -> bool:
        limit = self.price
        if limit is None:
            return True
        return price <= limit if self.side is Side.BUY else price >= limit

    def fill(self, price: int, lots: int) -> None:
        assert 0 < lots <= self.leaves_lots
        self.leaves_lots -= lots
        self.filled_lots += lots
        self.turnover_ticks += price * lots
        if self.leaves_lots == 0:
            self.status = Status.FILLED

    def amend(self, price: int | None, lots: int) -> None:
        self.price = price
        self.lots = max(lots, self.filled_lots)
        self.leaves_lots = self.lots - self.filled_lots
        if self.leaves_lots == 0:
            self.status = Status.FILLED

    def end(self, status: Status) -> None:
        self.leaves_lots = 0
        self.status = status


@final
class Trade:
    def __init__(
        self, trade_id: int, buy: Order, sell: Order, price: int, lots: int, time_ns: int
    ) -> None:
        self.trade_id: Final = trade_id
        self.buy: Final = buy
        self.sell: Final = sell
        self.price: Final = price
        self.lots: Final = lots
        self.time_ns: Final = time_ns
