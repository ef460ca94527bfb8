"""A contract's book and figures, as a subscriber sees them."""

from typing import Final, NamedTuple, final

from matching.query import ContractBook, FrozenSide, Uncrossing, Venue

# MDUpdateAction (279).
NEW: Final = "0"
CHANGE: Final = "1"
DELETE: Final = "2"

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


class View(NamedTuple):
    """What a subscriber sees of a book. It is worked out once for all who share it."""

    symbol: str
    depth: int | None
    entry_types: frozenset[str]


def with_implied(view: View, implied: dict[str, str]) -> View:
    """With the entry types that a version cannot ask for, but gets along with others."""
    more = [also for kind, also in implied.items() if kind in view.entry_types]
    return View(view.symbol, view.depth, view.entry_types.union(more)) if more else view


@final
class Picture:
    """A view at one moment. Holding it costs little, as pictures share what has not changed."""

    def __init__(
        self,
        revision: tuple[int, int],
        bids: FrozenSide,
        asks: FrozenSide,
        figures: dict[Figure, str],
        trade_count: int,
        volume_lots: int | None,
    ) -> None:
        self.revision: Final = revision
        self.bids: Final = bids
        self.asks: Final = asks
        self.figures: Final = figures
        self.trade_count: Final = trade_count  # Its place in the log of trades.
        self.volume_lots: Final = volume_lots  # A spread has none.


def figures(
    venue: Venue, book: ContractBook, wanted: frozenset[str], auction: Uncrossing | None
) -> dict[Figure, str]:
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
    if OPEN in wanted and auction is not None:
        found[OPEN, THEORETICAL] = f"270={text(auction.price)}\x01271={auction.lots}\x01"
    return found
