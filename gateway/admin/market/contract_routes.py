"""Routes that show the market: contracts, books and positions. Prices are decimal text."""

from datetime import date
from functools import partial

import msgspec
from fastapi import APIRouter, Response
from pydantic import BaseModel

from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.notices import local_time
from gateway.admin.http.sheets import ALSO_CSV, InFormat, SheetFormat, answer_list, whole
from gateway.admin.market.book_views import BookView, book_view, find_book
from gateway.exchange.exchange import Exchange
from matching.model.events import PhaseCause
from matching.query import Band, ContractBook, ProductState, Venue, indicative
from matching.rulebook.schedule import Phase
from matching.snapshot.digest_rows import position_rows

router = APIRouter(tags=["market"])


class MarketView(BaseModel):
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


class ContractView(MarketView):
    halt_ends: str | None
    reference_price: str | None
    lower_band: str | None
    upper_band: str | None
    central_month: bool
    non_cancel: bool
    indicative_price: str | None
    indicative_volume: int | None


class SpreadView(MarketView):
    near: str
    far: str


class PositionView(BaseModel):
    account: str
    symbol: str
    long: int
    short: int


@router.get("/contracts", response_model=list[ContractView])
async def contracts(admin: Admin) -> Response:
    """Every listed month, with its phase, the prices in force and any indicative auction."""

    def size(exchange: Exchange) -> int:
        books = exchange.venue.books.values()
        return sum(_depth(book) for book in books if book.phase is not Phase.CONTINUOUS)

    def read(exchange: Exchange) -> bytes:
        venue = exchange.venue
        months = [
            (product_state, book)
            for product_state in venue.product_states.values()
            for book in product_state.months
        ]
        return msgspec.json.encode([dict(_contract(venue, *month)) for month in months])

    return Response(await admin.read(read, size), media_type="application/json")


@router.get("/spreads")
async def spreads(admin: Admin) -> list[SpreadView]:
    """Every calendar spread, with its phase and its range of prices."""
    return await admin.ask(
        lambda exchange: [
            _spread(market)
            for product_state in exchange.venue.product_states.values()
            for market in product_state.spreads
        ]
    )


@router.get("/books/{symbol}", response_model=BookView)
async def book(symbol: str, admin: Admin) -> Response:
    """A month's or a spread's whole book, best first, and market orders awaiting an auction."""

    def size(exchange: Exchange) -> int:
        return _depth(find_book(exchange.venue, symbol))

    def read(exchange: Exchange) -> bytes:
        return msgspec.json.encode(book_view(exchange.venue.books[symbol]))

    return Response(await admin.read(read, size), media_type="application/json")


@router.get("/positions", response_model=list[PositionView], responses=ALSO_CSV)
async def positions(admin: Admin, form: InFormat = SheetFormat.JSON) -> Response:
    """Every position that is not flat, in lots."""

    def size(venue: Venue) -> int:
        return sum(len(portfolio.positions) for portfolio in venue.portfolios.values())

    sheet = whole(list(PositionView.model_fields), position_rows, size)
    return await answer_list(admin, sheet, form, "positions")


def _contract(venue: Venue, product_state: ProductState, book: ContractBook) -> ContractView:
    text = partial(_price_text, book)
    band, auction = book.band(_band_ahead(book)), indicative(book)
    reference = book.base_price if book.reference_price is None else book.reference_price
    return ContractView(
        **dict(_market(book)),
        halt_ends=local_time(venue, book.halt_ends_ns) if book.halt_ends_ns else None,
        reference_price=None if band is None else text(reference),
        lower_band=None if band is None else text(band.low),
        upper_band=None if band is None else text(band.high),
        central_month=book.is_central,
        non_cancel=product_state.is_frozen(book),
        indicative_price=None if auction is None else text(auction.price),
        indicative_volume=None if auction is None else auction.lots,
    )


def _spread(book: ContractBook) -> SpreadView:
    assert book.legs is not None
    near, far = book.legs
    return SpreadView(**dict(_market(book)), near=near.contract.symbol, far=far.contract.symbol)


def _market(book: ContractBook) -> MarketView:
    contract, limits, text = book.contract, book.limits, partial(_price_text, book)
    return MarketView(
        symbol=contract.symbol,
        product=contract.product,
        tick=contract.tick.size,
        phase=book.phase,
        phase_cause=book.phase_cause,
        base_price=text(book.base_price),
        lower_limit=None if limits is None else text(limits.low),
        upper_limit=None if limits is None else text(limits.high),
        last_price=text(book.last_price),
        last_trading_day=contract.last_trading_day,
    )


def _band_ahead(book: ContractBook) -> Band:
    """The band that the next trade must lie in."""
    if book.halt_ends_ns:
        return book.halt_band
    bands = {Phase.CONTINUOUS: Band.CONTINUOUS, Phase.PRE_CLOSE: Band.CLOSING}
    return bands.get(book.phase, Band.OPENING)


def _price_text(book: ContractBook, price: int | None) -> str | None:
    return None if price is None else book.contract.tick.text(price)


def _depth(book: ContractBook) -> int:
    return book.bids.depth() + book.asks.depth()
