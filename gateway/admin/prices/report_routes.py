"""Routes for settlement prices and published market information. Prices are decimal text."""

import json
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel

from gateway.admin.http.access import OWN_ROWS, PUBLIC
from gateway.admin.http.admin_gateway import Admin, to_json
from gateway.admin.http.columns import Cells, as_objects
from gateway.admin.http.confirmation import Confirm
from gateway.admin.http.fields import NO_BODY, Reason, within_digits
from gateway.admin.http.filters import CONTRACT, Filters, OfContracts, filtered_by
from gateway.admin.http.report_files import PastDay, is_run, not_run, report_sheet
from gateway.admin.http.sheets import (
    ALSO_CSV,
    Groups,
    InFormat,
    Sheet,
    SheetFormat,
    answer,
    answer_list,
    csv_file,
    whole,
)
from gateway.admin.prices.market_report import MARKET_COLUMNS, MarketReport, build_report, lines_of
from gateway.exchange.exchange import Exchange
from gateway.parsing.fields import decimal_text, narrow
from gateway.system.spool import Spool
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.operator_actions import OverrideSettlement
from matching.model.orders import place_of
from matching.query import Venue, month_of, week_of

router = APIRouter(tags=["reports"])

PRICES_EXAMPLE = {"GOLD-202610": "20040"}
PRICES_SCHEMA = {"type": "object", "additionalProperties": {"type": ["string", "number"]}}
PRICES_BODY = {
    "required": True,
    "content": {"application/json": {"schema": PRICES_SCHEMA, "example": PRICES_EXAMPLE}},
}
LONGEST_SYMBOL = 64

OfProducts = Annotated[Filters, filtered_by("product", "market")]


class SettlementPrice(BaseModel):
    symbol: str
    price: str
    method: str


class TradeView(BaseModel):
    trade_id: int
    time: datetime
    price: str
    quantity: int
    spread_leg: bool


class ContractInterest(BaseModel):
    symbol: str
    open_interest: int


class ParticipantInterest(BaseModel):
    symbol: str
    participant: str
    own_long: int
    own_short: int
    customer_long: int
    customer_short: int


class OpenInterestReport(BaseModel):
    trading_day: date | None
    total: int
    contracts: list[ContractInterest]
    participants: list[ParticipantInterest]


class InvestorVolume(BaseModel):
    product: str
    category: str
    buy_volume: int
    buy_value: str
    sell_volume: int
    sell_value: str


class InvestorReport(BaseModel):
    period: str
    volumes: list[InvestorVolume]


@router.get(
    "/settlement-prices/{day}",
    response_model=list[SettlementPrice],
    responses=ALSO_CSV,
    openapi_extra=PUBLIC,
)
async def settlement_prices(
    day: date, filters: OfContracts, admin: Admin, form: InFormat = SheetFormat.JSON
) -> Response:
    """Each price, and the method that gave it. Before the close, only what overrides decide."""

    def rows(exchange: Exchange) -> Sequence[Cells]:
        prices = _prices(exchange, day)  # An override is not published before the close.
        return prices if filters.firm is None or _is_closed(exchange.venue, day) else []

    sheet = whole(COLUMNS[Report.SETTLEMENT_PRICES], rows, _a_row_a_contract, is_public=True)
    return await answer_list(admin, sheet.narrowed(filters), form, f"settlement-prices-{day}")


@router.put(
    "/settlement-prices/{day}",
    response_model=list[SettlementPrice],
    openapi_extra={"requestBody": PRICES_BODY},
)
async def override_settlement_prices(
    day: date,
    request: Request,
    admin: Admin,
    reason: Reason = "no reason given",
    confirm: Confirm = False,
) -> Response:
    """Override prices until that day's daily run, all or none. Prices derived from them follow."""
    prices = _read_prices(await request.body())
    for symbol, price in prices.items():
        within_digits(admin, symbol, price)
    await admin.take(OverrideSettlement(day, {**prices}), reason, confirm=confirm)
    return await settlement_prices(day, Filters(), admin)


@router.delete(
    "/settlement-prices/{day}", response_model=list[SettlementPrice], dependencies=[NO_BODY]
)
async def withdraw_overrides(
    day: date,
    admin: Admin,
    symbol: Annotated[str | None, Query(description="Only this contract's.")] = None,
    reason: Reason = "no reason given",
) -> Response:
    """Withdraw a day's overrides, until its daily run. The prices follow from the trades again."""
    rows = await admin.ask(lambda exchange: _prices(exchange, day))
    symbols = [row[0] for row in rows if row[2] == "override" and symbol in (None, row[0])]
    if not symbols:
        whose = "there is" if symbol is None else f"{symbol[:LONGEST_SYMBOL]!a} has"
        raise HTTPException(409, f"{whose} no override on {day} to withdraw")
    await admin.take(OverrideSettlement(day, dict.fromkeys(symbols)), reason)
    return await settlement_prices(day, Filters(), admin)


@router.get(
    "/market-report/{day}", response_model=MarketReport, responses=ALSO_CSV, openapi_extra=PUBLIC
)
async def daily_market_report(
    day: date, filters: OfContracts, admin: Admin, form: InFormat = SheetFormat.JSON
) -> Response:
    """Prices, volume, value and open interest per contract and in total; for today, so far."""

    def read(exchange: Exchange) -> bytes:
        venue, store, is_final = exchange.venue, exchange.report_store, is_run(exchange, day)
        rows = list(store.rows(day, Report.MARKET)) if is_final else venue.statistics.report(day)
        if rows is None:
            raise not_run(venue, day)
        closed = _is_closed(venue, day)
        settled = _prices(exchange, day) if closed else []
        finals = list(store.rows(day, Report.FINAL_VALUES)) if is_final else []
        rows = [row for row in rows if filters.keeps_public(symbol=str(row[0]))]
        finals = [row for row in finals if filters.keeps_public(symbol=str(row[0]))]
        report = build_report(day, rows, settled, finals, closed=closed, final=is_final)
        if form is SheetFormat.CSV:
            return csv_file(venue, MARKET_COLUMNS, lines_of(report))
        return to_json(report)

    return answer(await admin.read_bytes(read, _a_row_a_contract), form, f"market-report-{day}")


@router.get(
    "/trades/{symbol}", response_model=list[TradeView], responses=ALSO_CSV, openapi_extra=PUBLIC
)
async def trades(symbol: str, admin: Admin, form: InFormat = SheetFormat.JSON) -> Response:
    """This trading day's trades in a contract, earliest first. No participant is named."""

    def trading_day(exchange: Exchange) -> date:
        venue = exchange.venue
        book = venue.books.get(symbol)
        if book is not None and book.legs is not None:
            raise HTTPException(404, f"{symbol} is a spread; its trades are shown in its months")
        rows = venue.statistics.report(venue.trading_day.date) or []
        if all(row[0] != symbol for row in rows):
            cause = venue.reference_data.why_unlisted(symbol)
            raise HTTPException(404, f"{cause}; see /api/v1/contracts")
        return venue.trading_day.date

    day = await admin.ask(trading_day)

    def size(exchange: Exchange) -> int:
        if exchange.venue.trading_day.date != day:
            raise HTTPException(409, f"trading day {day} has just ended; ask again")
        return len(exchange.venue.trades)

    def groups(exchange: Exchange, first: int) -> Groups:
        day_trades = exchange.venue.trades
        for place in range(place_of(day_trades, first), len(day_trades)):
            if (trade := day_trades[place]).contract.symbol == symbol:
                number, price = trade.trade_id, trade.contract.tick.text(trade.price)
                yield number, [(number, trade.time_ns, price, trade.lots, trade.is_leg())]

    sheet = Sheet(("trade_id", "time_ns", "price", "quantity", "spread_leg"), groups, size)
    return await answer_list(admin, sheet, form, f"trades-{symbol}-{day}")


@router.get(
    "/open-interest", response_model=OpenInterestReport, responses=ALSO_CSV, openapi_extra=OWN_ROWS
)
async def open_interest(
    filters: Annotated[Filters, filtered_by("participant", *CONTRACT, of_past=True)],
    admin: Admin,
    day: PastDay = None,
    form: InFormat = SheetFormat.JSON,
) -> Response:
    """As of the last close: per contract, and per participant with own and customer apart."""

    def size(exchange: Exchange) -> int:
        statistics = exchange.venue.statistics
        if day is None or day == statistics.last_close:
            return len(statistics.holdings)
        return report_sheet(day, Report.OPEN_INTEREST).size(exchange)

    def read(exchange: Exchange) -> bytes:
        statistics = exchange.venue.statistics
        rows: Sequence[Cells] = statistics.holdings
        if day is not None and day != statistics.last_close:
            rows = list(exchange.report_store.rows(day, Report.OPEN_INTEREST))
        contracts = filters.only(*CONTRACT)
        rows = [row for row in rows if contracts.keeps_public(symbol=row[0])]
        shown = [row for row in rows if filters.keeps(row[1], symbol=row[0])]
        if not shown:
            filters.require_known()
        if form is SheetFormat.CSV:
            return csv_file(exchange.venue, list(ParticipantInterest.model_fields), shown)
        return to_json(_open_interest(day or statistics.last_close, rows, shown))

    return answer(await admin.read_bytes(read, size), form, f"open-interest-{day or 'latest'}")


@router.get(
    "/investor-volumes/weekly/{day}",
    response_model=InvestorReport,
    responses=ALSO_CSV,
    openapi_extra=PUBLIC,
)
async def weekly_volumes(
    day: date, filters: OfProducts, admin: Admin, form: InFormat = SheetFormat.JSON
) -> Response:
    """Bought and sold per product and investor category, in the ISO week that holds the date."""
    rows = await admin.ask(lambda exchange: exchange.venue.statistics.week(day))
    return _investors(admin.exchange.venue, week_of(day), rows, filters, form)


@router.get(
    "/investor-volumes/monthly/{day}",
    response_model=InvestorReport,
    responses=ALSO_CSV,
    openapi_extra=PUBLIC,
)
async def monthly_volumes(
    day: date, filters: OfProducts, admin: Admin, form: InFormat = SheetFormat.JSON
) -> Response:
    """Bought and sold per product and investor category, in the month that holds the date."""
    rows = await admin.ask(lambda exchange: exchange.venue.statistics.month(day))
    return _investors(admin.exchange.venue, month_of(day), rows, filters, form)


def _prices(exchange: Exchange, day: date) -> Sequence[Cells]:
    if is_run(exchange, day):
        return list(exchange.report_store.rows(day, Report.SETTLEMENT_PRICES))
    rows = exchange.venue.settlement.published(day)
    if rows is None:
        raise not_run(exchange.venue, day)
    return rows


def _is_closed(venue: Venue, day: date) -> bool:
    return day < venue.trading_day.date or (day == venue.trading_day.date and venue.is_settled)


def _a_row_a_contract(exchange: Exchange) -> int:
    return len(exchange.venue.books)


def _open_interest(
    day: date | None, rows: Sequence[Cells], shown: Sequence[Cells]
) -> dict[str, Any]:
    """An `OpenInterestReport` as plain values, since it grows with the market.

    Each contract's figure is the published one, over all the `rows`.
    """
    lots: Counter[str] = Counter()
    for symbol, _, own_long, _, customer_long, _ in rows:
        lots[symbol] += own_long + customer_long
    names = list(ParticipantInterest.model_fields)
    return {
        "trading_day": day,
        "total": sum(lots.values()),
        "contracts": [{"symbol": symbol, "open_interest": held} for symbol, held in lots.items()],
        "participants": [dict(zip(names, row, strict=True)) for row in shown],
    }


def _investors(
    venue: Venue, period: str, rows: list[list[Any]] | None, filters: Filters, form: SheetFormat
) -> Response:
    if rows is None:
        today = venue.trading_day.date
        raise HTTPException(404, f"there is no record of {period}; the trading day is {today}")
    columns = list(InvestorVolume.model_fields)
    rows = [row for row in rows if filters.keeps_public(product=row[0])]
    if form is SheetFormat.CSV:
        content = csv_file(venue, columns, rows)
    else:
        content = to_json({"period": period, "volumes": as_objects(venue, columns, rows)})
    return answer(Spool(content), form, f"investor-volumes-{period}")


def _read_prices(body: bytes) -> dict[str, str]:
    """FastAPI would take numbers through a float, and let a repeated key hide the first."""
    try:
        pairs = json.loads(body, parse_float=Decimal, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        raise HTTPException(422, f"the body is not JSON, at character {error.pos}") from None
    except (ValueError, InvalidOperation, RecursionError):
        pairs = None
    if not isinstance(pairs, tuple) or not pairs:
        example = json.dumps(PRICES_EXAMPLE)
        raise HTTPException(422, f"the body must be a JSON object of prices, such as {example}")
    prices: dict[str, str] = {}
    for key, price in pairs:
        symbol = narrow(key)
        if len(symbol) > LONGEST_SYMBOL or not symbol.isprintable():
            raise HTTPException(422, f"{key[:LONGEST_SYMBOL]!a} is not a symbol")
        if symbol in prices:
            raise HTTPException(422, f"{symbol} is given twice")
        try:
            prices[symbol] = decimal_text(price)
        except ValueError as error:
            cause = f"the price of {symbol}: {error}"
            raise HTTPException(422, cause.encode(errors="replace").decode()) from None
    return prices
