"""Routes for the market as it stands, cheap enough to poll however large it grows."""

from datetime import date
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from gateway.admin.http.access import PUBLIC
from gateway.admin.http.admin_gateway import Admin, Steps, json_answer, to_json
from gateway.admin.http.filters import CONTRACT, Filters, OfContracts, filtered_by
from gateway.admin.http.notices import local_time
from gateway.admin.http.slices import in_slices
from gateway.admin.market.charts import MOST_TRADES
from gateway.admin.market.contract_routes import (
    BookView,
    InstrumentView,
    book_view,
    find_book,
    instrument_view,
    price_text,
)
from gateway.admin.market.limit_usage import fullest
from gateway.exchange.exchange import Exchange
from matching.model.orders import Side
from matching.query import ContractBook, Venue

MOST_LEVELS = 500
LONGEST_PAGE = 500
DEEPEST_PAGE = 2000

router = APIRouter(tags=["market"])


class Quote(InstrumentView):
    halt_ends: str | None
    obstacle: str | None = Field(description="Why it cannot open, whatever the timetable says.")
    change: str | None = Field(description="The last price less the base price.")
    bid: str | None
    bid_quantity: int | None
    ask: str | None
    ask_quantity: int | None
    open: str | None
    high: str | None
    low: str | None
    volume: int = Field(description="Lots traded on the book this trading day.")
    open_interest: int = Field(description="As of the last close.")


class QuotesView(BaseModel):
    time: str
    trading_day: date
    contracts: list[Quote]


class BarView(BaseModel):
    time: str = Field(description="When it starts.")
    open: str
    high: str
    low: str
    close: str
    volume: int


class LatestTrade(BaseModel):
    trade_id: int
    time: str
    price: str
    quantity: int
    aggressor: Side | None
    spread_leg: bool


class ChartView(BaseModel):
    symbol: str
    trading_day: date
    seconds: int
    bars: list[BarView] = Field(description="Oldest first.")
    trades: list[LatestTrade] = Field(description="Newest first.")


class Usage(BaseModel):
    kind: Literal["account", "holder"]
    owner: str
    product: str
    symbol: str | None = Field(description="Null for a limit on all the product's months.")
    direction: Literal["long", "short"]
    held: int
    working: int
    limit: int | None
    percent: int | None = Field(description="Held and working, of the limit.")
    source: str | None


class UsagePage(BaseModel):
    rows: list[Usage]
    total: int
    next_after: int | None


@router.get("/board", response_model=QuotesView, openapi_extra=PUBLIC)
async def board(filters: OfContracts, admin: Admin) -> Response:
    """Every listed month on one line: its phase, prices, best quotes, volume and limits."""

    def read(exchange: Exchange) -> Steps[dict[str, Any]]:
        venue, quotes = exchange.venue, []
        for book in [book for product in venue.product_states.values() for book in product.months]:
            if filters.keeps_public(symbol=book.contract.symbol):
                quotes.append(_quote(venue, book))
            yield
        time = local_time(venue, exchange.processor.dated_ns)
        return {"time": time, "trading_day": venue.trading_day.date, "contracts": quotes}

    await admin.catch_up()  # A turn reads the clock.
    return json_answer(to_json(await in_slices(admin, read)))


@router.get("/depth/{symbol}", response_model=BookView, openapi_extra=PUBLIC)
async def depth(
    symbol: str,
    admin: Admin,
    levels: Annotated[int, Query(ge=1, le=MOST_LEVELS, description="On each side.")] = 20,
) -> Response:
    """The best levels of a month's or a spread's book."""
    view = await admin.ask(lambda exchange: book_view(find_book(exchange.venue, symbol), levels))
    return json_answer(to_json(view))


@router.get("/chart/{symbol}", response_model=ChartView, openapi_extra=PUBLIC)
async def chart(
    symbol: str,
    request: Request,
    admin: Admin,
    seconds: Annotated[int, Query(ge=1, le=86_400, description="The width of a bar.")] = 60,
    limit: Annotated[int, Query(ge=0, le=MOST_TRADES, description="How many trades.")] = 50,
) -> Response:
    """This trading day's bars and latest trades, in a month or a spread."""

    def read(exchange: Exchange) -> Steps[dict[str, Any]]:
        venue = exchange.venue
        find_book(venue, symbol)
        kept = request.app.state.chart_of(symbol, seconds)
        yield from kept.follow(exchange)
        facts = {"symbol": symbol, "trading_day": venue.trading_day.date, "seconds": seconds}
        return {**facts, **kept.view(venue, limit)}

    return json_answer(to_json(await in_slices(admin, read)))


@router.get("/position-usage", response_model=UsagePage)
async def position_usage(
    admin: Admin,
    filters: Annotated[Filters, filtered_by("owner", "participant", *CONTRACT, of_past=True)],
    limit: Annotated[int, Query(ge=1, le=LONGEST_PAGE, description="Rows on a page.")] = 100,
    after: Annotated[int, Query(ge=0, le=DEEPEST_PAGE, description="The rows to skip.")] = 0,
) -> Response:
    """Positions against accounts' and holders' limits, fullest first. `owner` is either."""
    rows, total = await in_slices(
        admin, lambda exchange: fullest(exchange, after + limit, filters), of_members=True
    )
    if not total:
        filters.require_known()
    goes_on = len(rows) < total and len(rows) <= DEEPEST_PAGE
    following = len(rows) if goes_on else None
    return json_answer(to_json({"rows": rows[after:], "total": total, "next_after": following}))


def _quote(venue: Venue, book: ContractBook) -> dict[str, Any]:
    symbol, text = book.contract.symbol, partial(price_text, book)
    bar, bid, ask = venue.statistics.today(symbol), book.bids.best, book.asks.best
    last, base = book.last_price, book.base_price
    return instrument_view(book) | {
        "halt_ends": local_time(venue, book.halt_ends_ns) if book.halt_ends_ns else None,
        "obstacle": book.obstacle,
        "change": None if last is None or base is None else text(last - base),
        "bid": None if bid is None else text(bid.price),
        "bid_quantity": None if bid is None else bid.lots,
        "ask": None if ask is None else text(ask.price),
        "ask_quantity": None if ask is None else ask.lots,
        "open": text(bar.open),
        "high": text(bar.high),
        "low": text(bar.low),
        "volume": bar.volume_lots,
        "open_interest": venue.statistics.open_interest(symbol),
    }
