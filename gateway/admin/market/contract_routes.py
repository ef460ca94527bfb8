"""Routes that show the market: contracts, books and positions. Prices are decimal text."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel

from gateway.admin.http.access import OWN_ROWS, PUBLIC
from gateway.admin.http.admin_gateway import Admin, get_in_turn
from gateway.admin.http.columns import Cells
from gateway.admin.http.filters import OfContracts
from gateway.admin.http.notices import local_time
from gateway.admin.http.sheets import (
    ALSO_CSV,
    SEEN_BY,
    InFormat,
    Selection,
    SheetFormat,
    answer_list,
    select,
    whole,
)
from gateway.admin.http.sizes import accounts_to_read, positions_in
from gateway.exchange.exchange import Exchange
from matching.model.events import PhaseCause
from matching.model.orders import Side
from matching.query import Band, BookSide, ContractBook, Portfolio, ProductState, Venue, indicative
from matching.rulebook.schedule import Phase
from matching.snapshot.digest_rows import position_rows

router = APIRouter(tags=["market"])


class InstrumentView(BaseModel):
    symbol: str
    product: str
    tick: str
    phase: Phase
    phase_cause: PhaseCause
    base_price: str | None
    lower_limit: str | None
    upper_limit: str | None
    last_price: str | None
    last_trading_day: date | None


class ContractView(InstrumentView):
    halt_ends: str | None
    reference_price: str | None
    lower_band: str | None
    upper_band: str | None
    central_month: bool
    non_cancel: bool
    indicative_price: str | None
    indicative_volume: int | None


class SpreadView(InstrumentView):
    near: str
    far: str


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


class PositionView(BaseModel):
    account: str
    symbol: str
    long: int
    short: int


@router.get("/contracts", response_model=list[ContractView], openapi_extra=PUBLIC)
async def contracts(filters: OfContracts, admin: Admin) -> Response:
    """Every listed month, with its phase, the prices in force and any indicative auction."""

    def size(exchange: Exchange) -> int:
        books = exchange.venue.books.values()
        return sum(
            book.order_count() if book.bids.prevents_self_trades() else _depth(book)
            for book in books
            if book.phase is not Phase.CONTINUOUS
        )

    def read(exchange: Exchange) -> list[ContractView]:
        venue, products = exchange.venue, exchange.venue.product_states.values()
        return [
            _contract(venue, product, book)
            for product in products
            for book in product.months
            if filters.keeps_public(symbol=book.contract.symbol)
        ]

    return await admin.read_json(read, size)


@get_in_turn(router, "/spreads", PUBLIC)
def spreads(exchange: Exchange, filters: OfContracts) -> list[SpreadView]:
    """Every calendar spread, with its phase and its range of prices."""
    products = exchange.venue.product_states.values()
    return [
        _spread(book)
        for product in products
        for book in product.spreads
        if filters.keeps_public(symbol=book.contract.symbol)
    ]


@router.get("/books/{symbol}", response_model=BookView, openapi_extra=PUBLIC)
async def book(symbol: str, admin: Admin) -> Response:
    """A month's or a spread's whole book, best first, and market orders awaiting an auction."""

    def size(exchange: Exchange) -> int:
        return _depth(find_book(exchange.venue, symbol))

    return await admin.read_json(lambda exchange: book_view(exchange.venue.books[symbol]), size)


@router.get(
    "/positions", response_model=list[PositionView], responses=ALSO_CSV, openapi_extra=OWN_ROWS
)
async def positions(
    filters: Selection, admin: Admin, form: InFormat = SheetFormat.JSON
) -> Response:
    """Every position that is not flat, in lots."""

    def portfolios(venue: Venue) -> Iterator[Portfolio]:
        return map(
            venue.portfolios.__getitem__, accounts_to_read(venue, filters, with_clients=True)
        )

    def size(exchange: Exchange) -> int:
        return positions_in(portfolios(exchange.venue))

    def rows(exchange: Exchange) -> Iterator[Cells]:
        house = exchange.venue.house
        for row in position_rows(portfolios(exchange.venue)):
            firm, market = house.firm_of(row[0]), house.specification(row[1]).market
            yield (*row, firm, house.clearer(firm, market))

    sheet = whole(list(PositionView.model_fields), rows, size, hidden=["participant", SEEN_BY])
    return await answer_list(admin, await select(admin, sheet, filters), form, "positions")


def find_book(venue: Venue, symbol: str) -> ContractBook:
    if symbol not in venue.books:
        cause = venue.reference_data.why_unlisted(symbol)
        raise HTTPException(404, f"{cause}; see /api/v1/contracts")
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


def _contract(venue: Venue, product: ProductState, book: ContractBook) -> ContractView:
    text = partial(price_text, book)
    band, auction = book.band(_band_ahead(book)), indicative(book)
    reference = book.base_price if book.reference_price is None else book.reference_price
    return ContractView(
        **instrument_view(book),
        halt_ends=local_time(venue, book.halt_ends_ns) if book.halt_ends_ns else None,
        reference_price=None if band is None else text(reference),
        lower_band=None if band is None else text(band.low),
        upper_band=None if band is None else text(band.high),
        central_month=book.is_central,
        non_cancel=product.is_frozen(book),
        indicative_price=None if auction is None else text(auction.price),
        indicative_volume=None if auction is None else auction.lots,
    )


def _spread(book: ContractBook) -> SpreadView:
    assert book.legs is not None
    near, far = book.legs
    return SpreadView(**instrument_view(book), near=near.contract.symbol, far=far.contract.symbol)


def instrument_view(book: ContractBook) -> dict[str, Any]:
    """An `InstrumentView` as plain values, for a month or a spread to add to."""
    contract, limits, text = book.contract, book.limits, partial(price_text, book)
    return {
        "symbol": contract.symbol,
        "product": contract.product,
        "tick": contract.tick.size,
        "phase": book.phase,
        "phase_cause": book.phase_cause,
        "base_price": text(book.base_price),
        "lower_limit": None if limits is None else text(limits.low),
        "upper_limit": None if limits is None else text(limits.high),
        "last_price": text(book.last_price),
        "last_trading_day": contract.last_trading_day,
    }


def _band_ahead(book: ContractBook) -> Band:
    """The band that the next trade must lie in."""
    if book.halt_ends_ns:
        return book.halt_band
    bands = {Phase.CONTINUOUS: Band.CONTINUOUS, Phase.PRE_CLOSE: Band.CLOSING}
    return bands.get(book.phase, Band.OPENING)


def price_text(book: ContractBook, price: int | None) -> str | None:
    return None if price is None else book.contract.tick.text(price)


def _depth(book: ContractBook) -> int:
    return book.bids.depth() + book.asks.depth()
