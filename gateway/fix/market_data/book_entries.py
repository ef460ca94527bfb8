"""A contract's book and figures as the entries of a snapshot."""

from dataclasses import dataclass
from typing import Final

from matching.query import ContractBook, Venue, indicative

# MDEntryType (269).
BID: Final = "0"
OFFER: Final = "1"
TRADE: Final = "2"
OPEN: Final = "4"
CLOSE: Final = "5"
SETTLEMENT: Final = "6"
HIGH: Final = "7"
LOW: Final = "8"
VOLUME: Final = "B"
OPEN_INTEREST: Final = "C"
FIGURES: Final = frozenset({OPEN, CLOSE, SETTLEMENT, HIGH, LOW, VOLUME, OPEN_INTEREST})
ENTRY_TYPES: Final = FIGURES | {BID, OFFER, TRADE}

# OpenCloseSettlFlag (286).
PREVIOUS_DAY: Final = "286=4\x01"
THEORETICAL: Final = "286=5\x01"

# Its entry type, and any field that tells it from another figure of that type.
Figure = tuple[str, str]
LAST_TRADE: Final[Figure] = (TRADE, "")


@dataclass(frozen=True)
class View:
    """What a subscriber sees of a book. It is worked out once for all who share it."""

    symbol: str
    depth: int | None
    entry_types: frozenset[str]

    def with_implied(self, implied: dict[str, str]) -> "View":
        """With the entry types that a version cannot ask for, but gets along with others."""
        more = [also for kind, also in implied.items() if kind in self.entry_types]
        return View(self.symbol, self.depth, self.entry_types.union(more)) if more else self


def render(venue: Venue, view: View) -> str:
    book = venue.books.get(view.symbol)
    entries: list[str] = []
    if book is not None:  # Its month may have expired.
        entries = _levels(book, view)
        for figure, fields in figures(venue, book, view.entry_types).items():
            entries.append(f"269={figure[0]}\x01{fields}{figure[1]}")
    return f"55={view.symbol}\x01268={len(entries)}\x01{''.join(entries)}"


def figures(venue: Venue, book: ContractBook, wanted: frozenset[str]) -> dict[Figure, str]:
    """The fields of every entry that is not a level of the book."""
    contract = book.contract
    text = contract.tick.text
    found: dict[Figure, str] = {}
    if TRADE in wanted and book.last_price is not None:
        found[LAST_TRADE] = f"270={text(book.last_price)}\x01271={book.last_lots}\x01"
    # A spread's trades count in the figures of its months.
    if book.legs is not None or FIGURES.isdisjoint(wanted):
        return found
    today = venue.statistics.today(contract.symbol)
    prices = ((OPEN, today.open), (CLOSE, today.close), (HIGH, today.high), (LOW, today.low))
    for kind, price in prices:
        if kind in wanted and price is not None:
            found[kind, ""] = f"270={text(price)}\x01"
    settled = venue.settlement.latest(contract) if SETTLEMENT in wanted else None
    if settled is not None:
        flag = "" if venue.is_settled else PREVIOUS_DAY
        found[SETTLEMENT, ""] = f"270={text(settled)}\x01{flag}"
    if VOLUME in wanted:
        found[VOLUME, ""] = f"271={today.volume_lots}\x01"
    if OPEN_INTEREST in wanted:
        found[OPEN_INTEREST, ""] = f"271={venue.statistics.open_interest(contract.symbol)}\x01"
    auction = indicative(book) if OPEN in wanted else None
    if auction is not None:
        found[OPEN, THEORETICAL] = f"270={text(auction.price)}\x01271={auction.lots}\x01"
    return found


def _levels(book: ContractBook, view: View) -> list[str]:
    text = book.contract.tick.text
    return [
        f"269={kind}\x01270={text(level.price)}\x01271={level.lots}\x01346={level.order_count}\x01"
        for kind, side in ((BID, book.bids), (OFFER, book.asks))
        if kind in view.entry_types
        for level in side.top(view.depth)
    ]
