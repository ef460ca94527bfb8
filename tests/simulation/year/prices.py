"""The referee's own price limits, bands and auction prices. Every price is in ticks."""

from collections import Counter
from fractions import Fraction
from math import floor

from matching.model.orders import Side
from tests.simulation.year.terms import RICE_FRONT_PERCENT, RICE_LADDER

OPENING, CONTINUOUS, CLOSING = range(3)
NO_LIMITS = (1, 10**18)


def months_away(contract, day):
    return (contract.month // 100 - day.year) * 12 + contract.month % 100 - day.month


def rank(contract, day):
    return months_away(contract, day) // 2 + 1


def ticks(terms, yen):
    return floor(Fraction(yen) / Fraction(terms.tick))


def is_front(terms, contract, day):
    last = contract.last_trading_day
    return terms.front_from is not None and day >= last.replace(day=terms.front_from)


class Limits:
    """Base prices are taken from the exchange. All that is done with them is worked out here."""

    def __init__(self, products, covers):
        self.bases = {}  # By symbol.
        self.widths = []  # The operator's, each with its scope.
        self.expansions = Counter()  # By metal, and 0 for down or 1 for up.
        self.ladder_step = 0
        self._at_close = None  # The last day to close, its step, and its ladder's months' limits.
        self._products = products
        self._covers = covers

    def of(self, contract, day):
        if contract.legs is not None:
            near, far = (self.of(leg, day) for leg in contract.legs)
            return near[0] - far[1], near[1] - far[0]
        base = self.bases[contract.symbol]
        below, above = (self._width(contract, day, base, side) for side in (0, 1))
        return NO_LIMITS if below is None else (max(base - below, 1), base + above)

    def close(self, day, months):
        rice = [month for month in months if self._products[month.product].is_rice_index]
        limits = {month: self.of(month, day) for month in rice if rank(month, day) > 1}
        self._at_close = day, self.ladder_step, limits

    def climb(self, today, published):
        """At the roll, and whenever the settlement prices of the day before may have changed."""
        if self._at_close is None or self._at_close[0] == today:
            return
        day, step, limits = self._at_close
        methods = ("last-trade", "override", "closing-bid", "closing-offer")
        own = {row[0]: row[1] for row in published(day) if row[2] in methods}
        hits = sum(
            ticks(self._products[month.product], own.get(month.symbol, 0)) in ends
            for month, ends in limits.items()
        )
        self.ladder_step = min(max(step + (1 if hits >= 2 else -1), 0), 2)

    def _decreed(self, contract):
        """A mini or a rolling spot takes its standard's width, unless it was given its own."""
        own = [(scope, width) for scope, width in self.widths if self._covers(scope, contract)]
        named = own and own[-1][1] is not None and (own[-1][0].symbol or own[-1][0].product)
        code = contract.product
        standard = code[:-1] if code[:-1] in self._products and code[-1] in "MR" else code
        names = () if named else (standard, contract.symbol.replace(code, standard))
        widths = [
            width
            for scope, width in self.widths
            if self._covers(scope, contract) or (scope.symbol or scope.product) in names
        ]
        return widths[-1] if widths else None

    def _width(self, contract, day, base, side):
        terms = self._products[contract.product]
        if (decreed := self._decreed(contract)) is not None:
            return max(ticks(terms, decreed), 1)
        if terms.is_rice_index:
            rate = RICE_LADDER[self.ladder_step] if rank(contract, day) > 1 else RICE_FRONT_PERCENT
            return floor(base * Fraction(rate) / 100 + Fraction(1, 2))
        times = 2 if is_front(terms, contract, day) else 1
        if times == 2 and terms.front_is_free:
            return None
        width = base * terms.percents[self.expansions[terms.metal, side]] * times // 100
        return width if terms.yen is None else min(width, ticks(terms, terms.yen * times))


def auction_price(orders, limits, reference):
    """Nothing changes between two orders' prices, so only their edges are tried."""
    edges = {
        order.price + step for order in orders if order.price is not None for step in (-1, 0, 1)
    }
    rows = []
    for price in sorted(edge for edge in edges if limits[0] <= edge <= limits[1]):
        buys = [
            order for order in orders if order.side is Side.BUY and (order.price or price) >= price
        ]
        sells = [
            order for order in orders if order.side is Side.SELL and (order.price or price) <= price
        ]
        bought, sold = (sum(order.leaves for order in side) for side in (buys, sells))
        if bought and sold:
            rows.append(((min(bought, sold), -abs(bought - sold)), price, bought - sold))
    if not rows:
        return None
    best = max(merit for merit, _, _ in rows)
    kept = [(price, surplus) for merit, price, surplus in rows if merit == best]
    buying = [price for price, surplus in kept if surplus > 0]
    selling = [price for price, surplus in kept if surplus < 0]
    if buying and selling:
        return min(max(reference, buying[-1]), selling[0])
    if buying or selling:
        return buying[-1] if buying else selling[0]
    return min(max(reference, kept[0][0]), kept[-1][0])
