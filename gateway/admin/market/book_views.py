"""A contract's book, as the admin API shows it."""

from fastapi import HTTPException
from pydantic import BaseModel

from matching.model.orders import Side
from matching.query import BookSide, ContractBook, Venue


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


def find_book(venue: Venue, symbol: str) -> ContractBook:
    if symbol not in venue.books:
        raise HTTPException(
            404, f"{venue.reference_data.why_unlisted(symbol)}; see /api/v1/contracts"
        )
    return venue.books[symbol]


def book_view(book: ContractBook, depth: int | None = None) -> dict[str, object]:
    """A `BookView` as plain values, since a deep book has too many levels to validate."""
    return {
        "symbol": book.contract.symbol,
        "bids": _levels(book, book.bids, depth),
        "asks": _levels(book, book.asks, depth),
        "market_orders": [
            {"side": side, "quantity": queue.lots, "orders": queue.order_count}
            for side in Side
            if (queue := book.side(side).unpriced).order_count
        ],
    }


def _levels(book: ContractBook, side: BookSide, depth: int | None) -> list[dict[str, str | int]]:
    text = book.contract.tick.text
    return [
        {"price": text(level.price), "quantity": level.lots, "orders": level.order_count}
        for level in side.top(depth)
    ]
