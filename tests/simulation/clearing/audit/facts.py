"""What the parts of the audit share: the members, the calendar, and the day's reports so far."""

import re
from collections import defaultdict
from datetime import date, datetime, time, timedelta, timezone

from gateway.system.clock import to_ns
from matching.rulebook.schedule import Schedule

JST = timezone(timedelta(hours=9))
OWN_GROUP = ("house", "affiliate", "affiliate-omnibus")
MOVED_DEADLINE = re.compile(r"The (\S+) deadline of (\S+) is now (.+)")
MOVED_SETTLEMENT = re.compile(r"The final settlement of (\S+) is put off to (\S+)")


def instant_ns(day, clock):
    return to_ns(datetime.combine(day, time.fromisoformat(clock), JST))


def total(rows, *columns):
    return sum(int(row[column]) for row in rows for column in columns)


def without_zeros(table):
    return {key: value for key, value in table.items() if value}


class Facts:
    def __init__(self, house, reference_data, day, count):
        self.house, self.count = house, count
        self.accounts = {account.id: account for account in reference_data.accounts}
        self.firms = {firm.id: firm for firm in reference_data.participants}
        self.trading_day = day
        self.open_day = day  # The earliest whose run has not begun.
        self.reports = defaultdict(list)  # By table, since the last run finished.
        self.final_terms = set()  # The months that the operator has given them for.
        self.indexed = set()  # Those, as the latest run began.
        self._products = {product.code: product for product in reference_data.rulebook.products}
        self._schedule = Schedule(reference_data.rulebook)
        self.put_off = {}  # By month: the day that the operator has named for its final settlement.
        self.deadlines_ns = {}  # By day and name, where they have been moved.
        self.outage_ended_ns = 0
        self._id_floor = 0

    def take_news(self, step):
        """What outages do: ids skip, and members are told of what is put off."""
        self._id_floor = max(self._id_floor, step.id_floor)
        self.outage_ended_ns = step.outage_ends_ns or self.outage_ended_ns
        for text in [getattr(action, "text", "") for action in step.actions]:
            if found := MOVED_DEADLINE.fullmatch(text):
                told_ns = to_ns(datetime.fromisoformat(found[3]).replace(tzinfo=JST))
                # The text leaves out any part of a second.
                self.deadlines_ns[date.fromisoformat(found[2]), found[1]] = told_ns + 10**9 - 1
            elif (found := MOVED_SETTLEMENT.fullmatch(text)) and found[1].startswith("GOLDM"):
                self.put_off[found[1]] = date.fromisoformat(found[2])

    def id_after(self, last):
        return max(last, self._id_floor) + 1

    def firm_of(self, account):
        return self.accounts[account].participant

    def clearer_of(self, account, symbol):
        firm = self.firms[self.firm_of(account)]
        return firm.clearers.get(self._product(symbol).market, firm.id)

    def pool_of(self, account, symbol):
        is_own = self.clearer_of(account, symbol) == self.firm_of(account)
        return "house" if is_own and self.accounts[account].kind in OWN_GROUP else "customer"

    def fund_of(self, symbol):
        return self._product(symbol).clearing.fund

    def day_after(self, day, days=1):
        return self._schedule.business_days.add(day, days)

    def last_delivery_day(self, symbol):
        term = self._schedule.any_contract(symbol)
        return term.delivery_until or term.delivery_day

    def expiry(self, symbol, day):
        """How the day's run must end the contract's positions, if it must."""
        if "-" not in symbol or day < self.put_off.get(symbol, day):
            return None
        last_day = self._schedule.any_contract(symbol).last_day
        if symbol.startswith("RICE-") and symbol not in self.indexed:
            return None
        if self.house.terms(symbol).is_cash:
            return "final-settlement" if day > last_day else None
        return "delivery" if day >= last_day else None

    def last_day(self, symbol):
        return self._schedule.any_contract(symbol).last_day

    def rank(self, symbol, day):
        return self._schedule.rank(self._schedule.any_contract(symbol).contract, day)

    def _product(self, symbol):
        return self._products[symbol.partition("-")[0]]
