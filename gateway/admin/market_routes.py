"""Routes that show the market: contracts, books and positions. Prices are decimal text."""

from datetime import date

import msgspec
from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel

from gateway.admin.desk import AtDesk
from gateway.exchange import Exchange
from matching.market.book import BookSide
from matching.market.market import Market
from matching.rulebook.schedule import Phase
from matching.state.holdings import position_rows

router = APIRouter(tags=["market"])


class ContractView(BaseModel):
    symbol: str
    product: str
    tick: str
    phase: Phase
    base_price: str | None
    lower_limit: str | None
    upper_limit: str | None
    last_price: str | None
    last_trading_day: date | None


class LevelView(BaseModel):
    price: str
    quantity: int
    orders: int


class BookView(BaseModel):
    symbol: str
    bids: list[LevelView]
    asks: list[LevelView]


class PositionView(BaseModel):
    account: str
    symbol: str
    long: int
    short: int


@router.get("/contracts")
async def contracts(desk: AtDesk) -> list[ContractView]:
    """Every listed contract, with its phase and the prices in force."""
    return await desk.ask(
        lambda exchange: [
            _contract(market)
            for board in exchange.venue.boards.values()
            for market in board.markets
        ]
    )


@router.get("/books/{symbol}", response_model=BookView)
async def book(symbol: str, desk: AtDesk) -> Response:
    """A contract's whole book by price level, best first."""

    def size(exchange: Exchange) -> int:
        market = exchange.venue.markets.get(symbol)
        if market is None:
            raise HTTPException(404, f"symbol {symbol} is not listed; see /api/v1/contracts")
        return market.book.bids.depth() + market.book.asks.depth()

    def read(exchange: Exchange) -> bytes:
        market = exchange.venue.markets[symbol]
        bids, asks = _levels(market, market.book.bids), _levels(market, market.book.asks)
        return msgspec.json.encode({"symbol": symbol, "bids": bids, "asks": asks})

    return Response(await desk.read(read, size), media_type="application/json")


@router.get("/positions", response_model=list[PositionView])
async def positions(desk: AtDesk) -> Response:
    """Every position that is not flat, in lots."""

    def size(exchange: Exchange) -> int:
        return sum(len(portfolio.positions) for portfolio in exchange.venue.portfolios.values())

    def read(exchange: Exchange) -> bytes:
        names = list(PositionView.model_fields)
        rows = position_rows(exchange.venue)
        return msgspec.json.encode([dict(zip(names, row, strict=True)) for row in rows])

    return Response(await desk.read(read, size), media_type="application/json")


def _contract(market: Market) -> ContractView:
    contract, limits = market.contract, market.limits

    def text(price: int | None) -> str | None:
        return None if price is None else contract.tick.text(price)

    return ContractView(
        symbol=contract.symbol,
        product=contract.product,
        tick=contract.tick.size,
        phase=market.phase,
        base_price=text(market.base_price),
        lower_limit=None if limits is None else text(limits.low),
        upper_limit=None if limits is None else text(limits.high),
        last_price=text(market.last_price),
        last_trading_day=contract.last_trading_day,
    )


def _levels(market: Market, side: BookSide) -> list[dict[str, str | int]]:
    text = market.contract.tick.text
    return [
        {"price": text(level.price), "quantity": level.lots, "orders": level.order_count}
        for level in side.levels()
    ]
