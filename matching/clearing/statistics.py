"""Prices and volumes as they are published (T-MKT-1, 2 and 4; C-PUB-1 to 3)."""

from datetime import date
from typing import Any, Final, final

from matching.charter import Account, AccountKind, Charter
from matching.clearing.archive import Archive
from matching.clearing.bars import Activity, Bar, add_flow, restore_activity
from matching.clearing.investors import MONTHS_KEPT, WEEKS_KEPT, InvestorTotals, month_of, week_of
from matching.clearing.positions import Portfolio
from matching.orders import Trade
from matching.rulebook.contracts import Contract
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.schedule import Schedule, TradingDay
from matching.rulebook.ticks import Tick

BAR_CELLS: Final = 7  # Open, high, low, close, volume, value and trades.


@final
class Statistics:
    def __init__(self) -> None:
        self.activities: dict[str, Activity] = {}  # Of the contracts that have traded today.
        self.last_close: date | None = None
        # As of then: symbol, participant, own long and short, and customers' long and short.
        self.holdings: list[list[Any]] = []
        self._open_interest: dict[str, int] = {}
        self._reports = Archive({})
        self._weeks = InvestorTotals(WEEKS_KEPT, {})
        self._months = InvestorTotals(MONTHS_KEPT, {})

    def adopt(self, charter: Charter, schedule: Schedule, day: TradingDay) -> None:
        """Called first of all, and whenever any of these is replaced. It keeps what is stored."""
        self._schedule = schedule
        self._day = day
        self._products = {product.code: product for product in charter.rulebook.products}
        self._categories = {account.id: account.category for account in charter.accounts}
        self._is_own = {at.id: at.kind is AccountKind.HOUSE for at in charter.accounts}
        for activity in self.activities.values():
            self._set_terms(activity)

    def record(self, trade: Trade) -> None:
        """Every trade in a month, legs of spreads included."""
        activity = self.activities.get(trade.contract.symbol)
        if activity is None:
            activity = self._begin(trade.contract)
        price, lots = trade.price, trade.lots
        turnover_ticks = price * lots
        by_day = trade.time_ns >= activity.day_starts_ns
        bar = activity.day if by_day else activity.night
        bar.volume_lots += lots
        bar.turnover_ticks += turnover_ticks
        bar.trades += 1
        add_flow(activity.bought, self._category(trade.buy.account), lots, turnover_ticks)
        add_flow(activity.sold, self._category(trade.sell.account), lots, turnover_ticks)
        if trade.is_leg():  # T-STR-5
            bar.leg_lots += lots
            bar.leg_turnover_ticks += turnover_ticks
        else:
            bar.mark(price)
            if activity.window_s and by_day:
                add_flow(activity.by_second, trade.time_ns // SECOND_NS, lots, turnover_ticks)

    def recount(self, contract: Contract, trades: list[Trade]) -> None:
        """Make these the month's only trades today."""
        del self.activities[contract.symbol]
        if not trades:
            return
        activity = self._begin(contract)
        for trade in trades:
            if trade.contract.tick.size != activity.tick.size:
                activity.change_tick(trade.contract.tick)
            self.record(trade)
        self._set_terms(activity)

    def close_day(self, portfolios: dict[str, Portfolio]) -> None:
        """The trading day's last session has closed, and its settlement prices are fixed."""
        listed = self._symbols()
        rows: dict[tuple[str, str], list[Any]] = {}
        for portfolio in portfolios.values():
            owner, column = portfolio.participant, 2 if self._is_own[portfolio.id] else 4
            for symbol, position in portfolio.positions.items():
                long, short = position.long.held_lots, position.short.held_lots
                if (long or short) and symbol in listed:
                    row = rows.setdefault((symbol, owner), [symbol, owner, 0, 0, 0, 0])
                    row[column] += long
                    row[column + 1] += short
        self.last_close = self._day.date
        self._set_holdings(sorted(rows.values()))

    def start_day(self, day: TradingDay) -> None:
        ended, activities = self._day.date, list(self.activities.values())
        self._reports.file(ended, self._report_rows())
        self._weeks.add(week_of(ended), activities)
        self._months.add(month_of(ended), activities)
        self.activities = {}
        self._day = day

    def today(self, symbol: str) -> Bar:
        """This trading day so far, night and day together."""
        activity = self.activities.get(symbol)
        return Bar() if activity is None else activity.whole()

    def open_interest(self, symbol: str) -> int:
        """In lots, counting one side, as of the last close."""
        return self._open_interest.get(symbol, 0)

    def report(self, day: date) -> list[list[str]] | None:
        """A row for each contract: its symbol, product and open interest, and if it has traded,
        `BAR_CELLS` each for the whole day, the night and the day session. "" is no price."""
        return self._report_rows() if day == self._day.date else self._reports.rows(day)

    def week(self, day: date) -> list[list[Any]] | None:
        """The `InvestorTotals` of the week that holds that date, today's trades included."""
        return self._totals(self._weeks, week_of(day), week_of(self._day.date))

    def month(self, day: date) -> list[list[Any]] | None:
        return self._totals(self._months, month_of(day), month_of(self._day.date))

    def export(self) -> Any:
        return {
            "today": {at: self.activities[at].export() for at in sorted(self.activities)},
            "last_close": None if self.last_close is None else self.last_close.isoformat(),
            "holdings": self.holdings,
            "reports": self._reports.export(),
            "weeks": self._weeks.export(),
            "months": self._months.export(),
        }

    def restore(self, state: Any) -> None:
        """Called after `adopt`."""
        self.activities = {symbol: restore_activity(at) for symbol, at in state["today"].items()}
        for activity in self.activities.values():
            self._set_terms(activity)
        last_close = state["last_close"]
        self.last_close = None if last_close is None else date.fromisoformat(last_close)
        self._set_holdings([list(row) for row in state["holdings"]])
        self._reports = Archive(state["reports"])
        self._weeks = InvestorTotals(WEEKS_KEPT, state["weeks"])
        self._months = InvestorTotals(MONTHS_KEPT, state["months"])

    def _category(self, account: str) -> str:
        """A recount may come upon an account that has been removed since it traded."""
        return self._categories.get(account, Account.category)

    def _begin(self, contract: Contract) -> Activity:
        activity = Activity(contract.product, contract.tick, "1")
        self._set_terms(activity)
        self.activities[contract.symbol] = activity
        return activity

    def _set_terms(self, activity: Activity) -> None:
        product = self._products.get(activity.product)
        if product is None:
            return
        tick = Tick(product.tick)
        if tick.size != activity.tick.size:
            activity.change_tick(tick)
        activity.multiplier = product.multiplier
        activity.window_s = product.settlement.window_s
        activity.day_starts_ns = activity.day_ends_ns = self._day.closes_ns
        time_ns = self._day.starts_ns
        while time_ns < self._day.closes_ns:
            period = self._schedule.period_at(product.code, time_ns)
            if period.session is not None and period.session.ends_trading_day():
                activity.day_starts_ns = min(activity.day_starts_ns, time_ns)
                activity.day_ends_ns = period.session.ends_ns
            time_ns = period.ends_ns

    def _set_holdings(self, holdings: list[list[Any]]) -> None:
        self.holdings = holdings
        self._open_interest = {}
        for symbol, _, own_long, _, customer_long, _ in holdings:
            self._open_interest[symbol] = self.open_interest(symbol) + own_long + customer_long

    def _symbols(self) -> dict[str, str]:
        """Today's contracts and their products, with any that traded and were then taken off."""
        symbols = {
            contract.symbol: code
            for code in self._products
            for contract in self._schedule.contracts_on(code, self._day.date)
        }
        for symbol in sorted(self.activities):
            symbols[symbol] = self.activities[symbol].product
        return symbols

    def _report_rows(self) -> list[list[str]]:
        rows: list[list[str]] = []
        for symbol, product in self._symbols().items():
            row = [symbol, product, str(self.open_interest(symbol))]
            activity = self.activities.get(symbol)
            if activity is not None:
                for bar in (activity.whole(), activity.night, activity.day):
                    row += ["" if at is None else activity.tick.text(at) for at in bar.prices()]
                    row += [str(bar.volume_lots), activity.value(bar.turnover_ticks)]
                    row.append(str(bar.trades))
            rows.append(row)
        return rows

    def _totals(self, totals: InvestorTotals, period: str, current: str) -> list[list[Any]] | None:
        if period == current:
            return totals.rows(period, list(self.activities.values()))
        return totals.rows(period, []) if totals.has(period) else None
