"""A daily run in progress: where it has got to, and what its stages hand on to one another."""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Any

from matching.base.tags import added, stored
from matching.model.clearing.directives import CollateralAccount


@stored("Fate")
class ExpiryMethod(StrEnum):
    """How a contract's positions end."""

    FINAL = "final-settlement"
    DELIVERY = "delivery"
    CASCADE = "cascade"
    CLOSED = "closed"  # At the day's settlement price: its product is delisted or suspended.


@stored("NamedLots")
@dataclass
class NamedLots:
    """The sums, in one contract, of the named customers that have been marked."""

    long: int = 0  # After the offsets.
    short: int = 0
    both: int = 0  # The smaller of each one's two sides.
    flagged: int = 0
    closed: int = 0


@stored("CustomerMarks")
@dataclass
class CustomerMarks:
    """How far the variation of an omnibus account with many customers has got."""

    account: str
    symbol: str = ""
    after: str = ""  # The last name that is done in that contract.
    lots: dict[str, NamedLots] = field(default_factory=dict)  # By symbol.

    def has_marked(self, symbol: str, customer: str) -> bool:
        return customer != "" and (symbol, customer) <= (self.symbol, self.after)


@stored("CustomerMargins")
@dataclass
class CustomerMargins:
    """Likewise for its margin."""

    percent: str  # To which `by_customer` is raised.
    after: str = ""
    lots: dict[str, tuple[int, int]] = field(default_factory=dict)  # Long and short, by symbol.
    by_product: dict[str, int] = field(default_factory=dict)
    by_customer: dict[str, int] = field(default_factory=dict)


@stored("Pairing")
@dataclass
class Pairing:
    """A month's deliveries, as far as they have been worked out."""

    # Heaps of units, below zero so that the largest comes first, and accounts.
    sellers: list[tuple[int, str]] = field(default_factory=list)
    buyers: list[tuple[int, str]] = field(default_factory=list)
    excess: int = 0  # The sellers' units less the buyers'.
    cut: dict[str, int] = field(default_factory=dict)  # Units that found no other side.
    cut_accounts: list[str] = field(default_factory=list)  # A heap of those keys.
    # The two that have left the heaps, and what is left of their units.
    seller: str = ""
    offered: int = 0
    buyer: str = ""
    wanted: int = 0


@stored("RunPages")
@dataclass
class RunPages:
    """What a run notes as it goes, so that no stage has to begin by going through the members."""

    uncopied: int = 0  # The first so many of the venue's trades have yet to reach the house.
    listed: int = 0  # How many accounts have entered `unsorted`.
    unsorted: list[str] = field(default_factory=list)  # A heap.
    accounts: list[str] = field(default_factory=list)  # Those that have left it, in order.
    margined: int = 0  # How many of them have been queued for their margin.
    nets: list[tuple[str, str, str]] = field(default_factory=list)  # A heap of the run's keys.
    net_amounts: dict[tuple[str, str, str], int] = field(default_factory=dict)
    # By holder and symbol, long and short in the products that have position rules.
    held: dict[str, dict[str, tuple[int, int]]] = field(default_factory=dict)
    holders: list[str] = field(default_factory=list)  # A heap of those keys.
    # By participant: the assets that its accounts have on deposit, and its own group's accounts.
    assets: dict[str, list[str]] = field(default_factory=dict)
    own_accounts: dict[str, list[str]] = field(default_factory=dict)
    pairings: dict[str, Pairing] = field(default_factory=dict)  # By symbol.
    # Of the account at the head of the queue.
    marks: CustomerMarks | None = None
    margins: CustomerMargins | None = None


@stored("Run", expiries="fates", assigned="handed_out")
@dataclass
class DailyRun:
    day: date
    started_ns: int
    stage: int = -1
    queue: list[Any] = field(default_factory=list)  # The stage's items, the next one last.

    # By symbol, in ticks. A month in final settlement is priced at its final value.
    prices: dict[str, int] = field(default_factory=dict)
    expiries: dict[str, ExpiryMethod] = field(default_factory=dict)
    marks: dict[str, int] = field(default_factory=dict)  # The prices of what stays open.
    rates: dict[str, tuple[int, int]] = field(default_factory=dict)  # Of margin, by product.

    # Trade variation, mark-to-market variation and final settlement.
    by_account: dict[str, tuple[int, int, int]] = field(default_factory=dict)
    by_market: dict[tuple[str, str, bool], tuple[int, int, int]] = field(default_factory=dict)
    # Each account's part of a payment, by payer, pool, and the account if it is paid apart.
    nets: dict[tuple[str, str, str], dict[str, int]] = field(default_factory=dict)
    client_nets: dict[tuple[str, str], int] = field(default_factory=dict)  # By firm and clearer.
    # Named customers' variation, by omnibus account and clearer, until it is billed or withheld.
    by_customer: dict[tuple[str, str], dict[str, int]] | None = added(None)
    # By symbol and participant: own long and short, then customers'.
    interest: dict[str, dict[str, list[int]]] = field(default_factory=dict)

    # By symbol and account: the units to deliver and to receive, in a run without pages.
    to_deliver: dict[str, dict[str, int]] = field(default_factory=dict)
    to_receive: dict[str, dict[str, int]] = field(default_factory=dict)
    pairs: list[tuple[str, str, str, int]] = field(default_factory=list)
    assigned: dict[tuple[str, str], int] = field(default_factory=dict)  # Of a seller's units.
    delivery_margins: dict[str, dict[str, int]] = field(default_factory=dict)  # Account, product.

    called: dict[CollateralAccount, int] = field(default_factory=dict)  # Earlier, and not yet due.
    uncovered: dict[str, int] = field(default_factory=dict)  # By participant.
    interest_rows: list[tuple[str, str, int, int, int, int]] = field(default_factory=list)
    large_positions: list[tuple[str, str, int, int]] = field(default_factory=list)
    pages: RunPages | None = added(None)  # None in a run that lists each stage's items at once.
