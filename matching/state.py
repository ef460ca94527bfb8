"""All the state of the exchange. The modules above this one are what can be done to it."""

from datetime import date
from typing import Final, final

from matching.accounts.blotter import Blotter
from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import Holding
from matching.accounts.pooled_lots import offset_pooled, pooled_lots
from matching.accounts.positions import Portfolio
from matching.accounts.tidying import Tidying
from matching.accounts.totals import FirmTotals
from matching.base.names import holder_name
from matching.base.old_decisions import (
    AUCTION_ALLOWS_SELF_TRADE,
    BOOK_WORK_IS_ONE_STEP,
    SELF_TRADE_SETS_PRICE,
)
from matching.base.work import LOOK
from matching.book.contract_book import ContractBook
from matching.book.event_sink import NO_END, ORDER_CHANGE, EventSink
from matching.book.jobs import Job, Jobs
from matching.book.product_state import ProductState
from matching.book.removal import BATCH
from matching.book.stp_indexing import StpIndexing
from matching.model.clearing import rule_codes
from matching.model.clearing.records import ClearingDay
from matching.model.doubt import Doubt, Outage
from matching.model.events import (
    ActionTaken,
    Alert,
    Event,
    OrderEvent,
    OrderFilled,
    Traded,
)
from matching.model.operator_actions import Notice, OperatorAction, Scope
from matching.model.orders import Side, Trade
from matching.model.reference_data import ReferenceData
from matching.model.staged_change import StagedChange
from matching.prices.settlement import Settlement
from matching.prices.statistics import Statistics
from matching.risk.compliance import Compliance
from matching.risk.forbidden_orders import ForbiddenRemoval
from matching.rulebook.local_time import NEVER_NS, SECOND_NS
from matching.rulebook.model import OrderRules, ScheduleChanges
from matching.rulebook.schedule import Schedule

# Clearing and settlement wait for a sweep or an auction, unless no step is taken for this long.
LONGEST_DEFERRAL_NS: Final = 60 * SECOND_NS


@final
class Venue:
    def __init__(
        self, reference_data: ReferenceData, changes: ScheduleChanges, time_ns: int
    ) -> None:
        self.logic_version = 1
        self.sink: Final = EventSink(time_ns, reference_data.id_base())
        self.work: Final = self.sink.work
        self.tidying: Final = Tidying(self.work)
        self.jobs: Final = Jobs(self.sink)
        self.step_room = NO_END  # Each command's, for work on the books.
        # Traders whose yesterday goes on until their orders have left a busy book.
        self.unrolled: Final[set[str]] = set()
        self.is_ending_yesterday = False  # This command is a step of that. False between commands.
        self.reference_data = reference_data
        self.order_rules: OrderRules = reference_data.rulebook.orders
        self.most_lots = 0
        self.most_working_orders = 0
        self.most_daily_ids = 0

        self.schedule = Schedule(reference_data.rulebook, changes)
        self.trading_day = self.schedule.trading_day_at(time_ns)
        self.is_settled = False  # Whether this trading day's settlement prices are fixed.
        self.next_due_ns = time_ns

        self.product_states: dict[str, ProductState] = {}
        self.books: dict[str, ContractBook] = {}  # Spreads too.
        self.blotters: dict[str, Blotter] = {}
        self.portfolios: dict[str, Portfolio] = {}
        self.totals: Final = FirmTotals(self.work)
        self.staged: Final = StagedChange()
        self.stp_accounts: Final[set[str]] = set()  # Every book shares it.
        # This trading day's trades in id order, less any busted. A spread's are its legs'.
        self.trades: list[Trade] = []
        # By id, the price in ticks of every trade ever corrected, and None for those busted.
        self.revisions: dict[int, int | None] = {}
        # By account, customer and symbol: the long and short, before this command moved lots
        # there other than by a fill. It is empty between commands.
        self.moved: dict[tuple[str, str, str], tuple[int, int]] = {}
        self.promised: set[int] = set()  # The deliveries that count in `promised_lots`.
        self.compliance: Final = Compliance()
        self.statistics: Final = Statistics()
        self.settlement: Final = Settlement()
        self.house: Final = ClearingHouse(self.sink, self.trading_day.date)

        # The operator's actions that are in force, earliest first, and those to be published.
        self.halts: list[Scope] = []
        self.limit_widths: list[tuple[Scope, str | None]] = []
        self.notices: list[Notice] = []

    @property
    def doubts(self) -> list[Doubt]:
        return self.sink.doubts

    @property
    def outage(self) -> Outage:
        """The latest."""
        return self.sink.outage

    def keeps(self, old_decision: int) -> bool:
        """Whether it still decides in this way from `old_decisions.py`, as on an old journal."""
        return self.logic_version < old_decision

    def is_held(self, product: ProductState, book: ContractBook) -> bool:
        """Whether the operator has halted it."""
        return any(product.covers(scope, book.contract.symbol) for scope in self.halts)

    def record(self, events: list[Event]) -> None:
        """Bring up to date whatever follows from these events, and add any alerts to them."""
        has_alerts = False
        for event in events:
            if isinstance(event, OrderEvent):
                self._record_order_event(event)
            elif isinstance(event, Traded) and event.trade.contract.legs is None:
                trade = event.trade
                self.trades.append(trade)
                if self.is_self_trade(trade):
                    trade.is_self_trade = True
                    has_alerts = self._alert_self_trade(trade) or has_alerts
                self.statistics.record(trade)
                self._count_fills(trade)
        if has_alerts:
            self.house.emit_rows()
            events.extend(self.sink.take())

    def is_self_trade(self, trade: Trade) -> bool:
        """Whether one holder is on both sides. An omnibus account's customers are told apart
        only where both orders name one."""
        buy, sell, holders = trade.buy, trade.sell, self.compliance.context.holders.ids_by_account
        buyer, seller = holders.get(buy.account), holders.get(sell.account)
        if buyer is None or seller is None or buyer[0] != seller[0]:
            return False
        if (
            buy.customer
            and sell.customer
            and holder_name(buy.customer) != holder_name(sell.customer)
        ):
            portfolios = self.portfolios
            if portfolios[buy.account].is_omnibus and portfolios[sell.account].is_omnibus:
                return False
        return not self.keeps(SELF_TRADE_SETS_PRICE)

    def note_stp_accounts(self, names: list[str] | None = None) -> None:
        """After a change of these accounts, or by default of all of them or of logic."""
        is_heeded = not self.keeps(AUCTION_ALLOWS_SELF_TRADE)
        changed: set[str] = set()
        for name in [*self.stp_accounts, *self.portfolios] if names is None else names:
            prevents = name in self.portfolios and self.portfolios[name].prevents_self_trades
            if (prevents and is_heeded) != (name in self.stp_accounts):
                changed.add(name)
        self.stp_accounts.symmetric_difference_update(changed)
        self.follow_stp_change(changed)

    def follow_stp_change(self, accounts: set[str]) -> None:
        """Call when these have joined or left `stp_accounts`, whose orders the books index."""
        symbols = {
            symbol
            for account in sorted(accounts)
            if account in self.portfolios
            for symbol, position in self.portfolios[account].positions.items()
            if position.working_lots(Side.BUY) or position.working_lots(Side.SELL)
        }
        for book in self.books.values():
            if (book if book.legs is None else book.legs[0]).contract.symbol in symbols:
                self.jobs.start(self.product_states[book.contract.product], StpIndexing(book))

    def note_step_size(self) -> None:
        """After a change of limits, or of logic."""
        size = self.reference_data.limits.step_orders * ORDER_CHANGE
        self.sink.room = self.step_room = NO_END if self.keeps(BOOK_WORK_IS_ONE_STEP) else size

    def job_before_roll(self, trader: str) -> Job | None:
        """One of the day that has ended, in a book where an unrolled trader still has orders."""
        if trader in self.unrolled and trader in self.blotters and self.jobs.pending:
            for symbol in sorted(self.blotters[trader].by_contract.by_symbol()):
                queue = self.jobs.of_book(symbol)
                if queue and queue[0].number <= self.jobs.last_before_roll:
                    return queue[0]
        return None

    def roll_blotters(self) -> None:
        """Begin the new day for each trader in `unrolled` that has no job before it."""
        self.is_ending_yesterday = False
        for trader in sorted(self.unrolled):
            if self.job_before_roll(trader) is None:
                self.unrolled.remove(trader)
                if trader in self.blotters:
                    self.blotters[trader].forget_finished_orders()
                    self.blotters[trader].by_contract.forget_empty_contracts()

    def publish(self, action: OperatorAction, operator: str, reason: str, time_ns: int = 0) -> None:
        notice = Notice(time_ns or self.sink.dated_ns(), operator, reason, action)
        self.notices.append(notice)
        self.sink.emit(ActionTaken(notice))

    def remove_forbidden_orders(self) -> None:
        """Have those resting orders cancelled that their owners may no longer have."""
        if self.compliance.has_restrictions() or self.compliance.reviews_orders:
            for product in self.product_states.values():
                for book in product.books():
                    if book.is_busy or not book.is_empty():
                        self.review_orders(product, book)

    def review_orders(self, product: ProductState, book: ContractBook) -> None:
        """The same for one book."""
        removal = ForbiddenRemoval(book, self.compliance, self.placers)
        if self.jobs.pending:
            expiring = [
                other
                for other in product.books()
                if other is not book
                and any(job.is_expiry for job in self.jobs.of_book(other.contract.symbol))
            ]
            if expiring and removal.may_forbid_any():  # Their orders count until they have gone.
                removal.books.extend(expiring)
        self.jobs.start(product, removal)

    def placers(self, symbol: str) -> list[tuple[str, Side, str]] | None:
        """Each session, side and account that has orders in the contract, unless they are many."""
        found: list[tuple[str, Side, str]] = []
        self.work.add(len(self.blotters) * LOOK)
        for trader, blotter in self.blotters.items():
            orders = blotter.by_contract.get(symbol)
            if orders is None:
                continue
            for side in (Side.BUY, Side.SELL):
                accounts = orders.by_account(side)
                if len(found) + len(accounts) > BATCH:
                    return None
                found += [(trader, side, account) for account in accounts]
        return found

    def note_move(self, portfolio: Portfolio, customer: str, symbol: str) -> None:
        """Call before an owner's lots change, to have its orders reviewed after the command."""
        owner = portfolio.owner(customer)
        self.moved.setdefault((owner.id, owner.customer, symbol), owner.held(symbol, False))

    def restate(self, portfolio: Portfolio, symbol: str, holding: Holding, sign: int) -> None:
        for customer in holding.lots_by_customer():
            self.note_move(portfolio, customer, symbol)
        portfolio.restate(symbol, holding, sign)
        self.rework_pooled_lots(portfolio, symbol)

    def rework_pooled_lots(self, portfolio: Portfolio, symbol: str) -> None:
        """Call after an account's lots have changed by anything but a fill."""
        if any(pooled_lots(day, portfolio.id, symbol) for day in self.house.clearing_days()):
            for owner in portfolio.owners():
                if symbol in owner.positions:
                    self.note_move(portfolio, owner.customer, symbol)
            offset_pooled(self.house, portfolio, symbol)

    def turn_clearing_day(self, following: date, trades: list[Trade]) -> None:
        """The open day, with these trades, becomes the previous day."""
        house = self.house
        assert house.previous_day is None
        house.previous_day, house.previous_trades = house.today, trades
        house.today = ClearingDay(following)
        self.totals.turn_clearing_day()

    def clearing_due_ns(self) -> int:
        due = self.house.due_ns(self.trading_day, self.is_settled)
        return min(self._deferred_ns(due), NEVER_NS) if self.jobs.trading else due

    def day_due_ns(self) -> int:
        """When the trading day's prices are to be fixed, or else the next day is to begin."""
        if self.house.is_quarantined:
            return NEVER_NS
        day = self.trading_day
        if self.is_settled:
            return day.ends_ns
        if self.jobs.trading:
            return min(self._deferred_ns(day.closes_ns), day.ends_ns)
        return day.closes_ns

    def product_due_ns(self, product: ProductState, now: int) -> int:
        """What follows a product's last close also follows the settlement, which may be waiting."""
        due = product.due_ns(now)
        if self.jobs.trading and not self.is_settled and due >= self.trading_day.closes_ns:
            return due if product.leaving or product.period.session is not None else NEVER_NS
        return due

    def find_next_due(self) -> None:
        now, due = self.sink.time_ns, min(self.day_due_ns(), self.clearing_due_ns())
        for product in self.product_states.values():
            due = min(due, self.product_due_ns(product, now))
        self.next_due_ns = max(due, now)

    def _deferred_ns(self, due_ns: int) -> int:
        return max(due_ns, self.jobs.stepped_ns) + LONGEST_DEFERRAL_NS

    def _count_fills(self, trade: Trade) -> None:
        buy, sell, symbol, lots = trade.buy, trade.sell, trade.contract.symbol, trade.lots
        buyer, seller = self.portfolios[buy.account], self.portfolios[sell.account]
        buyer.count_fill(symbol, buy.customer, Side.BUY, lots, trade.price, False)
        seller.count_fill(symbol, sell.customer, Side.SELL, lots, trade.price, False)

    def _alert_self_trade(self, trade: Trade) -> bool:
        """Once a day for an account and a contract, so that no client can flood the log."""
        symbol, account = trade.contract.symbol, trade.buy.account
        if self.statistics.has_self_traded(symbol, account):
            return False
        text = (
            f"self-trade: trade {trade.trade_id} in {symbol} has one holder on both sides, so it "
            f"sets no settlement price; nor will any more of them today"
        )
        firm = self.house.firm_of(account)
        if firm == self.house.firm_of(trade.sell.account):
            self.house.alert(rule_codes.SELF_TRADE, firm, text, account)
        else:  # Neither firm is to learn where else its customer trades.
            self.house.report_alert(rule_codes.SELF_TRADE, "", text)
            self.sink.emit(Alert(f"{account}: {text}"))
        return True

    def _record_order_event(self, event: OrderEvent) -> None:
        order = event.order
        filled_lots = event.trade.lots if isinstance(event, OrderFilled) else 0
        self.portfolios[order.account].follow(order, event.leaves_change_lots, filled_lots)
        was_working = event.leaves_lots != event.leaves_change_lots
        if was_working != (event.leaves_lots > 0):
            blotter = self.blotters[order.trader]
            if was_working:
                blotter.working_orders -= 1
                blotter.note_end(order, self.is_ending_yesterday)
                if order.customer and not order.filled_lots:
                    self.portfolios[order.account].forget_if_unused(order.customer)
                blotter.by_contract.remove(order)
            else:
                blotter.working_orders += 1
                blotter.by_contract.add(order)
