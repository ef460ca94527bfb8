"""The events of the current command: every change to an order is made, and numbered, here."""

from datetime import date
from typing import Final, final

from matching.base.work import LOOK, Work
from matching.model.doubt import NO_OUTAGE, Doubt
from matching.model.events import (
    CancelCause,
    Event,
    FillRevised,
    LegFilled,
    LegRevised,
    OrderAccepted,
    OrderAmended,
    OrderCancelled,
    OrderExpired,
    OrderFilled,
    OrderRestated,
    Traded,
)
from matching.model.orders import Order, OrderStatus, Side, Trade
from matching.rulebook.contracts import Contract

# What a fill, a cancel or an expiry takes of a step's room. Both figures decide where steps end.
ORDER_CHANGE: Final = 16 * LOOK
NO_END: Final = 2**60


@final
class EventSink:
    def __init__(self, time_ns: int, id_base: int = 0) -> None:
        self.time_ns = time_ns
        self.dated_from_ns = 0  # While it is the later, events bear this time.
        self.doubts: list[Doubt] = []
        self.outage = NO_OUTAGE
        self.id_base: Final = id_base
        self.last_order_id = id_base
        self.last_exec_id = id_base
        self.last_trade_id = id_base
        self.id_floor = 0  # Set by a restore. Every new id is above it.
        self.work: Final = Work()
        self.room = NO_END  # For more work on the books in this command. The rest becomes a job.
        self._events: list[Event] = []
        self._incoming: Order | None = None  # What this command entered or amended.

    def take(self) -> list[Event]:
        events = self._events
        self._events = []
        self._incoming = None
        return events

    def emit(self, event: Event) -> None:
        self._events.append(event)

    def dated_ns(self) -> int:
        return max(self.dated_from_ns, self.time_ns)

    def date_from(self, time_ns: int) -> None:
        self.dated_from_ns = max(self.dated_from_ns, time_ns)

    def spend(self, units: int) -> None:
        self.room -= units
        self.work.units += units

    def resume(self, aggressor: Order) -> None:
        self._incoming = aggressor

    def id_after(self, last_id: int) -> int:
        return max(last_id, self.id_floor) + 1

    def next_order_id(self) -> int:
        self.last_order_id = self.id_after(self.last_order_id)
        return self.last_order_id

    def next_exec_id(self) -> int:
        self.last_exec_id = self.id_after(self.last_exec_id)
        return self.last_exec_id

    def next_trade_id(self) -> int:
        self.last_trade_id = self.id_after(self.last_trade_id)
        return self.last_trade_id

    def accept(self, order: Order) -> None:
        self._incoming = order
        self.emit(OrderAccepted(self.next_exec_id(), order))

    def amend(self, order: Order, client_id: str, price: int | None, lots: int) -> None:
        previous_id, previous_price, leaves = order.client_id, order.price, order.leaves_lots
        order.client_id = client_id
        order.amend(price, lots)
        self._incoming = order
        change = order.leaves_lots - leaves
        self.emit(OrderAmended(self.next_exec_id(), order, change, previous_id, previous_price))

    def trade(self, first: Order, second: Order, price: int, lots: int) -> None:
        """Trade two orders with each other, and report to them in the order given."""
        buy, sell = (first, second) if first.side is Side.BUY else (second, first)
        trade = self._new_trade(buy.contract, buy, sell, price, lots)
        self._fill(first, trade)
        self._fill(second, trade)

    def trade_spread(
        self, first: Order, second: Order, price: int, lots: int, far_price: int
    ) -> None:
        buy, sell = (first, second) if first.side is Side.BUY else (second, first)
        legs = buy.contract.legs
        assert legs is not None
        trade = self._new_trade(buy.contract, buy, sell, price, lots)
        near = self._new_trade(legs[0], buy, sell, far_price + price, lots, trade)
        far = self._new_trade(legs[1], sell, buy, far_price, lots, trade)
        for order in (first, second):
            fill = self._fill(order, trade)
            for leg in (near, far):
                self.emit(LegFilled(self.next_exec_id(), fill, leg))
                leg.note_report(order, self.last_exec_id)

    def bust(self, trade: Trade, legs: list[Trade], day: date, orders: list[Order]) -> None:
        """Each order gets its lots back and loses them at once, so no book changes."""
        for order in orders:
            leaves = order.leaves_lots
            order.unfill(trade.price, trade.lots)
            change = order.leaves_lots - leaves
            self._revise(FillRevised(self.next_exec_id(), order, change, trade, True, day), legs)
            if leaves:
                self.cut(order, trade.lots, CancelCause.BUSTED)
            elif change:
                self.cancel(order, CancelCause.BUSTED)

    def cut(self, order: Order, lots: int, cause: CancelCause) -> None:
        order.amend(order.price, order.lots - lots)
        order.busted_lots += lots
        self.emit(OrderRestated(self.next_exec_id(), order, lots, cause))

    def correct(
        self, previous_price: int, trade: Trade, legs: list[Trade], day: date, orders: list[Order]
    ) -> None:
        for order in orders:
            order.turnover_ticks += (trade.price - previous_price) * trade.lots
            self._revise(FillRevised(self.next_exec_id(), order, 0, trade, False, day), legs)

    def cancel(self, order: Order, cause: CancelCause, client_id: str | None = None) -> None:
        """Cancel what is left. A request passes its own `client_id`, which the order takes."""
        previous_id: str | None = None
        if client_id is not None:
            previous_id, order.client_id = order.client_id, client_id
        lots = order.leaves_lots
        order.end(OrderStatus.CANCELLED)
        self.emit(OrderCancelled(self.next_exec_id(), order, lots, cause, previous_id))

    def expire(self, order: Order) -> None:
        lots = order.leaves_lots
        order.end(OrderStatus.EXPIRED)
        self.emit(OrderExpired(self.next_exec_id(), order, lots))

    def _new_trade(
        self,
        contract: Contract,
        buy: Order,
        sell: Order,
        price: int,
        lots: int,
        spread: Trade | None = None,
    ) -> Trade:
        self.spend(ORDER_CHANGE)
        trade_id, aggressor, time_ns = self.next_trade_id(), self._incoming, self.dated_ns()
        trade = Trade(trade_id, contract, buy, sell, price, lots, time_ns, aggressor, spread)
        trade.completed_buy = buy.leaves_lots == lots
        trade.completed_sell = sell.leaves_lots == lots
        self.emit(Traded(trade))
        return trade

    def _fill(self, order: Order, trade: Trade) -> OrderFilled:
        order.fill(trade.price, trade.lots)
        fill = OrderFilled(self.next_exec_id(), order, trade)
        trade.note_report(order, fill.exec_id)
        self.emit(fill)
        return fill

    def _revise(self, revision: FillRevised, legs: list[Trade]) -> None:
        self.emit(revision)
        revision.trade.note_report(revision.order, revision.exec_id)
        for leg in legs:
            self.emit(LegRevised(self.next_exec_id(), revision, leg))
            leg.note_report(revision.order, self.last_exec_id)
