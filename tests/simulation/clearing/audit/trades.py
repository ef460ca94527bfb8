"""Each day's trades as the parties were told of them, against the day's report."""

from collections import Counter, defaultdict
from dataclasses import replace
from decimal import Decimal

from matching.model.clearing import filings
from matching.model.clearing.reports import Report
from tests.simulation.clearing.audit.facts import without_zeros
from tests.simulation.violation import require

NO_VOLUME = ("early-delivery", "transfer", "reversal", "forced")
SIGNS = {"buy": 1, "sell": -1}


class Trades:
    def __init__(self, facts):
        self._facts = facts
        self._tickets = defaultdict(dict)  # By day, then trade id.
        self._ids = set()
        self._givers = {}  # By case: the giver and the taker.
        self._previous_prices = {}

    def observe(self, step):
        for case in step.cases:
            if isinstance(case.filing, filings.GiveUp):
                self._givers[case.number] = case.filing.participant, case.filing.taker
        for change, ticket in step.tickets:
            known = (day for day, tickets in self._tickets.items() if ticket.trade_id in tickets)
            day = ticket.day or next(known, self._facts.trading_day)
            is_open = day >= self._facts.open_day or not step.is_request
            require(is_open, "a request has changed a final day", ticket)
            require(ticket.lots("buy") == ticket.lots("sell") > 0, "a trade is lopsided", ticket)
            tickets = self._tickets[day]
            if change == "struck":
                require(ticket.trade_id not in self._ids, "a trade id is used twice", ticket)
                self._ids.add(ticket.trade_id)
                tickets[ticket.trade_id] = ticket
                self._facts.count(f"trades: {ticket.kind}")
                continue
            require(ticket.trade_id in tickets, f"an unknown trade is {change}", ticket)
            before = tickets[ticket.trade_id]
            if change == "cancelled":
                del tickets[ticket.trade_id]
            elif change == "repriced":
                tickets[ticket.trade_id] = replace(before, ticks=ticket.ticks)
            else:
                self._check_rebooking(before, ticket, step)
                tickets[ticket.trade_id] = ticket
            roll = "after" if day < self._facts.trading_day else "before"
            self._facts.count(f"trades {change} {roll} the roll")

    def unrun_lots(self):
        """Bought less sold, by account and symbol."""
        nets = Counter()
        for ticket in (ticket for day in self._tickets.values() for ticket in day.values()):
            for (side, account, *_), lots in ticket.allocations.items():
                nets[account, ticket.symbol] += SIGNS[side] * lots
        return nets

    def close(self, day, prices):
        """Gives each of the day's trades with its price."""
        house, reports = self._facts.house, self._facts.reports
        own, volumes, priced = Counter(), Counter(), []
        for ticket in self._tickets.pop(day, {}).values():
            symbol = ticket.symbol
            require(symbol in prices, "a trade has no settlement price", ticket)
            price = house.terms(symbol).price_of(ticket.ticks) or prices[symbol]
            priced.append((ticket, price))
            volumes[symbol] += 0 if ticket.kind in NO_VOLUME else ticket.lots()
            for key, lots in ticket.allocations.items():
                own[ticket.trade_id, ticket.kind, symbol, price, *key] += lots
            if ticket.kind == "transfer" and symbol in self._previous_prices:
                previous = self._previous_prices[symbol]
                require(
                    price == previous, "a transfer is not at the previous price", ticket, previous
                )
        reported = Counter()
        for row in reports[Report.TRADES]:
            symbol, price = row["symbol"], Decimal(row["price"])
            key = row["side"], row["account"], row["customer"], row["effect"]
            reported[row["trade_id"], row["kind"], symbol, price, *key] += row["lots"]
            gain = (prices[symbol] - price) * house.terms(symbol).multiplier * row["lots"]
            require(
                int(row["variation"]) == gain * SIGNS[row["side"]],
                "a trade's variation is wrong",
                row,
            )
        require(own == reported, "the trades are not as told", own - reported, reported - own)
        told = without_zeros({row["symbol"]: row["volume"] for row in reports[Report.MARKET]})
        require(told == +volumes, "the volume is not the trades'", told, +volumes)
        self._previous_prices = prices
        return priced

    def _check_rebooking(self, before, after, step):
        terms = [
            (ticket.kind, ticket.symbol, ticket.ticks, ticket.lots()) for ticket in (before, after)
        ]
        require(terms[0] == terms[1], "moving lots has changed the trade", before, after)
        case = next(case for case in reversed(step.cases) if case.outcome == "done")
        filing, moved = case.filing, Counter()
        for key in before.allocations | after.allocations:
            change = after.allocations[key] - before.allocations[key]
            require(key[0] == case.side or not change, "the other side moved", after)
            moved[self._facts.firm_of(key[1])] += change
        if isinstance(filing, filings.ReturnGiveUp):
            taker, giver = self._givers[filing.case]
        elif isinstance(filing, filings.GiveUp):
            giver, taker = filing.participant, filing.taker
        else:
            giver, taker = filing.participant, self._facts.firm_of(filing.booking.account)
        asked = {} if giver == taker else {giver: -case.lots, taker: case.lots}
        require(without_zeros(moved) == asked, "other lots moved than were filed for", case, moved)
        require(getattr(filing, "lots", None) in (None, case.lots), "other lots than filed", case)
