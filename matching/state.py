"""All the state of the exchange. The modules above this one are what can be done to it."""

from datetime import date
from typing import Final, final

from matching.accounts.blotter import Blotter
from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.positions import Portfolio
from matching.book.contract_book import ContractBook
from matching.book.event_sink import EventSink
from matching.book.product_state import ProductState
from matching.model.clearing.records import ClearingDay
from matching.model.events import ActionTaken, CancelCause, Event, OrderEvent, OrderFilled, Traded
from matching.model.operator_actions import Notice, OperatorAction, Scope
from matching.model.orders import Trade
from matching.model.reference_data import ReferenceData
from matching.prices.settlement import Settlement
from matching.prices.statistics import Statistics
from matching.risk.compliance import Compliance
from matching.rulebook.local_time import NEVER_NS
from matching.rulebook.model import OrderRules, ScheduleChanges
from matching.rulebook.schedule import Schedule


@final
class Venue:
    def __init__(
        self, reference_data: ReferenceData, changes: ScheduleChanges, time_ns: int
    ) -> None:
        self.logic_version = 1
        self.sink: Final = EventSink(time_ns, reference_data.id_base())
        self.reference_data = reference_data
        self.order_rules: OrderRules = reference_data.rulebook.orders
        self.most_lots = 0
        self.most_working_orders = 0

        self.schedule = Schedule(reference_data.rulebook, changes)
        self.trading_day = self.schedule.trading_day_at(time_ns)
        self.is_settled = False  # Whether this trading day's settlement prices are fixed.
        self.next_due_ns = time_ns

        self.product_states: dict[str, ProductState] = {}
        self.books: dict[str, ContractBook] = {}  # Spreads too.
        self.blotters: dict[str, Blotter] = {}
        self.portfolios: dict[str, Portfolio] = {}
        # This trading day's trades in id order, less any busted. A spread's are its legs'.
        self.trades: list[Trade] = []
        # By id, the price in ticks of every trade ever corrected, and None for those busted.
        self.revisions: dict[int, int | None] = {}
        self.compliance: Final = Compliance()
        self.statistics: Final = Statistics()
        self.settlement: Final = Settlement()
        self.house: Final = ClearingHouse(self.sink, self.trading_day.date)

        # The operator's actions that are in force, earliest first, and those to be published.
        self.halts: list[Scope] = []
        self.limit_widths: list[tuple[Scope, str | None]] = []
        self.notices: list[Notice] = []

    def keeps(self, old_decision: int) -> bool:
        """Whether it still decides in this way from `old_decisions.py`, as on an old journal."""
        return self.logic_version < old_decision

    def is_held(self, product: ProductState, book: ContractBook) -> bool:
        """Whether the operator has halted it."""
        return any(product.covers(scope, book.contract.symbol) for scope in self.halts)

    def record(self, events: list[Event]) -> None:
        """Bring up to date whatever follows from these events."""
        for event in events:
            if isinstance(event, OrderEvent):
                self._record_order_event(event)
            elif isinstance(event, Traded) and event.trade.contract.legs is None:
                trade = event.trade
                self.trades.append(trade)
                self.statistics.record(trade)

    def publish(self, action: OperatorAction, operator: str, reason: str) -> None:
        notice = Notice(self.sink.time_ns, operator, reason, action)
        self.notices.append(notice)
        self.sink.emit(ActionTaken(notice))

    def remove_forbidden_orders(self) -> None:
        """Have those resting orders cancelled that their owners may no longer have."""
        compliance = self.compliance
        if compliance.has_restrictions():
            for product in self.product_states.values():
                for book in product.books():
                    orders = [order for order in book.orders() if compliance.forbids(order)]
                    product.remove(orders, CancelCause.RESTRICTED)

    def turn_clearing_day(self, following: date, trades: list[Trade]) -> None:
        """The open day, with these trades, becomes the previous day."""
        house = self.house
        assert house.previous_day is None
        house.previous_day, house.previous_trades = house.today, trades
        house.today = ClearingDay(following)
        for portfolio in self.portfolios.values():
            for position in portfolio.positions.values():
                position.turn_day()

    def clearing_due_ns(self) -> int:
        return self.house.due_ns(self.trading_day, self.is_settled)

    def day_due_ns(self) -> int:
        """When the trading day's prices are to be fixed, or else the next day is to begin."""
        if self.house.is_quarantined:
            return NEVER_NS
        return self.trading_day.ends_ns if self.is_settled else self.trading_day.closes_ns

    def find_next_due(self) -> None:
        now, due = self.sink.time_ns, min(self.day_due_ns(), self.clearing_due_ns())
        for product in self.product_states.values():
            due = min(due, product.due_ns(now))
        self.next_due_ns = max(due, now)

    def _record_order_event(self, event: OrderEvent) -> None:
        order = event.order
        filled_lots = event.trade.lots if isinstance(event, OrderFilled) else 0
        self.portfolios[order.account].follow(order, event.leaves_change_lots, filled_lots)
        was_working = event.leaves_lots != event.leaves_change_lots
        if was_working != (event.leaves_lots > 0):
            self.blotters[order.trader].working_orders += -1 if was_working else 1
