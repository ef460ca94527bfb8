"""One always-open market with a tick of 1, written straight from the rules to check the real one.

It shares no logic with the core. It keeps one list, works everything out afresh by scanning it,
and tries every price in an auction. Its events are those of `transcript.facts_of`.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction

from matching.model.commands import AmendOrder, CancelOrder, EnterOrder

DAY_NS = 86_400 * 10**9


@dataclass(eq=False)
class SlowOrder:
    number: int
    trader: str
    ids: list  # Every client id it has had, the latest last.
    side: str
    price: int | None
    lots: int
    time_in_force: str
    fills: list
    ended: str | None = None

    @property
    def filled(self):
        return sum(lots for _, lots in self.fills)

    @property
    def leaves(self):
        return 0 if self.ended else self.lots - self.filled

    def takes(self, price):
        if self.price is None:
            return True
        return price <= self.price if self.side == "buy" else price >= self.price


class SlowMarket:
    def __init__(self, symbol, now_ns, base, *, limit=None, band=None, halt_ns=None):
        """`limit` is a percentage of the base price, and `band` a width in ticks, either side."""
        self.symbol, self.now_ns, self.base = symbol, now_ns, base
        self.limit, self.band, self.halt_ns = limit, band, halt_ns
        self.known = []
        self.resting = []  # In order of arrival.
        self.last = self.reference = self.settles_at = base
        self.halted_until = None
        self.orders = self.reports = self.trades = 0
        self.events = []

    def execute(self, command, time_ns):
        self.events = []
        self.pass_time(time_ns)
        if isinstance(command, EnterOrder):
            self.enter(command)
        elif isinstance(command, CancelOrder | AmendOrder):
            self.change(command)
        return self.events

    def queue(self, side):
        def rank(order):
            if order.price is None:
                return (0, 0)
            return (1, -order.price if side == "buy" else order.price)

        # The sort is stable, so arrival decides within a price.
        return sorted(
            (order for order in self.resting if order.side == side and order.leaves), key=rank
        )

    def allows(self, price):
        return self.limit is None or within(price, self.base, self.base * self.limit // 100)

    # Requests

    def enter(self, command):
        duplicate_of = self.find(command.trader, command.client_id)
        if duplicate_of:
            fault = "duplicate_id"
        elif command.price is None and command.time_in_force == "FaS":
            fault = "unsupported"
        elif command.time_in_force == "FoK" and self.halted_until:
            fault = "wrong_phase"
        else:
            fault = self.fault_in_figures(command)
        if fault:
            self.reports += 1
            self.events.append(
                ("order refused", self.reports, fault, duplicate_of and duplicate_of.number)
            )
            return
        self.orders += 1
        terms = (command.side, command.price and int(command.price), command.lots)
        order = SlowOrder(
            self.orders, command.trader, [command.client_id], *terms, command.time_in_force, []
        )
        self.known.append(order)
        self.report("accepted", order, order.lots)
        self.arrive(order)

    def change(self, command):
        order = self.find(command.trader, command.target_id)
        if fault := self.fault_in_change(command, order):
            self.events.append(("change refused", fault, order and order.number))
            return
        order.ids.append(command.client_id)
        if isinstance(command, CancelOrder):
            self.end(order, "cancelled", "requested", command.target_id)
            return
        price, leaves = command.price and int(command.price), order.leaves
        loses_place = price != order.price or command.lots > order.lots
        order.price, order.lots = price, max(command.lots, order.filled)
        self.report("amended", order, order.leaves - leaves, command.target_id)
        if loses_place:
            self.resting.remove(order)
            self.arrive(order)

    def find(self, trader, client_id):
        return next(
            (order for order in self.known if order.trader == trader and client_id in order.ids),
            None,
        )

    def fault_in_change(self, command, order):
        if order is None:
            return "unknown_order"
        if self.find(command.trader, command.client_id):
            return "duplicate_id"
        if not order.leaves:
            return "too_late"
        if order.ids[-1] != command.target_id:
            return "superseded_id"
        if command.side not in (None, order.side):
            return "terms_differ"
        if isinstance(command, CancelOrder):
            return None
        if (command.price is None) != (order.price is None):
            return "terms_differ"
        return self.fault_in_figures(command)

    def fault_in_figures(self, command):
        if command.lots < 1:
            return "bad_quantity"
        if command.lots > 1_000_000:
            return "size_limit"
        if command.price is None:
            return None
        price = Fraction(command.price)
        if price.denominator != 1:
            return "off_tick"
        if price < 1:
            return "bad_price"
        return None if self.allows(price) else "price_limit"

    # Matching

    def arrive(self, order):
        if self.halted_until:
            self.resting.append(order)
            return
        matches, wanted, blocked = [], order.leaves, False
        for other in self.queue("sell" if order.side == "buy" else "buy"):
            if wanted and not blocked and order.takes(other.price):
                blocked = not within(other.price, self.reference, self.band)
                if not blocked:
                    matches.append((other, min(wanted, other.leaves)))
                    wanted -= matches[-1][1]
        if order.time_in_force != "FoK" or wanted == 0:
            for other, lots in matches:
                self.trade(order, other, other.price, lots)
            if blocked:
                self.halted_until = self.now_ns + self.halt_ns
                self.events.append(("phase", self.symbol, "HALTED", "dynamic_breaker"))
        if order.time_in_force == "FaS":
            self.resting.append(order)
        elif order.leaves:
            self.end(order, "cancelled", "unfilled", None)

    def auction_price(self):
        buys, sells = self.queue("buy"), self.queue("sell")
        limits = [order.price for order in buys + sells if order.price is not None]
        if not limits:
            return None
        volume, surplus = {}, {}
        for price in range(max(min(limits) - 1, 1), max(limits) + 2):
            demand = sum(order.leaves for order in buys if order.takes(price))
            supply = sum(order.leaves for order in sells if order.takes(price))
            if demand and supply and self.allows(price):
                volume[price], surplus[price] = min(demand, supply), demand - supply
        if not volume:
            return None
        prices = [price for price in volume if volume[price] == max(volume.values())]
        prices = [
            price for price in prices if abs(surplus[price]) == min(abs(surplus[p]) for p in prices)
        ]
        if all(surplus[price] < 0 for price in prices):
            return min(prices)
        if all(surplus[price] > 0 for price in prices):
            return max(prices)
        if any(surplus[price] for price in prices):
            prices = [
                max(price for price in prices if surplus[price] > 0),
                min(price for price in prices if surplus[price] < 0),
            ]
        return min(prices, key=lambda price: abs(price - self.last))

    def reopen(self):
        price = self.auction_price()
        if price is not None and not within(price, self.reference, self.band):
            self.reference += self.band if price > self.reference else -self.band
            self.halted_until += self.halt_ns
            return
        while price is not None:
            buys = [order for order in self.queue("buy") if order.takes(price)]
            sells = [order for order in self.queue("sell") if order.takes(price)]
            if not (buys and sells):
                break
            self.trade(buys[0], sells[0], price, min(buys[0].leaves, sells[0].leaves))
        for order in self.queue("buy") + self.queue("sell"):
            if order.time_in_force == "FaK":
                self.end(order, "cancelled", "unfilled", None)
        self.halted_until = None
        self.events.append(("phase", self.symbol, "CONTINUOUS", "auction"))

    # Time

    def pass_time(self, time_ns):
        while True:
            midnight = (self.now_ns // DAY_NS + 1) * DAY_NS
            self.now_ns = min(time_ns, midnight, self.halted_until or time_ns)
            if self.now_ns == midnight:
                self.start_day()
            if self.now_ns == self.halted_until:
                self.reopen()
            if self.now_ns == time_ns:
                return

    def start_day(self):
        """The last trade between two traders sets the price. A halt ends with its session."""
        today = date(1970, 1, 1) + timedelta(self.now_ns // DAY_NS)
        if self.halted_until:
            self.events.append(("phase", self.symbol, "CLOSED", "timetable"))
        for order in self.queue("buy") + self.queue("sell"):
            self.end(order, "expired")
        self.known, self.resting = [], []
        self.events += [("settled", today - timedelta(1)), ("trading day", today)]
        if self.settles_at != self.base:
            self.events.append(("limits", self.symbol))
        self.base = self.reference = self.last = self.settles_at
        if self.halted_until:
            self.halted_until = None
            self.events.append(("phase", self.symbol, "CONTINUOUS", "timetable"))

    # Events

    def trade(self, first, second, price, lots):
        self.trades += 1
        self.last = self.reference = price
        if first.trader != second.trader:
            self.settles_at = price
        buy, sell = (first, second) if first.side == "buy" else (second, first)
        self.events.append(
            ("traded", self.trades, buy.number, sell.number, price, lots, self.now_ns)
        )
        for order in (first, second):
            order.fills.append((price, lots))
            self.report("filled", order, -lots, self.trades)

    def end(self, order, how, *details):
        leaves, order.ended = order.leaves, how
        self.report(how, order, -leaves, *details)

    def report(self, what, order, change, *details):
        self.reports += 1
        status = order.ended or ("working" if order.leaves else "filled")
        progress = (change, order.leaves, order.filled, sum(p * lots for p, lots in order.fills))
        self.events.append((what, self.reports, order.number, status, *progress, *details))


def within(price, centre, width):
    return width is None or abs(price - centre) <= width
