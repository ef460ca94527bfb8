"""An order and the words that describe one."""

from __future__ import annotations

from bisect import bisect_left
from datetime import date
from enum import StrEnum
from typing import Final, final

from matching.base.tags import stored
from matching.rulebook.contracts import Contract


@stored("Side")
class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"


def opposite(side: Side) -> Side:
    return Side.SELL if side is Side.BUY else Side.BUY


class TimeInForce(StrEnum):
    """What becomes of the lots that do not trade at once."""

    FAS = "FaS"  # They rest until the session ends,
    GTD = "GTD"  # or until the day session of the order's date ends,
    GTC = "GTC"  # or until the contract expires.
    FAK = "FaK"  # They are cancelled.
    FOK = "FoK"  # There may be none: the order fills whole or not at all.


@stored("Effect")
class PositionEffect(StrEnum):
    """What a fill does to the account's position."""

    OPEN = "open"
    CLOSE = "close"


class OrderStatus(StrEnum):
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
        time_in_force: TimeInForce,
        effect: PositionEffect,
        far_effect: PositionEffect,
        good_till: date | None,
        customer: str = "",
        on_behalf_of: str | None = None,
        echo: str = "",
    ) -> None:
        self.order_id: Final = order_id
        self.trader: Final = trader
        self.client_id = client_id
        self.account: Final = account
        self.contract: Final = contract
        self.side: Final = side
        self.price = price  # None for a market order.
        self.lots = lots  # The total, fills included.
        self.time_in_force: Final = time_in_force
        self.effect: Final = effect  # Of a spread, its near leg's.
        self.far_effect: Final = far_effect
        self.good_till = good_till  # Only GTD has one.
        self.customer: Final = customer  # Whose it is, within an omnibus account.
        self.on_behalf_of = on_behalf_of  # None if it is from before that was recorded.
        self.echo = echo  # The gateway's own text, for the order's reports.
        self.status = OrderStatus.WORKING
        self.busted_lots = 0  # What the exchange has cut from the total that was last asked for.
        self.leaves_lots = lots
        self.filled_lots = 0
        self.turnover_ticks = 0  # Price times lots, summed over the fills.
        self.replaces = 0
        self.ended_day = -1  # Once it has ended: on which of its blotter's days, counted from 0.
        # Its neighbours in the queue, so that leaving costs the same however long that is.
        self.ahead: Order | None = None
        self.behind: Order | None = None
        self.place = 0  # Higher than that of any order ahead of it.

    def is_open_to(self, on_behalf_of: str) -> bool:
        """Whether that party may see and change it. The trader itself, which is "", always may."""
        return not on_behalf_of or self.on_behalf_of is None or self.on_behalf_of == on_behalf_of

    def lasted_into(self, day: int) -> bool:
        """Whether it had yet to end when that day of its blotter's began."""
        return self.ended_day < 0 or self.ended_day >= day

    def can_rest(self) -> bool:
        time_in_force = self.time_in_force
        return time_in_force is not TimeInForce.FAK and time_in_force is not TimeInForce.FOK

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
            self.status = OrderStatus.FILLED

    def unfill(self, price: int, lots: int) -> None:
        """The lots are open again, unless the order was cancelled or has expired."""
        self.filled_lots -= lots
        self.turnover_ticks -= price * lots
        if self.status is OrderStatus.WORKING or self.status is OrderStatus.FILLED:
            self.leaves_lots += lots
            self.status = OrderStatus.WORKING

    def amend(self, price: int | None, lots: int) -> None:
        self.price = price
        self.lots = max(lots, self.filled_lots)
        self.leaves_lots = self.lots - self.filled_lots
        if self.leaves_lots == 0:
            self.status = OrderStatus.FILLED

    def end(self, status: OrderStatus) -> None:
        self.leaves_lots = 0
        self.status = status


@final
class Trade:
    """A trade in a spread comes with one in each of its months, between the same two orders."""

    def __init__(
        self,
        trade_id: int,
        contract: Contract,
        buy: Order,
        sell: Order,
        price: int,
        lots: int,
        time_ns: int,
        aggressor: Order | None,
        spread: Trade | None,
    ) -> None:
        self.trade_id: Final = trade_id
        self.contract: Final = contract
        self.buy: Final = buy
        self.sell: Final = sell
        self.price: Final = price
        self.lots: Final = lots
        self.time_ns: Final = time_ns
        self.aggressor: Final = aggressor  # None in an auction.
        self.spread: Final = spread  # The trade that this is a leg of.
        # Each side's latest report of it, which a bust or a correction refers to.
        self.buy_exec_id = 0
        self.sell_exec_id = 0
        # Whether it left that side's order with nothing to fill.
        self.completed_buy = False
        self.completed_sell = False
        self.is_self_trade = False  # One holder was on both sides, so it sets no settlement price.

    def orders(self) -> tuple[Order, Order]:
        """In the order in which they are told."""
        return (self.sell, self.buy) if self.aggressor is self.sell else (self.buy, self.sell)

    def effect_of(self, order: Order) -> PositionEffect:
        legs = order.contract.legs
        is_far = legs is not None and legs[1].symbol == self.contract.symbol
        return order.far_effect if is_far else order.effect

    def exec_id_of(self, order: Order) -> int:
        return self.buy_exec_id if order is self.buy else self.sell_exec_id

    def completed(self, order: Order) -> bool:
        return self.completed_buy if order is self.buy else self.completed_sell

    def note_report(self, order: Order, exec_id: int) -> None:
        if order is self.buy:
            self.buy_exec_id = exec_id
        else:
            self.sell_exec_id = exec_id

    def at_price(self, price: int, spread: Trade | None) -> Trade:
        trade = Trade(
            self.trade_id,
            self.contract,
            self.buy,
            self.sell,
            price,
            self.lots,
            self.time_ns,
            self.aggressor,
            spread,
        )
        trade.buy_exec_id, trade.sell_exec_id = self.buy_exec_id, self.sell_exec_id
        trade.completed_buy, trade.completed_sell = self.completed_buy, self.completed_sell
        trade.is_self_trade = self.is_self_trade
        return trade

    def is_leg(self) -> bool:
        return self.spread is not None


def place_of(trades: list[Trade], trade_id: int) -> int:
    """Where that id is, or would be, among trades in id order."""
    return bisect_left(trades, trade_id, key=lambda trade: trade.trade_id)


def find_trade(trades: list[Trade], trade_id: int) -> Trade | None:
    place = place_of(trades, trade_id)
    return trades[place] if place < len(trades) and trades[place].trade_id == trade_id else None


@final
class OrderLeg:
    """What an order does in one month: all of an outright order, or one leg of a spread."""

    def __init__(self, contract: Contract, side: Side, effect: PositionEffect) -> None:
        self.contract: Final = contract
        self.side: Final = side
        self.effect: Final = effect


def order_legs(
    contract: Contract, side: Side, effect: PositionEffect, far_effect: PositionEffect
) -> list[OrderLeg]:
    legs = contract.legs
    if legs is None:
        return [OrderLeg(contract, side, effect)]
    return [OrderLeg(legs[0], side, effect), OrderLeg(legs[1], opposite(side), far_effect)]


def legs_of(order: Order) -> list[OrderLeg]:
    return order_legs(order.contract, order.side, order.effect, order.far_effect)
