"""What is delivered, against the positions that ended and the prices."""

from collections import Counter
from datetime import date
from decimal import Decimal
from math import ceil

from matching.model.clearing import directives
from matching.model.clearing.reports import Report
from tests.simulation.clearing.audit.facts import instant_ns
from tests.simulation.violation import require

OVER = ("delivered", "alternative", "failed")


class Deliveries:
    def __init__(self, facts):
        self._facts = facts
        self._latest = {}  # The seller's notice, by number.
        self._buyers = {}
        self._early, self._late = set(), set()
        self._in_advance = set()  # The products whose buyers pay so.
        self._is_run_disturbed = False  # Whether delivery margins changed between its steps.
        self._firms = {}  # Of each that is not over: its participants and clearers.
        self._allocated = Counter()  # In this run: units by symbol, side and account.
        self._taken_early = Counter()  # Lots by symbol and price.

    def observe(self, step):
        rows, request = step.rows[Report.DELIVERIES], step.request
        if isinstance(request, directives.SetMarginRates):
            self._in_advance.discard(request.product)
            self._in_advance.update([request.product] * request.pay_in_advance)
        elif isinstance(request, directives.ScheduleDelivery):
            self._check_day(request)
        paid = Counter(
            (row["account"], int(row["amount"]))
            for row in step.rows[Report.PAYMENTS]
            if row["kind"] == "delivery" and row["state"] in ("due", "withheld")
        )
        for buyer, seller in zip(rows[::2], rows[1::2], strict=True):
            self._check_terms(buyer, seller)
            number, progress = seller["delivery"], seller["progress"]
            before = self._latest.get(number)
            require(before is None or before["progress"] not in OVER, "it ends twice", seller)
            self._latest[number], self._buyers[number] = seller, buyer["account"]
            self._check_margins(buyer, seller)
            if progress == "delivered" and number in self._late:
                is_due = step.time_ns >= instant_ns(date.fromisoformat(before["day"]), "13:00")
                require(is_due, "a late ship is paid for before it is in", before)
                self._facts.count("late ships delivered")
            firms = {row[role] for row in (buyer, seller) for role in ("participant", "clearer")}
            self._firms[number] = set() if progress in OVER else firms
            self._facts.count(f"deliveries {progress}")
            if before is None and step.is_request:
                self._early.add(number)
            for row in (buyer, seller):
                if before is None and not step.is_request:
                    self._allocated[row["symbol"], row["side"], row["account"]] += row["units"]
                if progress == "delivered":
                    is_paid = paid[row["account"], int(row["amount"]) + int(row["tax"])]
                    require(is_paid, "a delivery's money is not instructed", row)
        if step.run_started:
            self._is_run_disturbed = False
        changes = isinstance(request, directives.SetMarginRates) or any(
            step.is_request or row["progress"] in OVER for row in rows
        )
        self._is_run_disturbed |= changes

    def margin_of(self, account):
        return sum(
            self._margin(row, side)
            for number, row in self._latest.items()
            for side, holder in (("buy", self._buyers[number]), ("sell", row["account"]))
            if holder == account and row["progress"] not in OVER
        )

    def awaits_a_late_ship(self):
        return any(self._latest[number]["progress"] == "allocated" for number in self._late)

    def close(self, step, tickets, prices):
        day, reports = step.run_finished, self._facts.reports
        for row in [] if self._is_run_disturbed else reports[Report.STATEMENTS]:
            own = self.margin_of(row["account"])
            require(int(row["delivery_margin"]) == own, "the delivery margin is wrong", own, row)
        for ticket, price in tickets:
            if ticket.kind == "early-delivery":
                self._taken_early[ticket.symbol, price] += ticket.lots()
        ending = [row for row in reports[Report.POSITIONS] if row["fate"] == "delivery"]
        for symbol in {row["symbol"] for row in ending} | {key[0] for key in self._allocated}:
            self._check_allocation(symbol, [row for row in ending if row["symbol"] == symbol])
            self._check_prices(symbol, prices[symbol])
        self._allocated.clear()
        for row in self._latest.values():
            due = date.fromisoformat(row["day"])
            if row["progress"] == "unpriced":
                require(due > self._facts.day_after(day), "a delivery is left unpriced", row)
            elif row["progress"] == "allocated":
                require(instant_ns(due, "13:00") >= step.time_ns, "a delivery is forgotten", row)

    def firms_engaged(self):
        return set().union(*self._firms.values())

    def check_none_is_overdue(self):
        left = [row for row in self._latest.values() if row["progress"] == "overdue"]
        require(not left, "deliveries are left hanging", *left)

    def _check_day(self, request):
        symbol = self._latest[request.delivery]["symbol"]
        self._late.discard(request.delivery)
        if request.day > self._facts.last_delivery_day(symbol):
            require(self._facts.house.terms(symbol).may_be_late, "it may not be late", request)
            self._late.add(request.delivery)

    def _check_margins(self, buyer, seller):
        own = [self._margin(seller, side) for side in ("buy", "sell")]
        told = [int(buyer["margin"]), int(seller["margin"])]
        require(own == told, "a notice's margin is wrong", own, buyer, seller)
        self._facts.count("deliveries paid in advance", own[0] > own[1])

    def _margin(self, notice, side):
        if notice["price"] is None:
            return 0
        terms, amount = self._facts.house.terms(notice["symbol"]), int(notice["amount"])
        if side == "buy" and notice["symbol"].partition("-")[0] in self._in_advance:
            return amount + int(notice["tax"])
        standard = Decimal(notice["price"]) * terms.multiplier * notice["lots"]
        value = Decimal(amount) if terms.is_margined_on_amount else standard
        return ceil(value * terms.margin_percent / 100)

    def _check_terms(self, buyer, seller):
        same = ("delivery", "progress", "symbol", "units", "lots", "price", "grade", "day")
        is_mirrored = all(buyer[column] == seller[column] for column in same) and all(
            int(buyer[column]) == -int(seller[column]) for column in ("amount", "tax")
        )
        require(is_mirrored, "the two notices differ", buyer, seller)
        terms, units = self._facts.house.terms(seller["symbol"]), seller["units"]
        require(seller["lots"] == units * terms.unit_lots > 0, "not whole units", seller)
        if seller["price"] is not None:
            graded = Decimal(seller["price"]) + Decimal(seller["differential"])
            unit = int(graded * terms.multiplier * terms.unit_lots)
            own = unit * units, unit * terms.tax_percent // 100 * units
            told = int(seller["amount"]), int(seller["tax"])
            require(own == told, "the amount or the tax is wrong", own, seller)

    def _check_allocation(self, symbol, positions):
        """The side with fewer whole units delivers or receives them all."""
        facts, units = self._facts, {"buy": Counter(), "sell": Counter()}
        for row in positions:
            owners = [row]
            if facts.accounts[row["account"]].kind.endswith("omnibus"):
                owners = [
                    owner
                    for owner in facts.reports[Report.CUSTOMER_POSITIONS]
                    if owner["customer"]
                    and (owner["account"], owner["symbol"]) == (row["account"], symbol)
                ]
            offset = sum(min(owner["long"], owner["short"]) for owner in owners)
            for side, lots in (("buy", row["long"]), ("sell", row["short"])):
                units[side][row["account"]] = (lots - offset) // facts.house.terms(symbol).unit_lots
        fewer = min(held.total() for held in units.values())
        for side, held in units.items():
            told = Counter(
                {key[2]: n for key, n in self._allocated.items() if key[:2] == (symbol, side)}
            )
            is_right = told.total() == fewer and told <= held
            require(is_right, "other units are delivered than held", symbol, told, held)

    def _check_prices(self, symbol, settlement):
        early, failed_lots = Counter(), 0
        for number, row in self._latest.items():
            if row["symbol"] == symbol and (row["progress"], row["price"]) == ("failed", None):
                failed_lots += row["lots"]  # Before it was priced, so its lots may not have left.
            elif row["symbol"] == symbol and number in self._early:
                early[symbol, Decimal(row["price"])] += row["lots"]
            elif row["symbol"] == symbol:
                require(Decimal(row["price"]) == settlement, "it is not the settlement price", row)
        taken = Counter({key: lots for key, lots in self._taken_early.items() if key[0] == symbol})
        is_right = early <= taken and (taken - early).total() <= failed_lots
        require(is_right, "other lots left than were delivered early", early, taken)
