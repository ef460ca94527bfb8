"""A file of prices, checked against the contracts that it is for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from gateway.config.fields import suggest
from gateway.imports import jpx
from gateway.imports.numbers import decimal_places
from gateway.imports.price_dates import check_dates, date_place
from gateway.imports.table import Columns, Row, Table, TableError, quoted, read_any_table
from matching.rulebook.contracts import Contract

_SYMBOLS = dict.fromkeys(("contract", "銘柄"), "symbol")
_SETTLEMENTS = dict.fromkeys(("settlement_price", "settlement", "清算値段"), "price")
_BASES = dict.fromkeys(("base_price", "基準値段"), "price")
_READ = ("symbol", "price")
_WORDS = ("method",)  # Of our own CSV. It is not read, but a number there has strayed from a price.
BASE_COLUMNS = Columns(
    _READ,
    _WORDS,
    aliases=_SYMBOLS | _SETTLEMENTS | _BASES,
    allows_others=True,
)
SETTLEMENT_COLUMNS = Columns(_READ, _WORDS, _SYMBOLS | _SETTLEMENTS, allows_others=True)


@dataclass(frozen=True)
class Wanted:
    columns: Columns
    contracts: Mapping[str, Contract]
    day: date  # Of those contracts.
    file_day: date  # The day that a file of settlement prices, such as JPX's, should be of.
    any_day: bool
    most_digits: int
    base_prices: Mapping[str, str]  # Of the contracts that have one.


@dataclass
class Prices:
    form: Literal["plain", "jpx"]
    file_day: date | None = None
    prices: dict[str, str] = field(default_factory=dict)
    passed_over: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_prices(content: bytes, wanted: Wanted) -> Prices:
    """Raises `TableError` at the first fault."""
    columns, table = read_any_table(content, [jpx.COLUMNS, wanted.columns])
    return _from_jpx(table, wanted) if columns is jpx.COLUMNS else _from_plain(table, wanted)


def _from_plain(table: Table, wanted: Wanted) -> Prices:
    by_capitals = {symbol.upper(): symbol for symbol in wanted.contracts}
    place = table.places["symbol"]
    table.refuse_rows_above("symbol", lambda title: title.cell(place).upper() in by_capitals)
    day, dates, warnings = None, date_place(table), list[str]()
    if dates is not None:  # First, as another day's symbols may not be listed.
        day, warnings = check_dates(table, dates, _days(table, wanted), any_day=wanted.any_day)
    rows = []
    for row in table.rows:
        typed = row.required("symbol")
        symbol = typed if typed in wanted.contracts else by_capitals.get(typed.upper())
        if symbol is None:
            raise row.fault("symbol", f"{quoted(typed)} {_not_a_contract(row, typed, wanted)}")
        rows.append((symbol, row))
    read = [dates, *(table.places[column] for column in _READ)]
    unread = [quoted(at) for place, at in enumerate(table.headings) if at and place not in read]
    if unread:
        warnings.append(f"these columns were not read: {', '.join(unread[:20])}")
    return Prices("plain", day, _prices(rows, "symbol", "price", wanted), warnings=warnings)


def _days(table: Table, wanted: Wanted) -> set[date]:
    """A day's base prices are the settlement prices of the day before. "price" may be either."""
    heading = table.headings[table.places["price"]]
    if Columns(list(_SETTLEMENTS)).name_of(heading):
        return {wanted.file_day}
    return {wanted.day} if Columns(list(_BASES)).name_of(heading) else {wanted.file_day, wanted.day}


def _not_a_contract(row: Row, typed: str, wanted: Wanted) -> str:
    if row.reads_as_footer("symbol"):
        return "reads as a footer; remove it"
    for contract in wanted.contracts.values():
        if contract.product.upper() == typed.upper():
            return f"is a product; give a row for each of its months, such as {contract.symbol}"
    return f"is not a contract of {wanted.day}; {suggest(typed, wanted.contracts)}"


def _from_jpx(table: Table, wanted: Wanted) -> Prices:
    futures = jpx.read_futures(table, {at.product for at in wanted.contracts.values()})
    warnings = []
    if futures.day is None:
        warnings.append("nothing in the file shows which day it is of")
    elif futures.day != wanted.file_day:
        text = (
            f"the file's days until maturity show it to be of {futures.day}, not {wanted.file_day}"
        )
        if not wanted.any_day:
            raise TableError(f"{text}; use that day's file, or set any_day to take this one")
        warnings.append(text)
    listed = [(symbol, row) for symbol, row in futures.rows if symbol in wanted.contracts]
    if not listed:
        raise TableError(f"none of the file's contracts is listed on {wanted.day}")
    if unlisted := len(futures.rows) - len(listed):
        futures.passed_over["months_not_listed"] = unlisted
    prices = _prices(listed, jpx.NAME, jpx.PRICE, wanted)
    return Prices("jpx", futures.day, prices, dict(futures.passed_over), warnings)


def _prices(
    rows: list[tuple[str, Row]], naming: str, column: str, wanted: Wanted
) -> dict[str, str]:
    prices: dict[str, str] = {}
    lines: dict[str, int] = {}
    decimals = max(decimal_places(wanted.contracts[symbol].tick.size) for symbol, _ in rows)
    for symbol, row in rows:
        if symbol in lines:
            raise row.fault(naming, f"{symbol} is also in row {lines[symbol]}; keep one")
        tick, base_price = wanted.contracts[symbol].tick, wanted.base_prices.get(symbol)
        is_whole = decimal_places(tick.size) == 0
        price = row.number(column, decimals, is_whole=is_whole, near=base_price)
        if sum(map(str.isdigit, price)) > wanted.most_digits:
            cause = f"is over the limit of {wanted.most_digits} digits (number_digits)"
            raise row.fault(column, cause)
        ticks = tick.count(price)
        if ticks is None:
            raise row.fault(column, f"{price} is not a multiple of {symbol}'s tick, {tick.size}")
        if ticks <= 0:
            raise row.fault(column, f"{price} is not above zero")
        prices[symbol], lines[symbol] = price, row.line
    return prices
