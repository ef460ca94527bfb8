"""Works out each day's settlement prices from the trades that stand and the overrides in force.

It takes from the exchange only which months are listed, their limits and quotes at the close, and
the size that a quote needs. Every price is a fraction of a yen.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import floor, inf
from statistics import median

from matching.model import events as ev
from matching.model.clearing.reports import Report
from matching.model.operator_actions import ChangeSchedule, OverrideSettlement, SetBasePrice
from tests.simulation.violation import require
from tests.simulation.year.timetable import MINUTE_NS, instant

STANDARD_OF = {"GOLDM": "GOLD"}
SPOT_OF = {("ose", "GOLDR"): "GOLD"}  # From its second and sixth months.
CASH_INDEX = "RICE"  # Its last day is priced like any other.
DAY_SESSION_FROM = 8 * 60
DOJIMA_CLOSE, DOJIMA_WINDOW = 15 * 60, 30
RECENT_MINUTES = 15


@dataclass(frozen=True)
class Fill:
    symbol: str
    price: Fraction
    lots: int
    time_ns: int
    is_self_trade: bool

    @property
    def minute(self):
        return self.time_ns // MINUTE_NS


@dataclass
class Day:
    fills: dict = field(default_factory=dict)  # By trade id.
    overrides: dict = field(default_factory=dict)
    bases: dict = field(default_factory=dict)  # The operator's.
    limits: dict = field(default_factory=dict)
    quotes: dict = field(default_factory=dict)
    quote_lots: dict = field(default_factory=dict)  # By product.


def on_tick(contract, price):
    tick = Fraction(contract.tick.size)
    return max(floor(Fraction(price) / tick + Fraction(1, 2)), 1) * tick


def average(fills):
    return sum(fill.price * fill.lots for fill in fills) / sum(fill.lots for fill in fills)


class SettlementChecker:
    def __init__(self, venue, count):
        reference_data = venue.reference_data
        self._venue, self._count = venue, count
        self._rulebook = reference_data.rulebook.name
        self._configured = {code: Fraction(p) for code, p in reference_data.base_prices.items()}
        self._codes = [code for code in self._configured if code not in STANDARD_OF]
        self._codes += [mini for mini, code in STANDARD_OF.items() if code in self._codes]
        self._accounts = {account.id: account for account in reference_data.accounts}
        self._today = venue.trading_day.date
        self._days = defaultdict(Day)  # Those that have not been run.
        self._last_run, self._final = None, {}  # The last day that has, and its prices.
        self._closes = {}  # The operator's, in minutes, by product and date.
        self._published = {}
        self._has_changed = False

    def check(self, time_ns, events):
        for event in events:
            if isinstance(event, ev.Traded):
                self._traded(event.trade)
            elif isinstance(event, ev.TradeRevised):
                self._revised(event.old, event.new)
            elif isinstance(event, ev.ActionTaken):
                self._action_taken(event.notice.action)
            elif isinstance(event, ev.SettlementFixed):
                self._closed()
            elif isinstance(event, ev.TradingDayStarted):
                self._today, self._has_changed = event.trading_day, True
            elif isinstance(event, ev.ReportRowsAdded) and event.table is Report.SETTLEMENT_PRICES:
                self._published |= {symbol: Fraction(price) for symbol, price, _ in event.rows}
            elif isinstance(event, ev.DailyRunFinished):
                self._run(event.trading_day)
        if self._has_changed and self._venue.next_due_ns > time_ns:
            self._check_bases()

    # What happens

    def _traded(self, trade):
        if trade.buy.contract.legs is None:
            contract, is_self_trade = trade.contract, self._is_self_trade(trade.buy, trade.sell)
            price = trade.price * Fraction(contract.tick.size)
            fill = Fill(contract.symbol, price, trade.lots, trade.time_ns, is_self_trade)
            self._days[self._today].fills[trade.trade_id] = fill
            self._count("self-trades", is_self_trade)

    def _is_self_trade(self, *orders):
        accounts = [self._accounts[order.account] for order in orders]
        buyer, seller = (
            account.participant if account.kind == "house" else account.holder or account.id
            for account in accounts
        )
        named = {order.customer for order in orders if order.customer}
        is_omnibus = all(account.kind.endswith("omnibus") for account in accounts)
        return buyer == seller and not (is_omnibus and len(named) == 2)

    def _revised(self, old, new):
        for day, kept in self._days.items():
            if old.trade_id in kept.fills:
                self._note_change("busts" if new is None else "corrections", day)
                if new is None:
                    del kept.fills[old.trade_id]
                else:
                    price = new.price * Fraction(new.contract.tick.size)
                    kept.fills[old.trade_id] = replace(kept.fills[old.trade_id], price=price)

    def _action_taken(self, action):
        if isinstance(action, OverrideSettlement):
            for symbol, price in action.prices.items():
                self._note_change("overrides" if price else "withdrawals", action.trading_day)
                self._days[action.trading_day].overrides[symbol] = price and Fraction(price)
        elif isinstance(action, SetBasePrice):
            contract = self._venue.books[action.symbol].contract
            if self._last_run != self._today:
                self._days[self._today].bases[action.symbol] = on_tick(contract, action.price)
            self._has_changed = True
        elif isinstance(action, ChangeSchedule):
            for change in action.changes.hours:
                for code in change.products:
                    self._closes[code, change.day] = change.hours.close_s // 60

    def _note_change(self, kind, day):
        self._has_changed = True
        self._count(f"{kind} priced {'after' if day < self._today else 'before'} the roll")

    def _closed(self):
        self._days[self._today].quotes = dict(self._venue.settlement.quotes(self._today))
        venue, limits = self._venue, self._days[self._today].limits
        self._days[self._today].quote_lots = {
            code: venue.settlement.quote_lots(code, venue.statistics) for code in self._codes
        }
        for symbol, book in self._venue.books.items():
            if book.limits is not None and book.legs is None:
                tick = Fraction(book.contract.tick.size)
                limits[symbol] = book.limits.low * tick, book.limits.high * tick

    # What must follow

    def _run(self, day):
        own, told = self._prices(day), self._published
        wrong = [
            f"{symbol} on {day}: {told.get(symbol)}, not {own.get(symbol)}"
            for symbol in sorted(own | told)
            if own.get(symbol) != told.get(symbol)
        ]
        require(not wrong, "a settlement price does not follow from the trades", *wrong)
        self._count("settlement prices checked", len(own))
        self._last_run, self._final, self._published = day, own, {}
        del self._days[day]

    def _check_bases(self):
        self._has_changed = False
        latest = max([day for day in self._days if day < self._today], default=None)
        if self._last_run == self._today:  # The prices behind today's bases are gone.
            return
        previous = self._final if latest is None else self._prices(latest)
        bases = self._days[self._today].bases
        for code in self._codes:
            for book in self._venue.product_states[code].months:
                month = book.contract
                standard = STANDARD_OF.get(code, code) + month.symbol.removeprefix(code)
                own = bases.get(month.symbol) or bases.get(standard)
                own = own or _carried(previous, standard) or self._configured[_code(standard)]
                told = book.base_price * Fraction(month.tick.size)
                promise = "a base price is not the last settlement price"
                require(told == on_tick(month, own), promise, month.symbol, told, own)

    def _prices(self, day):
        """Of the earliest day that has not been run."""
        kept, prices, schedule = self._days[day], {}, self._venue.schedule
        for code in sorted(self._codes, key=lambda code: self._source(code) is not None):
            months, source = schedule.contracts_on(code, day), self._source(code)
            if code in STANDARD_OF:
                found = {m.symbol: prices[source + m.symbol.removeprefix(code)] for m in months}
            elif source is not None:
                found = {
                    code: _spot(day, code, schedule.contracts_on(source, day), prices, kept.limits)
                }
            else:
                found = self._by_trades(day, months)
            for month in months:
                price = kept.overrides.get(month.symbol) or found[month.symbol]
                prices[month.symbol] = on_tick(month, price)
        return prices

    def _source(self, code):
        return STANDARD_OF.get(code) or SPOT_OF.get((self._rulebook, code))

    def _by_trades(self, day, months):
        kept, symbols = self._days[day], [month.symbol for month in months]
        before, fills, prices, by_last = {}, {}, {}, []
        for symbol, month in zip(symbols, months, strict=True):
            carried = _carried(self._final, symbol) or self._configured[month.product]
            before[symbol] = kept.bases.get(symbol) or carried
            own = [f for f in kept.fills.values() if f.symbol == symbol and not f.is_self_trade]
            if own:
                fills[symbol] = own
            if kept.overrides.get(symbol):
                prices[symbol] = kept.overrides[symbol]
            elif averaged := self._averaged(day, month, own):
                prices[symbol] = on_tick(month, average(averaged))
            elif own:
                prices[symbol] = own[-1].price
                by_last.append(symbol)

        def held(symbol, price):
            quotes = kept.quotes.get(symbol, {})
            price = max(price, Fraction(quotes.get("closing-bid", price)))
            return min(price, Fraction(quotes.get("closing-offer", price)))

        def followed(symbol, leaders):
            if not leaders:
                return before[symbol]
            place = symbols.index(symbol)
            leader = min(leaders, key=lambda name: (abs(symbols.index(name) - place), name))
            price = before[symbol] + prices[leader] - before[leader]
            if symbol in fills:
                last = fills[symbol][-1]
                then = _price_near(fills[leader], last.minute) or before[leader]
                price = median([last.price, last.price + prices[leader] - then, price])
            low, high = kept.limits.get(symbol, (price, price))
            return min(max(price, low), high)

        for name in sorted(by_last, key=lambda name: -fills[name][-1].minute):
            enough = min(_lots(fills[name]), kept.quote_lots.get(_code(name), inf))
            until = fills[name][-1].minute + RECENT_MINUTES
            later = [other for other in fills if _lots(fills[other], until) >= enough]
            self._count("stale months", bool(later))
            prices[name] = held(name, followed(name, later) if later else prices[name])
        idle = {name: followed(name, list(prices)) for name in symbols if name not in prices}
        prices |= {name: held(name, p) for name, p in idle.items() if held(name, p) != p}
        rest = [name for name in idle if name not in prices]
        return prices | {name: held(name, followed(name, list(prices))) for name in rest}

    def _averaged(self, day, month, fills):
        from_ns = None
        if self._rulebook == "dojima-2018":
            close = self._closes.get((month.product, day), DOJIMA_CLOSE)
            from_ns = instant(day, close) - DOJIMA_WINDOW * MINUTE_NS
        elif month.last_trading_day == day and month.product != CASH_INDEX:
            from_ns = instant(day, DAY_SESSION_FROM)
        return [fill for fill in fills if from_ns and fill.time_ns >= from_ns]


def _lots(fills, after_minute=0):
    return sum(fill.lots for fill in fills if fill.minute > after_minute)


def _price_near(fills, minute):
    near = [fill for fill in reversed(fills) if fill.minute <= minute + RECENT_MINUTES]
    return near and min(near, key=lambda fill: (abs(fill.minute - minute), fill.minute)).price


def _code(symbol):
    return symbol.partition("-")[0]


def _carried(prices, symbol):
    """A new month takes the price of the month before it."""
    earlier = [other for other in prices if _code(other) == _code(symbol) and other <= symbol]
    return prices[max(earlier)] if earlier else None


def _spot(day, code, months, prices, limits):
    near, far = months[1], months[5]
    near_days, far_days = ((month.last_trading_day - day).days for month in (near, far))
    ratio = prices[far.symbol] / prices[near.symbol]
    spot = prices[near.symbol] * float(ratio) ** (-near_days / (far_days - near_days))
    sources = {month.symbol: prices[month.symbol] for month in (near, far)}
    ends = [(price, *limits.get(symbol, (0, inf))) for symbol, price in sources.items()]
    if code not in limits or any(not low <= price <= high for price, low, high in ends):
        return spot
    reach = [*limits[code], *sources.values()]
    return median([min(reach), spot, max(reach)])
