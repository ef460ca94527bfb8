"""A special trade is at the first price after its customer's order came (ODEX Art. 31(1)(1))."""

from matching.base.work import ENTRY
from matching.clearing.filings.trade_changes import cancel_trade
from matching.clearing.trades import book_trade, merged, trades_of
from matching.model.clearing.records import ClearingDay
from matching.model.orders import Side
from matching.state import Venue


def first_price_since(venue: Venue, day: ClearingDay, symbol: str, since_ns: int) -> int | None:
    activity = venue.statistics.activity(day.day, symbol)
    found = [] if activity is None else activity.index.pricing.ends(trades_of(venue, day), since_ns)
    return found[0].price if found else None


def reprice_special_trades(venue: Venue, day: ClearingDay, symbols: list[str]) -> None:
    """One whose price has gone is cancelled, and booked anew if the book gives it another."""
    venue.work.add(len(day.off_book.special) * 3 * ENTRY)
    for trade_id in list(day.off_book.special):
        old = day.cleared_trades.get(trade_id)
        if old is None or old.order_received_ns is None or old.symbol not in symbols:
            continue
        price = first_price_since(venue, day, old.symbol, old.order_received_ns)
        if price == old.price:
            continue
        cancel_trade(venue, day, old)
        venue.revisions[old.trade_id] = None
        if price is not None:
            buys, sells = merged(old.buys), merged(old.sells)
            new = book_trade(venue, day, old.kind, old.symbol, price, Side.BUY, buys, sells)
            new.order_received_ns = old.order_received_ns
