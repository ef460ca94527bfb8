"""The referee's own books and positions, added up from events."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date

from matching.model.orders import PositionEffect, Side
from tests.simulation.violation import require
from tests.simulation.year.prices import months_away, rank
from tests.simulation.year.terms import ACCOUNTS

OTHER = {Side.BUY: Side.SELL, Side.SELL: Side.BUY}


@dataclass
class Working:
    order: object  # For the terms that never change.
    side: Side
    price: int | None
    good_till: date | None
    leaves: int
    session_ends_ns: int


def legs_of(order):
    legs = order.contract.legs
    if legs is None:
        return [(order.contract, order.side, order.effect)]
    return [(legs[0], order.side, order.effect), (legs[1], OTHER[order.side], order.far_effect)]


class Ledger:
    def __init__(self, year):
        self.books = defaultdict(dict)  # By symbol, then order id.
        # By account, symbol and the side that opened or would open the position.
        self.held, self.opening, self.closing = Counter(), Counter(), Counter()
        self.blocked = set()  # The positions that a roll has left over a limit.
        self._year = year
        self._months = {}  # Those that have had an order, until they expire.
        self._open_interest = Counter()

    def move(self, order, change, filled):
        for contract, side, effect in legs_of(order):
            self._months[contract.symbol] = contract
            if effect is PositionEffect.OPEN:
                key = order.account, contract.symbol, side
                self.opening[key] += change
                self.held[key] += filled
            else:
                key = order.account, contract.symbol, OTHER[side]
                self.closing[key] += change
                self.held[key] -= filled
                require(self.closing[key] <= self.held[key], "more is closed than is held", key)

    def check_opening(self, order, day):
        """The position limits, once the order's lots are counted as working."""
        account = order.account
        for contract, side, effect in legs_of(order):
            if effect is PositionEffect.CLOSE:
                continue
            promise = "an opening order was accepted past a position limit"
            limit = self._year.account_limits.get(contract.product)
            if account == "CAPPED" and limit is not None:
                months = [
                    month for month in self._months.values() if month.product == contract.product
                ]
                lots = self._sum((self.held, self.opening), [account], months, side)
                require(lots <= limit, promise, account, contract.symbol, side, lots, limit)
            if self._year.products[contract.product].is_rice_index:
                lots = self._sum((self.held, self.opening), _same_holder(account), [contract], side)
                limit = self._rice_limit(account, contract, day)
                require(lots <= limit, promise, account, contract.symbol, side, lots, limit)
                require(
                    all(block[0] != account for block in self.blocked),
                    promise,
                    account,
                    "is blocked",
                )

    def start_day(self, day):
        self._months = {
            symbol: month
            for symbol, month in self._months.items()
            if (month.last_trading_day or day) >= day
        }
        for contract in self._rice_months():
            lots = self._sum((self.held,), ACCOUNTS, [contract], Side.BUY)
            self._open_interest[contract.symbol] = lots
        self.blocked |= {
            (account, month.symbol, side)
            for account, (firm, holder, _) in ACCOUNTS.items()
            for month in self._rice_months()
            for side in Side
            if holder != firm and self._excess(account, month, side, day) > 0
        }
        self.lift_blocks(day)

    def lift_blocks(self, day):
        self.blocked = {
            (account, symbol, side)
            for account, symbol, side in self.blocked
            if symbol in self._months
            and self._excess(account, self._months[symbol], side, day) >= 0
        }

    def compare(self, venue):
        for symbol, contract in self._months.items():
            if symbol not in venue.books:
                continue
            totals = Counter()
            for account in ACCOUNTS:
                position = venue.portfolios[account].positions.get(contract.symbol)
                for side, name in ((Side.BUY, "long"), (Side.SELL, "short")):
                    leg, key = getattr(position, name, None), (account, symbol, side)
                    told = (leg.held_lots, leg.opening_lots, leg.closing_lots) if leg else (0, 0, 0)
                    own = self.held[key], self.opening[key], self.closing[key]
                    require(told == own, "held or working lots are not the books'", key, told, own)
                    totals[side] += told[0]
            require(totals[Side.BUY] == totals[Side.SELL], "long is not short", symbol, totals)
        for symbol, book in list(self.books.items()):
            theirs = venue.books.get(symbol)
            orders = theirs.orders() if theirs else ()
            told = {order.order_id: (order.price, order.leaves_lots) for order in orders}
            own = {order_id: (order.price, order.leaves) for order_id, order in book.items()}
            require(told == own, "a book is not as its events say", symbol, told, own)
            if not book:
                del self.books[symbol]

    def _rice_months(self):
        return [
            month
            for month in self._months.values()
            if self._year.products[month.product].is_rice_index
        ]

    def _rice_limit(self, account, contract, day):
        limits = ACCOUNTS[account][2]
        limit = limits[min(rank(contract, day), 4) if months_away(contract, day) else 0]
        if ACCOUNTS[account][0] == ACCOUNTS[account][1]:
            return max(limit, self._open_interest[contract.symbol] // 10)
        return limit

    def _excess(self, account, month, side, day):
        held = self._sum((self.held,), _same_holder(account), [month], side)
        return held - self._rice_limit(account, month, day)

    @staticmethod
    def _sum(tables, accounts, months, side):
        keys = [(account, month.symbol, side) for account in accounts for month in months]
        return sum(table[key] for table in tables for key in keys)


def _same_holder(account):
    return [other for other, terms in ACCOUNTS.items() if terms[1] == ACCOUNTS[account][1]]
