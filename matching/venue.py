"""All the state of the exchange. The modules beside this one are what can be done to it."""

from typing import Final, final

from matching.charter import Charter, Trader
from matching.clearing.positions import Portfolio
from matching.events import Event, OrderAccepted, OrderEvent, OrderFilled, PhaseChanged, Traded
from matching.market.market import Market
from matching.orders import Order, Trade
from matching.rulebook.schedule import Period, Phase, Schedule
from matching.tape import Tape


@final
class Blotter:
    """A trader and its orders, under every client id that each has had."""

    def __init__(self, trader: Trader) -> None:
        self.id: Final[str] = trader.id
        self.participant: Final[str] = trader.participant
        self.default_account: Final[str | None] = trader.default_account
        self.orders: dict[str, Order] = {}
        self.working_orders = 0

    def forget_finished_orders(self) -> None:
        self.orders = {name: order for name, order in self.orders.items() if order.leaves_lots}


@final
class Board:
    """A product's listed months, nearest first, and where it stands in the timetable."""

    def __init__(self, product: str, period: Period) -> None:
        self.product: Final = product
        self.period = period
        self.markets: list[Market] = []
        self.quarantined = False

    def due_ns(self) -> int:
        due = self.period.ends_ns
        for market in self.markets:
            if market.phase is Phase.HALTED:
                due = min(due, market.halt_ends_ns)
        return due

    def is_due(self, now: int) -> bool:
        return not self.quarantined and self.due_ns() <= now

    def session_has_ended(self, now: int) -> bool:
        return 0 < self.period.session_ends_ns <= now

    def end_period(self, now: int) -> None:
        """Have the timetable looked at again."""
        period = self.period
        self.period = Period(period.phase, now, period.session_ends_ns, period.night)


@final
class Venue:
    def __init__(self, charter: Charter, time_ns: int) -> None:
        self.logic_version = 1
        self.tape: Final = Tape(time_ns)
        self.charter = charter
        self.schedule = Schedule(charter.rulebook)
        self.trading_day = self.schedule.trading_day_at(time_ns)
        self.next_due_ns = time_ns
        self.boards: dict[str, Board] = {}
        self.markets: dict[str, Market] = {}
        self.blotters: dict[str, Blotter] = {}
        self.portfolios: dict[str, Portfolio] = {}
        self.trades: list[Trade] = []  # This trading day's.
        self.most_lots = 0
        self.most_working_orders = 0

    def record(self, events: list[Event]) -> None:
        """Bring up to date whatever follows from these events."""
        for event in events:
            if isinstance(event, OrderEvent):
                self._record_order_event(event)
            elif isinstance(event, Traded):
                self.trades.append(event.trade)
            elif isinstance(event, PhaseChanged) and event.phase is Phase.HALTED:
                self.find_next_due()

    def find_next_due(self) -> None:
        due = self.trading_day.ends_ns
        for board in self.boards.values():
            if not board.quarantined:
                due = min(due, board.due_ns())
        self.next_due_ns = due

    def _record_order_event(self, event: OrderEvent) -> None:
        order = event.order
        portfolio = self.portfolios[order.account]
        portfolio.change_working(order, event.leaves_change_lots)
        if isinstance(event, OrderFilled):
            portfolio.fill(order, event.trade.lots)
        if isinstance(event, OrderAccepted):
            self.blotters[order.trader].working_orders += 1
        elif event.leaves_lots == 0:
            self.blotters[order.trader].working_orders -= 1
