"""Routes that take prices from a file, all of them or none."""

from datetime import date
from itertools import chain
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import BaseModel, Field

from gateway.admin.http.admin_gateway import Admin, AdminGateway, Reader, always_long
from gateway.admin.http.confirmation import CONFIRM
from gateway.admin.http.uploads import FILE_BODY, FileImport
from gateway.exchange.exchange import Exchange
from gateway.exchange.plausibility import implausible_figures
from gateway.imports.prices import BASE_COLUMNS, SETTLEMENT_COLUMNS, Wanted, read_prices
from matching.model.operator_actions import OverrideSettlement, SetBasePrices
from matching.query import Venue

router = APIRouter(prefix="/imports", tags=["imports"])


class PriceImport(FileImport):
    any_day: bool = Field(False, description="Take the file even if it is of another day.")
    confirm: bool = Field(False, description=CONFIRM)


class ImportedPrice(BaseModel):
    symbol: str
    price: str
    base_price: str | None = Field(description="As it was before.")


class ImportedPrices(BaseModel):
    applied: bool
    trading_day: date
    form: Literal["plain", "jpx"]
    encoding: str = Field(description="The one that the file was read in.")
    file_day: date | None = Field(description="The day that the file shows itself to be of.")
    passed_over: dict[str, int] = Field(description="Rows that set no price, by cause.")
    missing: list[str] = Field(description="Other contracts of the same products.")
    warnings: list[str]
    prices: list[ImportedPrice]


@router.post("/base-prices", openapi_extra=FILE_BODY)
async def import_base_prices(
    terms: Annotated[PriceImport, Query()], request: Request, admin: Admin
) -> ImportedPrices:
    """Set this trading day's base prices from `symbol,price` rows or JPX's file of the day before.

    Orders outside the new limits are cancelled.
    """

    def wanted(exchange: Exchange) -> Wanted:
        venue, digits = exchange.venue, exchange.config.limits.number_digits
        today, bases = venue.trading_day, _base_prices(venue)
        previous_day = venue.schedule.trading_day_at(today.starts_ns - 1).date
        months = {name: book.contract for name, book in venue.books.items() if book.legs is None}
        return Wanted(BASE_COLUMNS, months, today.date, previous_day, terms.any_day, digits, bases)

    return await _import(admin, request, terms, wanted, SetBasePrices)


@router.post("/settlement-prices/{day}", openapi_extra=FILE_BODY)
async def import_settlement_prices(
    day: date, terms: Annotated[PriceImport, Query()], request: Request, admin: Admin
) -> ImportedPrices:
    """Override a day's settlement prices from `symbol,price` rows or JPX's file of that day."""

    def wanted(exchange: Exchange) -> Wanted:
        venue, digits = exchange.venue, exchange.config.limits.number_digits
        _require_open(venue, day)
        listed = (venue.schedule.contracts_on(code, day) for code in venue.product_states)
        months = {month.symbol: month for month in chain.from_iterable(listed)}
        bases = _base_prices(venue)
        published = {symbol: price for symbol, price, _ in venue.settlement.published(day) or ()}
        products = venue.reference_data.rulebook.products
        derived = frozenset(product.code for product in products if product.settlement.source)
        return Wanted(
            SETTLEMENT_COLUMNS, months, day, day, terms.any_day, digits, bases, published, derived
        )

    return await _import(admin, request, terms, wanted, OverrideSettlement)


async def _import(
    admin: AdminGateway,
    request: Request,
    terms: PriceImport,
    wanted: Reader[Wanted],
    action: type[SetBasePrices | OverrideSettlement],
) -> ImportedPrices:
    parts = [part async for part in request.stream()]  # They are joined off the loop.
    found = await admin.read(
        lambda exchange: _preview(b"".join(parts), wanted(exchange), terms.encoding), always_long
    )
    prices: dict[str, Any] = {row.symbol: row.price for row in found.prices}
    change = action(found.trading_day, prices)
    if far := await admin.ask(lambda exchange: implausible_figures(exchange.venue, change)):
        found.warnings.append(far)
    if not prices:
        found.warnings.append("every price is as it is published, so there is nothing to set")
    elif not terms.dry_run:
        await admin.take(change, terms.reason, confirm=terms.confirm)
        found.applied = True
    return found


def _require_open(venue: Venue, day: date) -> None:
    """The engine will judge this again, but a dry run never reaches it."""
    today, final_day = venue.trading_day.date, venue.house.final_day()
    if day > today:
        raise HTTPException(409, f"trading day {day} has not begun; the trading day is {today}")
    if venue.settlement.published(day) is None:
        raise HTTPException(409, f"{day} is not a recent trading day; the trading day is {today}")
    if final_day is not None and day <= final_day:
        text = f"the daily run of {day} is over, so its settlement prices are final"
        raise HTTPException(409, text)


def _preview(content: bytes, wanted: Wanted, encoding: str | None) -> ImportedPrices:
    read = read_prices(content, wanted, encoding)
    prices = [
        ImportedPrice(symbol=symbol, price=price, base_price=wanted.base_prices.get(symbol))
        for symbol, price in read.prices.items()
        if symbol not in read.repeated
    ]
    products = {wanted.contracts[symbol].product for symbol in read.prices}
    siblings = [symbol for symbol, month in wanted.contracts.items() if month.product in products]
    return ImportedPrices(
        applied=False,
        trading_day=wanted.day,
        form=read.form,
        encoding=read.encoding,
        file_day=read.file_day,
        passed_over=read.passed_over,
        missing=[symbol for symbol in siblings if symbol not in read.prices],
        warnings=read.warnings,
        prices=prices,
    )


def _base_prices(venue: Venue) -> dict[str, str]:
    return {
        symbol: book.contract.tick.text(book.base_price)
        for symbol, book in venue.books.items()
        if book.base_price is not None
    }
