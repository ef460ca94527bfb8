"""Reading a MarketDataRequest as the views of books that it asks for."""

from gateway.fix.market_data.book_entries import ENTRY_TYPES, View
from gateway.fix.orders.decoding import read_symbol
from gateway.fix.wire.message import Message, read_count
from matching.base.rejects import Reject, RejectReason
from matching.query import Venue


def wants_increments(message: Message) -> bool:
    text = message.fields.get(265, "0").lstrip("0")
    if text not in ("", "1"):
        text = "MDUpdateType must be 0 (full refresh) or 1 (incremental)"
        raise Reject(text, RejectReason.BAD_UPDATE_TYPE)
    return text == "1"


def read_views(venue: Venue, message: Message) -> list[View]:
    if message.fields.get(266) == "N":
        text = "books are published by price level, not by order"
        raise Reject(text, RejectReason.BAD_AGGREGATION)
    entry_types = ENTRY_TYPES.intersection(message.values(269))
    if not entry_types:
        known = ", ".join(sorted(ENTRY_TYPES))
        raise Reject(f"one MDEntryType (269) must be among {known}", RejectReason.BAD_ENTRY_TYPE)
    depth = _read_depth(message.fields[264], venue.reference_data.rulebook.depth_levels)
    return [View(symbol, depth, entry_types) for symbol in _read_symbols(venue, message)]


def _read_depth(text: str, published: int | None) -> int | None:
    if not text.strip("0"):
        return published
    depth = read_count(text)
    if depth == 0:
        raise Reject(f"MarketDepth {text} is not 0 or more", RejectReason.BAD_DEPTH)
    if published is not None and depth > published:
        cause = f"MarketDepth {text} is over the {published} published"
        raise Reject(cause, RejectReason.BAD_DEPTH)
    return depth


def _read_symbols(venue: Venue, message: Message) -> list[str]:
    symbols: list[str] = []
    for instrument in _instruments(message) or [{}]:
        symbol = read_symbol(instrument)
        if symbol is None:
            text = "name each contract by Symbol (55), or by SecurityID (48) with 22=8"
            raise Reject(text, RejectReason.UNKNOWN_SYMBOL)
        if symbol not in venue.books:
            raise Reject(venue.reference_data.why_unlisted(symbol), RejectReason.UNKNOWN_SYMBOL)
        symbols.append(symbol)
    return list(dict.fromkeys(symbols))


def _instruments(message: Message) -> list[dict[int, str]]:
    """The entries of NoRelatedSym. One that has no Symbol begins where a tag comes again."""
    entries: list[dict[int, str]] = []
    for tag, value in message.pairs():
        if tag in (55, 48, 22, 200):
            if not entries or tag == 55 or tag in entries[-1]:
                entries.append({})
            entries[-1][tag] = value
    return entries
