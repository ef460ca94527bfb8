"""A contract's book and figures as the entries of a snapshot."""

from dataclasses import dataclass
from typing import Final

from matching.market.market import Market
from matching.market.phases import indicative
from matching.venue import Venue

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
PREVIOUS_DAY: Final = "4"
THEORETICAL: Final = "5"


@dataclass(frozen=True)
class View:
    """What a subscriber sees of a book. It is rendered once for all who share it."""

    symbol: str
    depth: int | None
    entry_types: frozenset[str]


def render(venue: Venue, view: View) -> str:
    market = venue.markets.get(view.symbol)
    entries: list[str] = []
    if market is not None:  # Its month may have expired.
        entries = _book(market, view)
        # A spread's trades count in the figures of its months.
        if market.legs is None and not FIGURES.isdisjoint(view.entry_types):
            entries += _figures(venue, market, view.entry_types)
    return f"55={view.symbol}\x01268={len(entries)}\x01{''.join(entries)}"


def _book(market: Market, view: View) -> list[str]:
    text = market.contract.tick.text
    entries: list[str] = []
    for kind, side in ((BID, market.book.bids), (OFFER, market.book.asks)):
        if kind in view.entry_types:
            entries += [
                f"269={kind}\x01270={text(level.price)}\x01271={level.lots}\x01"
                f"346={level.order_count}\x01"
                for level in side.top(view.depth)
            ]
    if TRADE in view.entry_types and market.last_price is not None:
        entries.append(
            f"269={TRADE}\x01270={text(market.last_price)}\x01271={market.last_lots}\x01"
        )
    return entries


def _figures(venue: Venue, market: Market, wanted: frozenset[str]) -> list[str]:
    contract = market.contract
    text, today = contract.tick.text, venue.statistics.today(contract.symbol)
    prices = ((OPEN, today.open), (CLOSE, today.close), (HIGH, today.high), (LOW, today.low))
    entries = [
        f"269={kind}\x01270={text(price)}\x01"
        for kind, price in prices
        if kind in wanted and price is not None
    ]
    settled = venue.settlement.latest(contract) if SETTLEMENT in wanted else None
    if settled is not None:
        flag = "" if venue.is_settled else f"286={PREVIOUS_DAY}\x01"
        entries.append(f"269={SETTLEMENT}\x01270={text(settled)}\x01{flag}")
    if VOLUME in wanted:
        entries.append(f"269={VOLUME}\x01271={today.volume_lots}\x01")
    if OPEN_INTEREST in wanted:
        lots = venue.statistics.open_interest(contract.symbol)
        entries.append(f"269={OPEN_INTEREST}\x01271={lots}\x01")
    auction = indicative(market) if OPEN in wanted else None
    if auction is not None:
        entries.append(
            f"269={OPEN}\x01270={text(auction.price)}\x01271={auction.lots}\x01"
            f"286={THEORETICAL}\x01"
        )
    return entries
