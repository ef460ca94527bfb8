"""The clearing house's books: positions as of the last run, and money by double entry."""

from itertools import islice
from typing import Any, Final, final

from sortedcontainers import SortedList

from matching.model.clearing.run import NamedLots
from matching.model.orders import PositionEffect, Side

# The ledger's own accounts. The others are named `kind:owner`.
BANK: Final = "bank"
MOST_UNSORTED: Final = 100  # A holding with more customers keeps their names in order.


@final
class Holding:
    """A gross position. During a run it also gathers that day's trades."""

    def __init__(self) -> None:
        self.long = 0
        self.short = 0
        self.bought = 0
        self.sold = 0
        self.flagged = 0  # Lots flagged as closing, or declared closed.
        self.variation = 0  # Of those trades.
        # An omnibus account's lots that name a customer. The rest are untagged.
        self.customers: dict[str, Holding] | None = None
        self._names: SortedList | None = None

    def add(self, side: Side, lots: int, effect: PositionEffect, customer: str) -> None:
        if side is Side.BUY:
            self.bought += lots
        else:
            self.sold += lots
        if effect is PositionEffect.CLOSE:
            self.flagged += lots
        if customer:
            self.customer(customer).add(side, lots, effect, "")

    def declare(self, lots: int, customer: str) -> None:
        self.flagged += lots
        if customer:
            self.customer(customer).flagged += lots

    def customer(self, name: str) -> "Holding":
        if self.customers is None:
            self.customers = {}
        if name not in self.customers:
            self.customers[name] = Holding()
            if self._names is None:
                self.set_customers(self.customers)
            else:
                self._names.add(name)
        return self.customers[name]

    def set_customers(self, customers: "dict[str, Holding]") -> None:
        self.customers = customers or None
        self._names = SortedList(customers) if len(customers) > MOST_UNSORTED else None

    def forget_customer(self, name: str) -> None:
        assert self.customers is not None
        del self.customers[name]
        if not self.customers:
            self.set_customers({})
        elif self._names is not None:
            self._names.remove(name)

    def names_after(self, name: str, most: int) -> list[str]:
        """The customers that come next, in order."""
        if self._names is None:
            return sorted([each for each in self.customers or {} if each > name])[:most]
        return list(islice(self._names.irange(name, None, (False, True)), most))

    def close_out(self, nets: bool, by_customer: bool = False) -> int:
        """Take in the day's trades, and offset what may be. Gives the lots offset."""
        long, short = self.long + self.bought, self.short + self.sold
        totals = self.totals_by_customer() if by_customer else {"": (long, short, self.flagged)}
        closed = sum([min(own[0], own[1]) if nets else min(own) for own in totals.values()])
        self._end_day(closed)
        if self.customers is not None:
            self._close_out_customers(self.customers, nets)
        return closed

    def close_out_untagged(self, nets: bool, named: NamedLots) -> int:
        """The same, once every customer has been offset."""
        long, short, flagged = self._totals_without(named)
        closed = named.closed + (min(long, short) if nets else min(long, short, flagged))
        self._end_day(closed)
        return closed

    def untagged_totals(self, named: NamedLots, unmarked: "list[Holding]") -> tuple[int, int, int]:
        """As in `totals_by_customer`, when only some of the customers have been offset."""
        long, short, flagged = self._totals_without(named)
        for own in unmarked:
            long, short = long - own.long - own.bought, short - own.short - own.sold
            flagged -= own.flagged
        return long, short, flagged

    def totals_by_customer(self) -> dict[str, tuple[int, int, int]]:
        """Long, short and flagged, with the day's trades and before any offset."""
        long, short, flagged = self.long + self.bought, self.short + self.sold, self.flagged
        totals: dict[str, tuple[int, int, int]] = {}
        for name, own in (self.customers or {}).items():
            totals[name] = lots = (own.long + own.bought, own.short + own.sold, own.flagged)
            long, short, flagged = long - lots[0], short - lots[1], flagged - lots[2]
        totals[""] = (long, short, flagged)
        return totals

    def copy(self) -> "Holding":
        return _read_holdings(_holding_rows({"": self}))[""]

    def absorb(self, other: "Holding") -> None:
        self.long += other.long
        self.short += other.short
        for name, holding in (other.customers or {}).items():
            self.customer(name).absorb(holding)

    def untagged(self) -> tuple[int, int]:
        long, short = self.long, self.short
        for holding in (self.customers or {}).values():
            long -= holding.long
            short -= holding.short
        return long, short

    def lots_by_customer(self) -> dict[str, tuple[int, int]]:
        """Long and short. Untagged lots come first, under no name."""
        tagged = {name: (own.long, own.short) for name, own in (self.customers or {}).items()}
        return {"": self.untagged(), **tagged}

    def _totals_without(self, named: NamedLots) -> tuple[int, int, int]:
        long = self.long + self.bought - named.long - named.closed
        short = self.short + self.sold - named.short - named.closed
        return long, short, self.flagged - named.flagged

    def _end_day(self, closed: int) -> None:
        self.long, self.short = self.long + self.bought - closed, self.short + self.sold - closed
        self.bought = self.sold = self.flagged = self.variation = 0

    def _close_out_customers(self, customers: "dict[str, Holding]", nets: bool) -> None:
        """Lots that were offset across customers come from the untagged, and then by id."""
        for holding in customers.values():
            holding.close_out(nets)
        long, short = self.untagged()
        kept: dict[str, Holding] = {}
        for name in sorted(customers):
            holding = customers[name]
            taken_long = min(max(-long, 0), holding.long)
            taken_short = min(max(-short, 0), holding.short)
            holding.long -= taken_long
            holding.short -= taken_short
            long, short = long + taken_long, short + taken_short
            if holding.long or holding.short:
                kept[name] = holding
        self.set_customers(kept)


@final
class Ledger:
    def __init__(self) -> None:
        self.holdings: dict[str, dict[str, Holding]] = {}  # By account, then symbol.
        self.marks: dict[str, int] = {}  # The price to which each open contract is paid up.
        self.margins: dict[str, int] = {}  # Each account's requirement held the last run.
        self.balances: dict[str, int] = {}  # Credits less debits, where that is not zero.
        self.last_entry = 0
        self.skipped = 0  # Numbers below that which no entry has, as ids have skipped ahead.
        self.turnover = 0  # The sum of all entries.

    def holding(self, account: str, symbol: str) -> Holding:
        holdings = self.holdings.setdefault(account, {})
        holding = holdings.get(symbol)
        if holding is None:
            holding = Holding()
            holdings[symbol] = holding
        return holding

    def held(self, account: str, symbol: str) -> tuple[int, int]:
        holding = self.holdings.get(account, {}).get(symbol)
        return (0, 0) if holding is None else (holding.long, holding.short)

    def enter(self, number: int, debit: str, credit: str, amount: int) -> None:
        """No entry is ever changed or removed."""
        assert amount > 0
        self._move(debit, -amount)
        self._move(credit, amount)
        self.turnover += amount
        self.skipped += number - self.last_entry - 1
        self.last_entry = number

    def export(self) -> list[Any]:
        holdings = [[name, _holding_rows(self.holdings[name])] for name in sorted(self.holdings)]
        tables = [dict(sorted(sums.items())) for sums in (self.marks, self.margins, self.balances)]
        skipped = [self.skipped] if self.skipped else []  # Format 1's digests have none.
        return [holdings, tables, self.last_entry, self.turnover, *skipped]

    def restore(self, state: Any) -> None:
        self.holdings = {account: _read_holdings(rows) for account, rows in state[0]}
        self.marks, self.margins, self.balances = [dict(table) for table in state[1]]
        self.last_entry, self.turnover = state[2], state[3]
        self.skipped = state[4] if len(state) > 4 else 0

    def _move(self, name: str, amount: int) -> None:
        balance = self.balances.get(name, 0) + amount
        if balance:
            self.balances[name] = balance
        else:
            del self.balances[name]


def _holding_rows(holdings: dict[str, Holding]) -> list[list[Any]]:
    rows: list[list[Any]] = []
    for name in sorted(holdings):
        held = holdings[name]
        customers = None if held.customers is None else _holding_rows(held.customers)
        lots = [held.long, held.short, held.bought, held.sold, held.flagged]
        rows.append([name, *lots, held.variation, customers])
    return rows


def _read_holdings(rows: Any) -> dict[str, Holding]:
    holdings: dict[str, Holding] = {}
    for row in rows:
        held = Holding()
        held.long, held.short, held.bought, held.sold, held.flagged, held.variation = row[1:7]
        if row[7] is not None:
            held.set_customers(_read_holdings(row[7]))
        holdings[row[0]] = held
    return holdings
