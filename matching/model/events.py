"""Everything the engine can report. An event is a fact, in the past tense.

Events point at the live order for its terms, so read them before the next command.
"""

from datetime import date
from enum import StrEnum
from typing import Final, final

from matching.base.rejects import Reject
from matching.model.clearing.records import Case, ClearedTrade
from matching.model.clearing.reports import Report, Row
from matching.model.operator_actions import Notice
from matching.model.orders import Order, Trade
from matching.model.reference_data import ReferenceData
from matching.rulebook.schedule import Phase


class CancelCause(StrEnum):
    REQUESTED = "requested"
    UNFILLED = "unfilled"
    MASS_CANCEL = "mass_cancel"
    DISCONNECT = "disconnect"
    UNRECONCILED = "unreconciled"
    SELF_TRADE = "self_trade"
    OUTSIDE_LIMITS = "outside_limits"
    OPERATOR = "operator"
    RESTRICTED = "restricted"
    NOTHING_TO_CLOSE = "nothing_to_close"
    BUSTED = "busted"  # The lots of a busted trade never return to the book.


class PhaseCause(StrEnum):
    TIMETABLE = "timetable"
    DYNAMIC_BREAKER = "dynamic_breaker"
    STATIC_BREAKER = "static_breaker"
    AUCTION = "auction"
    OPERATOR = "operator"
    LEGS = "legs"  # A spread follows its months.
    QUARANTINE = "quarantine"
    DOUBT = "doubt"
    OUTAGE = "outage"


class TradeChangeKind(StrEnum):
    BOOKED = "struck"
    REBOOKED = "rebooked"  # Lots of one side have moved to other accounts.
    CANCELLED = "cancelled"


class Event:
    pass


class OrderEvent(Event):
    """Something happened to an order. One command may move it several times, so each event
    keeps the progress it had made by then."""

    def __init__(self, exec_id: int, order: Order, leaves_change_lots: int) -> None:
        self.exec_id: Final = exec_id
        self.order: Final = order
        self.status: Final = order.status
        self.lots: Final = order.lots
        self.leaves_lots: Final = order.leaves_lots
        self.filled_lots: Final = order.filled_lots
        self.turnover_ticks: Final = order.turnover_ticks
        self.leaves_change_lots: Final = leaves_change_lots


@final
class OrderAccepted(OrderEvent):
    def __init__(self, exec_id: int, order: Order) -> None:
        super().__init__(exec_id, order, order.lots)


@final
class OrderAmended(OrderEvent):
    def __init__(
        self, exec_id: int, order: Order, change_lots: int, previous_id: str, price: int | None
    ) -> None:
        super().__init__(exec_id, order, change_lots)
        self.previous_client_id: Final = previous_id
        self.previous_price: Final = price


@final
class OrderFilled(OrderEvent):
    def __init__(self, exec_id: int, order: Order, trade: Trade) -> None:
        super().__init__(exec_id, order, -trade.lots)
        self.trade: Final = trade


@final
class LegFilled(Event):
    """One month's part in the fill of a spread order that was reported just before."""

    def __init__(self, exec_id: int, fill: OrderFilled, trade: Trade) -> None:
        self.exec_id: Final = exec_id
        self.fill: Final = fill
        self.trade: Final = trade


@final
class FillRevised(OrderEvent):
    """One of the order's fills was busted, or else corrected to the price of `trade`."""

    def __init__(
        self,
        exec_id: int,
        order: Order,
        leaves_change_lots: int,
        trade: Trade,
        is_bust: bool,
        trading_day: date,
    ) -> None:
        super().__init__(exec_id, order, leaves_change_lots)
        self.trade: Final = trade
        self.is_bust: Final = is_bust
        self.trading_day: Final = trading_day  # The trade's.
        self.previous_exec_id: Final = trade.exec_id_of(order)


@final
class LegRevised(Event):
    """One month's part in the revision of a spread order's fill that was reported just before."""

    def __init__(self, exec_id: int, revision: FillRevised, trade: Trade) -> None:
        self.exec_id: Final = exec_id
        self.revision: Final = revision
        self.trade: Final = trade
        self.previous_exec_id: Final = trade.exec_id_of(revision.order)


@final
class OrderRestated(OrderEvent):
    """The exchange has cut a working order's total."""

    def __init__(self, exec_id: int, order: Order, cut_lots: int, cause: CancelCause) -> None:
        super().__init__(exec_id, order, -cut_lots)
        self.cause: Final = cause


@final
class OrderCancelled(OrderEvent):
    def __init__(
        self,
        exec_id: int,
        order: Order,
        cancelled_lots: int,
        cause: CancelCause,
        previous_client_id: str | None,
    ) -> None:
        super().__init__(exec_id, order, -cancelled_lots)
        self.cause: Final = cause
        self.previous_client_id: Final = previous_client_id  # None unless it was requested.


@final
class OrderExpired(OrderEvent):
    def __init__(self, exec_id: int, order: Order, expired_lots: int) -> None:
        super().__init__(exec_id, order, -expired_lots)


class Rejected(Event):
    """A command has changed nothing. The exception is not kept, as it holds its stack frames."""

    def __init__(self, reject: Reject) -> None:
        self.reason: Final = reject.reason
        self.text: Final = reject.text


@final
class OrderRejected(Rejected):
    def __init__(self, exec_id: int, reject: Reject, duplicate_of: Order | None) -> None:
        super().__init__(reject)
        self.exec_id: Final = exec_id
        self.duplicate_of: Final = duplicate_of  # The order that has the id already, if any.


@final
class ChangeRejected(Rejected):
    """A cancel or an amendment was refused; `order` is None if there is no such order."""

    def __init__(self, reject: Reject, order: Order | None) -> None:
        super().__init__(reject)
        self.order: Final = order


@final
class MassCancelAccepted(Event):
    """The orders' own events follow, as work that is due."""

    def __init__(self, report_id: int, orders: int, frozen_orders: int) -> None:
        self.report_id: Final = report_id
        self.orders: Final = orders
        self.frozen_orders: Final = frozen_orders  # They fit, but are in a non-cancel period.


@final
class MassCancelRejected(Rejected):
    pass


@final
class Traded(Event):
    def __init__(self, trade: Trade) -> None:
        self.trade: Final = trade


@final
class TradeRevised(Event):
    """`new` is None for a bust. As with `Traded`, a spread's is followed by one for each leg."""

    def __init__(self, old: Trade, new: Trade | None) -> None:
        self.old: Final = old
        self.new: Final = new


@final
class PhaseChanged(Event):
    def __init__(self, symbol: str, phase: Phase, cause: PhaseCause) -> None:
        self.symbol: Final = symbol
        self.phase: Final = phase
        self.cause: Final = cause


@final
class LimitsChanged(Event):
    """A contract's base price or price limits are not what they were."""

    def __init__(self, symbol: str) -> None:
        self.symbol: Final = symbol


@final
class SettlementFixed(Event):
    def __init__(self, trading_day: date) -> None:
        self.trading_day: Final = trading_day


@final
class Alert(Event):
    """Something for the operator to look into."""

    def __init__(self, text: str) -> None:
        self.text: Final = text


@final
class ActionTaken(Event):
    def __init__(self, notice: Notice) -> None:
        self.notice: Final = notice


@final
class ActionRejected(Rejected):
    pass


@final
class TradingDayStarted(Event):
    def __init__(self, trading_day: date) -> None:
        self.trading_day: Final = trading_day


@final
class MembersAmended(Event):
    """The reference data before and after, with only the participants and accounts that changed."""

    def __init__(self, earlier: ReferenceData, later: ReferenceData) -> None:
        self.earlier: Final = earlier
        self.later: Final = later


@final
class ReferenceDataRejected(Rejected):
    pass


@final
class ClearingAccepted(Event):
    """With the case that a filing or an answer concerns, or the trade that a directive booked."""

    def __init__(self, case: int | None = None, trade_id: int | None = None) -> None:
        self.case: Final = case
        self.trade_id: Final = trade_id


@final
class ClearingRejected(Rejected):
    pass


@final
class CaseChanged(Event):
    """It has been opened, answered or ended. Its parties are to be told."""

    def __init__(self, case: Case) -> None:
        self.case: Final = case


@final
class ClearedTradeChanged(Event):
    """`firms` are the participants whose lots it has changed."""

    def __init__(
        self, trading_day: date, cleared: ClearedTrade, change: TradeChangeKind, firms: list[str]
    ) -> None:
        self.trading_day: Final = trading_day
        self.cleared: Final = cleared
        self.change: Final = change
        self.firms: Final = firms


@final
class ReportRowsAdded(Event):
    """Further rows of one of a day's reports. None come once that day's run has finished."""

    def __init__(self, trading_day: date, table: Report, rows: list[Row]) -> None:
        self.trading_day: Final = trading_day
        self.table: Final = table
        self.rows: Final = rows


@final
class DailyRunStarted(Event):
    def __init__(self, trading_day: date) -> None:
        self.trading_day: Final = trading_day


@final
class DailyRunFinished(Event):
    """With the number of the ledger's entries so far, and their sum."""

    def __init__(self, trading_day: date, entries: int, turnover: int) -> None:
        self.trading_day: Final = trading_day
        self.entries: Final = entries
        self.turnover: Final = turnover
