"""Positions and variation, worked out from the trades and the published prices."""

from collections import Counter, defaultdict
from decimal import Decimal

from matching.model.clearing.directives import SetFinalTerms
from matching.model.clearing.filings import DeclareCloseOut
from matching.model.clearing.reports import Report
from tests.simulation.clearing.audit.facts import total, without_zeros
from tests.simulation.clearing.audit.trades import SIGNS
from tests.simulation.violation import require

AMOUNTS = ("trade_variation", "mark_variation", "final_settlement")


class Positions:
    def __init__(self, facts):
        self.held = {}  # Long and short, by account and symbol.
        self._facts = facts
        self._marks = {}
        # Since the first day: sales less purchases, and the variation that was reported.
        self._proceeds, self._variation = Counter(), Counter()

    def observe(self, step):
        if isinstance(step.request, SetFinalTerms) and step.request.settle_on:
            self._facts.put_off[step.request.symbol] = step.request.settle_on
        for case in step.cases:
            if isinstance(case.filing, DeclareCloseOut) and case.outcome == "done":
                require(not step.rows[Report.LEDGER], "a declaration has moved money")

    def published_prices(self):
        reports = self._facts.reports
        # A month that waits for its index, or has been put off, stays at its last price.
        waiting = self._waiting()
        prices = {name: price for name, price in self._marks.items() if name.startswith(waiting)}
        prices |= {row["symbol"]: row["price"] for row in reports[Report.SETTLEMENT_PRICES]}
        prices |= {row["symbol"]: row["value"] for row in reports[Report.FINAL_VALUES]}
        return {symbol: Decimal(price) for symbol, price in prices.items() if price}

    def close(self, day, tickets, prices, offsets):
        """Gives the day's result of each account in each symbol."""
        flows = defaultdict(Counter)
        for ticket, price in tickets:
            multiplier = self._facts.house.terms(ticket.symbol).multiplier
            for (side, account, *_), lots in ticket.allocations.items():
                key, value = (account, ticket.symbol), SIGNS[side] * lots * multiplier
                flows[key][side] += lots
                flows[key]["variation"] += (prices[ticket.symbol] - price) * value
                self._proceeds[key] -= price * value
        rows = self._facts.reports[Report.POSITIONS]
        reported = {(row["account"], row["symbol"]): row for row in rows}
        require(len(reported) == len(rows), "a position is reported twice")
        missing = (self.held.keys() | flows.keys()) - reported.keys()
        require(not missing, "positions are not reported", missing)
        for key, lots in offsets.items():
            flows[key]["offset"] = lots
        for key, row in reported.items():
            require(key[1] in prices, "a position has no published price", row)
            self._follow(day, row, flows[key], prices[key[1]])
        self._marks = prices
        self._check_sums(rows)
        self._check_interest()
        self._check_customers(rows)
        return {key: total([row], *AMOUNTS) for key, row in reported.items()}

    def _follow(self, day, row, flow, price):
        facts, key = self._facts, (row["account"], row["symbol"])
        account, symbol = key
        multiplier, expiry = facts.house.terms(symbol).multiplier, facts.expiry(symbol, day)
        was_long, was_short = self.held.pop(key, (0, 0))
        long, short = was_long + flow["buy"], was_short + flow["sell"]
        closed = flow["offset"]
        long, short = long - closed, short - closed
        carried = (price - self._marks.get(symbol, price)) * multiplier * (was_long - was_short)
        is_final = expiry == "final-settlement"
        own = {
            "clearer": facts.clearer_of(account, symbol),
            "previous_long": was_long,
            "previous_short": was_short,
            "bought": flow["buy"],
            "sold": flow["sell"],
            "closed": closed,
            "long": long,
            "short": short,
            "fate": expiry,
            "trade_variation": str(int(flow["variation"])),
            "mark_variation": str(0 if is_final else int(carried)),
            "final_settlement": str(int(carried) if is_final else 0),
        }
        require(own.items() <= row.items(), "a position is not the trades'", own, row)
        # What is still open counts as sold at the day's price, so it holds before it is flat too.
        self._variation[key] += total([row], *AMOUNTS)
        earned = self._proceeds[key] + (long - short) * price * multiplier
        require(self._variation[key] == earned, "variation is not profit", row, earned)
        if expiry is not None:
            facts.count(f"positions ended by {expiry}")
            facts.count("positions settled on a later day", symbol in facts.put_off)
        elif long or short:
            self.held[key] = long, short

    def _check_sums(self, rows):
        reports, sums, accounts = self._facts.reports, Counter(), Counter()
        for row in rows:
            sums[row["symbol"], "long"] += row["long"] - row["short"]
            sums[row["symbol"], "bought"] += row["bought"] - row["sold"]
            for column in AMOUNTS:
                sums[row["symbol"], column] += int(row[column])
                accounts[row["account"], column] += int(row[column])
        require(not without_zeros(sums), "a sum is not zero", without_zeros(sums))
        statements = reports[Report.STATEMENTS]
        named = sorted(row["account"] for row in statements)
        require(named == sorted(self._facts.accounts), "not one statement an account", named)
        for row in statements:
            own = {column: str(accounts[row["account"], column]) for column in AMOUNTS}
            if not self._facts.accounts[row["account"]].kind.is_omnibus():  # See `Margins`.
                own["call"] = str(max(int(row["margin"]) - int(row["collateral"]), 0))
            require(own.items() <= row.items(), "a statement does not add up", own, row)
        for firm in self._facts.firms:
            own, told = (
                total([row for row in table if row["participant"] == firm], *AMOUNTS)
                for table in (rows, reports[Report.VARIATIONS])
            )
            require(own == told, "a firm's variation is not its accounts'", firm, own, told)

    def _waiting(self):
        return ("RICE-", *self._facts.put_off)

    def _check_interest(self):
        reports, interest, firms = self._facts.reports, Counter(), Counter()
        for (account, symbol), (long, short) in self.held.items():
            interest[symbol] += long
            whose = "own" if self._facts.accounts[account].kind == "house" else "customer"
            for side, lots in (("long", long), ("short", short)):
                firms[symbol, self._facts.firm_of(account), f"{whose}_{side}"] += lots
        told = without_zeros(
            {row["symbol"]: row["open_interest"] for row in reports[Report.MARKET]}
        )
        listed = {row["symbol"] for row in reports[Report.MARKET]}
        for symbol in [name for name in interest if name.startswith(self._waiting())]:
            if symbol not in listed:  # It has stopped trading, and waits for its final value.
                del interest[symbol]
        require(told == +interest, "open interest is not the longs", told, +interest)
        told = {
            (row["symbol"], row["firm"], column): row[column]
            for row in reports[Report.OPEN_INTEREST]
            for column in ("own_long", "own_short", "customer_long", "customer_short")
        }
        require(without_zeros(told) == +firms, "firms' interest is wrong", told, +firms)

    def _check_customers(self, rows):
        own, told = Counter(), Counter()
        for row in self._facts.reports[Report.CUSTOMER_POSITIONS]:
            require(min(row["long"], row["short"]) >= 0, "a count is negative", row)
            for side in ("long", "short"):
                told[row["account"], row["symbol"], side] += row[side]
        for row in rows:
            if self._facts.accounts[row["account"]].kind.endswith("omnibus"):
                for side in ("long", "short"):
                    own[row["account"], row["symbol"], side] += row[side]
        require(own == told, "customers do not add up", own - told, told - own)
