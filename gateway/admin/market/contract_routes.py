"""Routes that show the market: contracts, books and positions. Prices are decimal text."""

from datetime import date
from functools import partial

import msgspec
from fastapi import APIRouter, Response
from pydantic import BaseModel

from gateway.admin.http.admin_gateway import AtDesk
from gateway.admin.http.notices import local_time
from gateway.admin.http.sheets import ALSO_CSV, Format, InFormat, answer_list, whole
from gateway.admin.market.book_views import BookView, book_view, find_market
from gateway.exchange.exchange import Exchange
from matching.book.breaker import Band
from matching.book.contract_book import Market
from matching.book.phases import indicative
from matching.book.product_state import Board
from matching.model.events import PhaseCause
from matching.rulebook.schedule import Phase
from matching.snapshot.digest_rows import position_rows
from matching.state import Venue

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
async def contracts(desk: AtDesk) -> Response:
    """Every listed month, with its phase, the prices in force and any indicative auction."""

    def size(exchange: Exchange) -> int:
        markets = exchange.venue.markets.values()
        return sum(_depth(market) for market in markets if market.phase is not Phase.CONTINUOUS)

    def read(exchange: Exchange) -> bytes:
        venue = exchange.venue
        months = [(board, market) for board in venue.boards.values() for market in board.markets]
        return msgspec.json.encode([dict(_contract(venue, *month)) for month in months])

    return Response(await desk.read(read, size), media_type="application/json")


@router.get("/spreads")
async def spreads(desk: AtDesk) -> list[SpreadView]:
    """Every calendar spread, with its phase and its range of prices."""
    return await desk.ask(
        lambda exchange: [
            _spread(market) for board in exchange.venue.boards.values() for market in board.spreads
        ]
    )


@router.get("/books/{symbol}", response_model=BookView)
async def book(symbol: str, desk: AtDesk) -> Response:
    """A month's or a spread's whole book, best first, and market orders awaiting an auction."""

    def size(exchange: Exchange) -> int:
        return _depth(find_market(exchange.venue, symbol))

    def read(exchange: Exchange) -> bytes:
        return msgspec.json.encode(book_view(exchange.venue.markets[symbol]))

    return Response(await desk.read(read, size), media_type="application/json")


@router.get("/positions", response_model=list[PositionView], responses=ALSO_CSV)
async def positions(desk: AtDesk, form: InFormat = Format.JSON) -> Response:
    """Every position that is not flat, in lots."""

    def size(venue: Venue) -> int:
        return sum(len(portfolio.positions) for portfolio in venue.portfolios.values())

    sheet = whole(list(PositionView.model_fields), position_rows, size)
    return await answer_list(desk, sheet, form, "positions")


def _contract(venue: Venue, board: Board, market: Market) -> ContractView:
    text = partial(_price_text, market)
    band, auction = market.band(_band_ahead(market)), indicative(market)
    reference = market.base_price if market.reference_price is None else market.reference_price
    return ContractView(
        **dict(_market(market)),
        halt_ends=local_time(venue, market.halt_ends_ns) if market.halt_ends_ns else None,
        reference_price=None if band is None else text(reference),
        lower_band=None if band is None else text(band.low),
        upper_band=None if band is None else text(band.high),
        central_month=market.is_central,
        non_cancel=board.is_frozen(market),
        indicative_price=None if auction is None else text(auction.price),
        indicative_volume=None if auction is None else auction.lots,
    )


def _spread(market: Market) -> SpreadView:
    assert market.legs is not None
    near, far = market.legs
    return SpreadView(**dict(_market(market)), near=near.contract.symbol, far=far.contract.symbol)


def _market(market: Market) -> MarketView:
    contract, limits, text = market.contract, market.limits, partial(_price_text, market)
    return MarketView(
        symbol=contract.symbol,
        product=contract.product,
        tick=contract.tick.size,
        phase=market.phase,
        phase_cause=market.phase_cause,
        base_price=text(market.base_price),
        lower_limit=None if limits is None else text(limits.low),
        upper_limit=None if limits is None else text(limits.high),
        last_price=text(market.last_price),
        last_trading_day=contract.last_trading_day,
    )


def _band_ahead(market: Market) -> Band:
    """The band that the next trade must lie in."""
    if market.halt_ends_ns:
        return market.halt_band
    bands = {Phase.CONTINUOUS: Band.CONTINUOUS, Phase.PRE_CLOSE: Band.CLOSING}
    return bands.get(market.phase, Band.OPENING)


def _price_text(market: Market, price: int | None) -> str | None:
    return None if price is None else market.contract.tick.text(price)


def _depth(market: Market) -> int:
    return market.book.bids.depth() + market.book.asks.depth()
