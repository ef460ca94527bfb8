"""Prices and volumes as they are published."""

from collections.abc import Callable
from datetime import date
from typing import Any, final

from matching.accounts.positions import Portfolio
from matching.model.clearing.reports import Cell, Row
from matching.model.money import add
from matching.model.orders import Side, Trade
from matching.model.reference_data import Account, ReferenceData
from matching.prices.bars import Activity, Bar, add_flow, restore_activity
from matching.prices.investors import MONTHS_KEPT, WEEKS_KEPT, InvestorTotals, month_of, week_of
from matching.rulebook.contracts import Contract
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.schedule import Phase, Schedule, TradingDay

# Symbol, participant, own long and short, and customers' long and short.
HoldingRow = tuple[str, str, int, int, int, int]


@final
class _Figures:
    """One trading day's, by symbol. Trades off the book set no price, so they are kept apart."""

    def __init__(self, day: TradingDay) -> None:
        self.day = day
        self.on_book: dict[str, Activity] = {}
        self.off_book: dict[str, Activity] = {}
        self.is_final = False

    def activities(self) -> list[Activity]:
        return [*self.on_book.values(), *self.off_book.values()]

    def export(self) -> list[Any]:
        day = self.day
        tables = [
            {symbol: table[symbol].export() for symbol in sorted(table)}
            for table in (self.on_book, self.off_book)
        ]
        times = [day.starts_ns, day.closes_ns, day.ends_ns]
        return [day.date.isoformat(), times, tables, self.is_final]


def _restore_figures(state: Any) -> _Figures:
    figures = _Figures(TradingDay(date.fromisoformat(state[0]), *state[1]))
    figures.on_book, figures.off_book = [
        {symbol: restore_activity(row) for symbol, row in table.items()} for table in state[2]
    ]
    figures.is_final = state[3]
    return figures


@final
class Statistics:
    def __init__(self) -> None:
        self._today = _Figures(TradingDay(date.min, 0, 0, 0))
        self._previous_day: _Figures | None = None  # Until its run has finished.
        # As of the last close, and then as that day's run has them.
        self.last_close: date | None = None
        self.holdings: list[HoldingRow] = []
        self._open_interest: dict[str, int] = {}
        self._weeks = InvestorTotals(WEEKS_KEPT, {})
        self._months = InvestorTotals(MONTHS_KEPT, {})

    def adopt(
        self,
        reference_data: ReferenceData,
        accounts: dict[str, Account],
        schedule: Schedule,
        day: TradingDay,
    ) -> None:
        """Called first of all, and whenever any of these is replaced. It keeps what is stored."""
        self._schedule = schedule
        self._today.day = day
        self._products = {product.code: product for product in reference_data.rulebook.products}
        self._accounts = accounts
        for activity in self._today.on_book.values():
            self._set_hours(activity, day)

    def record(self, trade: Trade) -> None:
        """Every trade in a month, legs of spreads included."""
        self._record(self._today, trade)

    def has_self_traded(self, symbol: str, account: str) -> bool:
        """Whether the account has bought from its own holder today."""
        activity = self._today.on_book.get(symbol)
        return activity is not None and account in activity.self_traders

    def recount(self, day: date, contract: Contract, trades: list[Trade]) -> None:
        """Make these the month's only trades on the book that day."""
        figures = self._figures(day)
        assert figures is not None
        del figures.on_book[contract.symbol]
        for trade in trades:
            self._record(figures, trade)

    def revise(self, day: date, old: Trade, new: Trade | None, trades: list[Trade]) -> None:
        """It has been busted, or corrected to `new`, as the day's `trades` show already.

        The result is that of `recount`, as long as its accounts are in the categories they were.
        """
        figures = self._figures(day)
        assert figures is not None
        activity = figures.on_book[old.contract.symbol]
        self._set_hours(activity, figures.day)
        index, starts_ns = activity.index, activity.day_starts_ns
        by_day = old.time_ns >= starts_ns
        if new is None:
            index.remove(old)
        changes = [(old, -1)] if new is None else [(new, 1), (old, -1)]
        for trade, sign in changes:
            self._add_up(activity, trade, by_day, sign)
            index.count(trade, by_day, sign)
            if not (trade.is_leg() or trade.is_self_trade):
                activity.pricing.count(trade, by_day, sign)
                if (second := trade.time_ns // SECOND_NS) in activity.by_second and by_day:
                    lots = sign * trade.lots
                    add_flow(activity.by_second, second, lots, trade.price * lots)
        if old.is_self_trade and not index.self_buyers[old.buy.account]:
            activity.self_traders.discard(old.buy.account)
        activity.night.mark_again(index.ends(trades, 0, starts_ns), index.night_prices)
        activity.day.mark_again(index.ends(trades, starts_ns), index.day_prices)
        opens_ns = activity.day_opens_ns
        activity.pricing.mark_again(index.pricing, trades, old.time_ns, starts_ns, opens_ns)
        if not (activity.night.trades or activity.day.trades):
            del figures.on_book[old.contract.symbol]

    def index_trades(self, day: date, trades: list[Trade]) -> None:
        """Called after `restore`, for each day that has yet to be run."""
        figures = self._figures(day)
        if figures is not None:
            for activity in figures.on_book.values():
                self._set_hours(activity, figures.day)
            for trade in trades:
                activity = figures.on_book[trade.contract.symbol]
                activity.index.add(trade, trade.time_ns >= activity.day_starts_ns)

    def count_off_book(self, day: date, contract: Contract, price: int, lots: int) -> None:
        """With lots below zero, take a trade back. One of a day to come waits for its run."""
        self.add_off_book(day, contract, 1 if lots > 0 else -1, lots, price * lots)

    def add_off_book(
        self, day: date, contract: Contract, trades: int, lots: int, turnover_ticks: int
    ) -> None:
        figures = self._figures(day)
        if figures is not None:
            if contract.symbol not in figures.off_book:
                figures.off_book[contract.symbol] = self._new_activity(contract)
            bar = figures.off_book[contract.symbol].day
            bar.volume_lots += lots
            bar.turnover_ticks += turnover_ticks
            bar.trades += trades

    def count_investor(
        self, day: date, symbol: str, account: str, side: Side, price: int, lots: int
    ) -> None:
        """One side of a trade that `count_off_book` has counted."""
        figures = self._figures(day)
        assert figures is not None
        activity = figures.off_book[symbol]
        flows = activity.bought if side is Side.BUY else activity.sold
        add_flow(flows, self._category(account), lots, price * lots)

    def forget_off_book(self, day: date) -> None:
        figures = self._figures(day)
        if figures is not None:
            figures.off_book = {}

    def close_day(self, firms_totals: list[Portfolio]) -> None:
        """The trading day's last session has closed, and its settlement prices are fixed."""
        listed = self._symbols(self._today)
        rows: dict[tuple[str, str], list[int]] = {}
        for portfolio in firms_totals:
            column = 0 if portfolio.is_house else 2
            for symbol, position in portfolio.positions.items():
                long, short = position.long.held_lots, position.short.held_lots
                if (long or short) and symbol in listed:
                    lots = rows.setdefault((symbol, portfolio.participant), [0, 0, 0, 0])
                    lots[column] += long
                    lots[column + 1] += short
        self.last_close = self._today.day.date
        holdings: list[Any] = [(*key, *lots) for key, lots in rows.items()]
        self._set_holdings(sorted(holdings))

    def start_day(self, day: TradingDay) -> None:
        if not self._today.is_final and self._today.day.date < day.date:
            self._previous_day = self._today
        self._today = _Figures(day)

    def finish_day(self, day: date, holdings: list[HoldingRow]) -> list[Row]:
        """The day has been run. Gives its report, which is then no longer kept here."""
        figures = self._figures(day)
        assert figures is not None
        self._set_holdings(holdings)
        self._weeks.include(week_of(day), figures.activities())
        self._months.include(month_of(day), figures.activities())
        figures.is_final, self._previous_day = True, None
        return self._report_rows(figures)

    def activity(self, day: date, symbol: str) -> Activity | None:
        """On the book, if it has traded and the day is still at hand."""
        figures = self._figures(day)
        return None if figures is None else figures.on_book.get(symbol)

    def today(self, symbol: str) -> Bar:
        """This trading day so far, on the book, night and day together."""
        activity = self._today.on_book.get(symbol)
        return Bar() if activity is None else activity.whole()

    def open_interest(self, symbol: str) -> int:
        """In lots, counting one side."""
        return self._open_interest.get(symbol, 0)

    def report(self, day: date) -> list[Row] | None:
        """The rows of `Report.MARKET`, for today so far or for the day that awaits its run."""
        figures = self._figures(day)
        return None if figures is None else self._report_rows(figures)

    def week(self, day: date) -> list[list[Any]] | None:
        """The `InvestorTotals` of the week that holds that date, today's trades included."""
        return self._totals(self._weeks, week_of, day)

    def month(self, day: date) -> list[list[Any]] | None:
        return self._totals(self._months, month_of, day)

    def export(self) -> Any:
        return {
            "today": self._today.export(),
            "eve": None if self._previous_day is None else self._previous_day.export(),
            "last_close": None if self.last_close is None else self.last_close.isoformat(),
            "holdings": [list(row) for row in self.holdings],
            "weeks": self._weeks.export(),
            "months": self._months.export(),
        }

    def restore(self, state: Any) -> None:
        """Called after `adopt`."""
        self._today = _restore_figures(state["today"])
        self._previous_day = None if state["eve"] is None else _restore_figures(state["eve"])
        for activity in self._today.on_book.values():
            self._set_hours(activity, self._today.day)
        last_close = state["last_close"]
        self.last_close = None if last_close is None else date.fromisoformat(last_close)
        self._set_holdings([tuple(row) for row in state["holdings"]])
        self._weeks = InvestorTotals(WEEKS_KEPT, state["weeks"])
        self._months = InvestorTotals(MONTHS_KEPT, state["months"])

    def _record(self, figures: _Figures, trade: Trade) -> None:
        activity = figures.on_book.get(trade.contract.symbol)
        if activity is None:
            activity = figures.on_book[trade.contract.symbol] = self._new_activity(trade.contract)
            self._set_hours(activity, figures.day)
        price, lots = trade.price, trade.lots
        by_day = trade.time_ns >= activity.day_starts_ns
        self._add_up(activity, trade, by_day, 1)
        activity.index.add(trade, by_day)
        if not trade.is_leg():
            (activity.day if by_day else activity.night).mark(price)
        if trade.is_self_trade:
            activity.self_traders.add(trade.buy.account)
        elif not trade.is_leg():
            activity.pricing.add(price, lots, trade.time_ns, by_day, activity.day_opens_ns)
            if activity.window_s and by_day:
                add_flow(activity.by_second, trade.time_ns // SECOND_NS, lots, price * lots)

    def _add_up(self, activity: Activity, trade: Trade, by_day: bool, sign: int) -> None:
        lots, bar = sign * trade.lots, activity.day if by_day else activity.night
        turnover_ticks = trade.price * lots
        bar.volume_lots += lots
        bar.turnover_ticks += turnover_ticks
        bar.trades += sign
        add_flow(activity.bought, self._category(trade.buy.account), lots, turnover_ticks)
        add_flow(activity.sold, self._category(trade.sell.account), lots, turnover_ticks)
        if trade.is_leg():
            bar.leg_lots += lots
            bar.leg_turnover_ticks += turnover_ticks

    def _figures(self, day: date) -> _Figures | None:
        if self._previous_day is not None and self._previous_day.day.date == day:
            return self._previous_day
        return self._today if self._today.day.date == day else None

    def _totals(
        self, totals: InvestorTotals, period_of: Callable[[date], str], day: date
    ) -> list[list[Any]] | None:
        period = period_of(day)
        kept = [self._previous_day, self._today] if self._previous_day else [self._today]
        days = [each for each in kept if not each.is_final and period_of(each.day.date) == period]
        if not days and period not in totals.periods:
            return None
        return totals.rows(period, [activity for each in days for activity in each.activities()])

    def _category(self, account: str) -> str:
        """A recount may come upon an account that has been removed since it traded."""
        terms = self._accounts.get(account)
        return Account.category if terms is None else terms.category

    def _new_activity(self, contract: Contract) -> Activity:
        product = self._products[contract.product]
        return Activity(product.code, contract.tick, product.multiplier)

    def _set_hours(self, activity: Activity, day: TradingDay) -> None:
        product = self._products.get(activity.product)
        if product is None:
            return
        activity.window_s = product.settlement.window_s
        activity.day_starts_ns = activity.day_opens_ns = activity.day_ends_ns = day.closes_ns
        time_ns = day.starts_ns
        while time_ns < day.closes_ns:
            period = self._schedule.period_at(product.code, time_ns)
            if period.session is not None and period.session.ends_trading_day():
                activity.day_starts_ns = min(activity.day_starts_ns, time_ns)
                activity.day_ends_ns = period.session.ends_ns
                if period.phase is Phase.CONTINUOUS:
                    activity.day_opens_ns = min(activity.day_opens_ns, time_ns)
            time_ns = period.ends_ns

    def _set_holdings(self, holdings: list[HoldingRow]) -> None:
        self.holdings = holdings
        self._open_interest = {}
        for symbol, _, own_long, _, customer_long, _ in holdings:
            self._open_interest[symbol] = self.open_interest(symbol) + own_long + customer_long

    def _symbols(self, figures: _Figures) -> dict[str, str]:
        """The day's contracts and their products, with any that traded and were then taken off."""
        symbols = {
            contract.symbol: code
            for code in self._products
            for contract in self._schedule.contracts_on(code, figures.day.date)
        }
        for table in (figures.on_book, figures.off_book):
            for symbol in sorted(table):
                symbols[symbol] = table[symbol].product
        return symbols

    def _report_rows(self, figures: _Figures) -> list[Row]:
        rows: list[Row] = []
        for symbol, product in self._symbols(figures).items():
            on_book, off_book = figures.on_book.get(symbol), figures.off_book.get(symbol)
            bars = [on_book.whole(), on_book.night, on_book.day] if on_book else [Bar()] * 3
            whole, night, day = [_cells(on_book, bar) for bar in bars]
            off_book_cells = _cells(off_book, off_book.day if off_book else Bar())[4:]
            if off_book is not None:
                whole[4] = bars[0].volume_lots + off_book.day.volume_lots
                whole[5] = add(str(whole[5]), str(off_book_cells[1]))
                whole[6] = bars[0].trades + off_book.day.trades
            cells = whole + night + day + off_book_cells
            rows.append((symbol, product, self.open_interest(symbol), *cells))
        return rows


def _cells(activity: Activity | None, bar: Bar) -> list[Cell]:
    """Open, high, low, close, volume, value and trades."""
    if activity is None:
        return [None, None, None, None, 0, "0", 0]
    tick = activity.tick
    cells: list[Cell] = [None if price is None else tick.text(price) for price in bar.prices()]
    return [*cells, bar.volume_lots, activity.value(bar.turnover_ticks), bar.trades]
