"""A contract's book, as the admin API shows it."""

from fastapi import HTTPException
from pydantic import BaseModel

from matching.book.book import BookSide
from matching.book.contract_book import Market
from matching.model.orders import Side
from matching.state import Venue


class MarketOrdersView(BaseModel):
    side: Side
    quantity: int
    orders: int


class LevelView(BaseModel):
    price: str
    quantity: int
    orders: int


class BookView(BaseModel):
    symbol: str
    bids: list[LevelView]
    asks: list[LevelView]
    market_orders: list[MarketOrdersView]


def find_market(venue: Venue, symbol: str) -> Market:
    if symbol not in venue.markets:
        raise HTTPException(404, f"{venue.charter.why_unlisted(symbol)}; see /api/v1/contracts")
    return venue.markets[symbol]


def book_view(market: Market, depth: int | None = None) -> dict[str, object]:
    """A `BookView` as plain values, since a deep book has too many levels to validate."""
    book = market.book
    return {
        "symbol": market.contract.symbol,
        "bids": _levels(market, book.bids, depth),
        "asks": _levels(market, book.asks, depth),
        "market_orders": [
            {"side": side, "quantity": queue.lots, "orders": queue.order_count}
            for side in Side
            if (queue := book.side(side).unpriced).order_count
        ],
    }


def _levels(market: Market, side: BookSide, depth: int | None) -> list[dict[str, str | int]]:
    text = market.contract.tick.text
    return [
        {"price": text(level.price), "quantity": level.lots, "orders": level.order_count}
        for level in side.top(depth)
    ]
