"""Reading a MarketDataRequest as the views of books that it asks for."""

from gateway.fix.market_data.book_entries import ENTRY_TYPES, View
from gateway.fix.orders.decoding import with_month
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
    entry_types = frozenset(message.values(269))
    if not entry_types or not entry_types <= ENTRY_TYPES:
        known = ", ".join(sorted(ENTRY_TYPES))
        raise Reject(f"MDEntryType must be among {known}", RejectReason.BAD_ENTRY_TYPE)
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
    for tag, value in message.pairs():
        if tag == 55:
            symbols.append(value)
        elif tag == 200 and symbols:
            symbols[-1] = with_month(symbols[-1], value)
    if not symbols:
        raise Reject("the request names no Symbol (55)", RejectReason.UNKNOWN_SYMBOL)
    for symbol in symbols:
        if symbol not in venue.books:
            raise Reject(venue.reference_data.why_unlisted(symbol), RejectReason.UNKNOWN_SYMBOL)
    return list(dict.fromkeys(symbols))
