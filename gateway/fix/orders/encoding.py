"""Events as message bodies: every field after the header, each ended by SOH."""

from datetime import date
from typing import Final, final

from gateway.fix.orders.decoding import CANCEL
from gateway.fix.wire.dialect import (
    CANCEL_TEXTS,
    CHANGE_REFUSAL_CODES,
    EFFECT_CODES,
    FINISHED_STATUS_CODES,
    ORDER_REFUSAL_CODES,
    OTHER,
    SIDE_CODES,
    TIME_IN_FORCE_CODES,
)
from gateway.fix.wire.message import Message, numeral, plain_text, timestamp
from gateway.fix.wire.other_versions import is_allowed
from gateway.fix.wire.versions import Version
from matching.base.rejects import RejectReason
from matching.model.events import (
    CancelCause,
    ChangeRejected,
    FillRevised,
    LegFilled,
    LegRevised,
    OrderAccepted,
    OrderAmended,
    OrderCancelled,
    OrderEvent,
    OrderFilled,
    OrderRejected,
    OrderRestated,
)
from matching.model.orders import Order, OrderStatus, PositionEffect, Trade, legs_of
from matching.query import Venue

EXECUTION_REPORT: Final = "8"
CANCEL_REJECT: Final = "9"

ECHOED_TAGS: Final = (1, 200, 40, 44, 59, 432, 77)
# ExecRestatementReason (378) 8 is the exchange's option.
BUSTED_LOTS: Final = "378=8\x0158=the lots of a busted trade do not return to the book\x01"
# A string costs by the number of its parts, so these come with what is on either side of them.
_SIDE_FIELDS: Final = {side: f"\x0154={code}\x0138=" for side, code in SIDE_CODES.items()}
_TIME_IN_FORCE_FIELDS: Final = {
    time_in_force: f"\x0159={code}\x01" for time_in_force, code in TIME_IN_FORCE_CODES.items()
}


@final
class Encoder:
    def __init__(self, venue: Venue) -> None:
        self._venue: Final = venue
        self._stamped_ns = -1
        self._stamped_day: date | None = None
        self._transact_time = ""
        self._trade_date = ""

    def execution_report(self, event: OrderEvent) -> str:
        self._stamp()
        order = event.order
        if isinstance(event, OrderAccepted):
            execution = "150=0\x01"
        elif isinstance(event, OrderFilled):
            execution = self._fill(event.trade, order)
        elif isinstance(event, OrderAmended):
            execution = f"150=5\x0141={event.previous_client_id}\x01"
        elif isinstance(event, OrderCancelled) and event.previous_client_id is not None:
            execution = f"150=4\x0141={event.previous_client_id}\x01"
        elif isinstance(event, OrderCancelled) and event.cause is CancelCause.BUSTED:
            execution = f"150=4\x01{BUSTED_LOTS}"
        elif isinstance(event, OrderCancelled):
            execution = f"150=4\x0158={CANCEL_TEXTS[event.cause]}\x01"
        elif isinstance(event, FillRevised):
            execution = self._revision(event, event.trade, event.previous_exec_id)
        elif isinstance(event, OrderRestated) and event.cause is CancelCause.BUSTED:
            execution = f"150=D\x01{BUSTED_LOTS}"
        elif isinstance(event, OrderRestated):
            execution = f"150=D\x01378=8\x0158={CANCEL_TEXTS[event.cause]}\x01"
        else:
            execution = "150=C\x01"
        progress = _progress(
            order, event.status, event.filled_lots, event.leaves_lots, event.turnover_ticks
        )
        body = (
            f"37={order.order_id}\x0117={event.exec_id}\x0111={order.client_id}\x01{execution}"
            f"{progress}{_terms(order, event.lots)}60={self._transact_time}\x01"
        )
        return _kind_of_fill(event.trade, order) + body if isinstance(event, FillRevised) else body

    def leg_report(self, event: LegFilled) -> str:
        execution = self._fill(event.trade, event.fill.order)
        return self._leg(event.exec_id, event.fill, event.trade, execution)

    def leg_revision(self, event: LegRevised) -> str:
        execution = self._revision(event.revision, event.trade, event.previous_exec_id)
        body = self._leg(event.exec_id, event.revision, event.trade, execution)
        return _kind_of_fill(event.trade, event.revision.order) + body

    def _leg(self, exec_id: int, fill: OrderEvent, trade: Trade, execution: str) -> str:
        """The leg's symbol, side and price, with the spread order's other terms and progress."""
        order = fill.order
        near, far = legs_of(order)
        leg = near if trade.contract.symbol == near.contract.symbol else far
        progress = _progress(
            order, fill.status, fill.filled_lots, fill.leaves_lots, fill.turnover_ticks
        )
        return (
            f"37={order.order_id}\x0117={exec_id}\x0111={order.client_id}\x01"
            f"{execution}{progress}1={order.account}\x0155={leg.contract.symbol}\x01"
            f"54={SIDE_CODES[leg.side]}\x0138={fill.lots}\x0177={EFFECT_CODES[leg.effect]}\x01"
            f"{_pricing(order)}442=2\x0160={self._transact_time}\x01"
        )

    def order_reject(self, event: OrderRejected, request: Message, version: Version) -> str:
        self._stamp()
        fields, order = request.fields, event.duplicate_of
        code = ORDER_REFUSAL_CODES.get(event.reason, OTHER)
        if order is None:
            order_id = "NONE"
            echoed = [t for t in ECHOED_TAGS if t in fields and is_allowed(version, t, fields[t])]
            state = (
                f"39=8\x0114=0\x01151=0\x016=0\x0155={fields.get(55, '[N/A]')}\x01"
                f"54={fields[54]}\x0138={fields.get(38, '0')}\x01"
            ) + "".join([f"{tag}={fields[tag]}\x01" for tag in echoed])
        else:
            order_id = str(order.order_id)
            state = state_fields(order)
        return (
            f"37={order_id}\x0117={event.exec_id}\x0111={fields[11]}\x01150=8\x01{state}"
            f"60={self._transact_time}\x01103={code}\x0158={plain_text(event.text)}\x01"
        )

    def cancel_reject(self, event: ChangeRejected, request: Message) -> str:
        self._stamp()
        fields, order, reason = request.fields, event.order, event.reason
        order_id, status, target_id = "NONE", "8", fields[41]
        if order is not None:
            order_id, status = str(order.order_id), _status(order.status, order.filled_lots)
            if reason is RejectReason.SUPERSEDED_ID:
                target_id = order.client_id
        return (
            f"37={order_id}\x0111={fields[11]}\x0141={target_id}\x0139={status}\x01"
            f"434={'1' if request.type == CANCEL else '2'}\x01"
            f"102={CHANGE_REFUSAL_CODES.get(reason, OTHER)}\x0160={self._transact_time}\x01"
            f"58={plain_text(event.text)}\x01"
        )

    def _fill(self, trade: Trade, order: Order) -> str:
        aggressor = trade.aggressor
        # FIX 4.4 has no LastLiquidityInd (851) for an auction.
        liquidity = "" if aggressor is None else "851=2\x01" if aggressor is order else "851=1\x01"
        return f"150=F\x01{_trade(trade, self._trade_date)}{liquidity}"

    def _revision(self, event: FillRevised, trade: Trade, previous_exec_id: int) -> str:
        kind = "H" if event.is_bust else "G"
        terms = _trade(trade, fix_date(event.trading_day))
        return f"150={kind}\x0119={previous_exec_id}\x01{terms}"

    def _stamp(self) -> None:
        time_ns, day = self._venue.sink.dated_ns(), self._venue.trading_day.date
        if time_ns != self._stamped_ns:
            self._stamped_ns = time_ns
            self._transact_time = timestamp(time_ns)
        # One instant can hold the last expiries of a day and the first trades of the next.
        if day is not self._stamped_day:
            self._stamped_day = day
            self._trade_date = fix_date(day)


def fix_date(day: date) -> str:
    return day.isoformat().replace("-", "")


def _trade(trade: Trade, trade_date: str) -> str:
    return (
        f"32={numeral(trade.lots)}\x0131={trade.contract.tick.text(trade.price)}\x01"
        f"75={trade_date}\x01527={trade.trade_id}\x01"
    )


def _kind_of_fill(trade: Trade, order: Order) -> str:
    """It leads a revision, and is never sent: FIX 4.2 translates it to the fill's ExecType."""
    return "9150=2\x01" if trade.completed(order) else "9150=1\x01"


def _status(status: OrderStatus, filled_lots: int) -> str:
    if status is OrderStatus.WORKING:
        return "1" if filled_lots else "0"
    return FINISHED_STATUS_CODES[status]


def _progress(order: Order, status: OrderStatus, filled: int, leaves: int, turnover: int) -> str:
    if filled == 0 and status is OrderStatus.WORKING:
        return f"39=0\x0114=0\x01151={numeral(leaves)}\x016=0\x01"
    mean = order.contract.tick.mean_text(turnover, filled)
    return (
        f"39={_status(status, filled)}\x0114={numeral(filled)}\x01151={numeral(leaves)}\x01"
        f"6={mean}\x01"
    )


def _pricing(order: Order) -> str:
    price, time_in_force = order.price, _TIME_IN_FORCE_FIELDS[order.time_in_force]
    if price is None:
        return f"40=1{time_in_force}"
    return f"40=2\x0144={order.contract.tick.text(price)}{time_in_force}"


def state_fields(order: Order) -> str:
    """Its progress and terms as they are now, where a report has them as of its event."""
    filled, leaves = order.filled_lots, order.leaves_lots
    progress = _progress(order, order.status, filled, leaves, order.turnover_ticks)
    return progress + _terms(order, order.lots)


def _terms(order: Order, lots: int) -> str:
    rarer = "77=C\x01" if order.effect is PositionEffect.CLOSE else ""
    if order.good_till is not None:
        rarer += f"432={fix_date(order.good_till)}\x01"
    if order.contract.legs is not None:
        rarer += "442=3\x01"
    return (
        f"1={order.account}\x0155={order.contract.symbol}{_SIDE_FIELDS[order.side]}"
        f"{numeral(lots)}\x01{_pricing(order)}{rarer}"
    )
