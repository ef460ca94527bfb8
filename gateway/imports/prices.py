"""A file of prices, checked against the contracts that it is for."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import product
from typing import Literal

from gateway.imports import jpx
from gateway.imports.numbers import decimal_places, is_near
from gateway.imports.table import Columns, CsvRow, CsvTable, TableError, quoted, read_table
from gateway.parsing.dates import parse_day, parse_moment
from gateway.parsing.fields import suggest
from matching.rulebook.contracts import Contract

_SYMBOLS = dict.fromkeys(("contract", "銘柄"), "symbol")
_SETTLEMENTS = dict.fromkeys(("settlement_price", "settlement", "清算値段"), "price")
_BASES = dict.fromkeys(("base_price", "基準値段"), "price")
_READ = ("symbol", "price")
_OURS = ("method",)  # Of our own CSV.
BASE_COLUMNS = Columns(_READ, _OURS, _SYMBOLS | _SETTLEMENTS | _BASES, allows_others=True)
SETTLEMENT_COLUMNS = Columns(_READ, _OURS, _SYMBOLS | _SETTLEMENTS, allows_others=True)
_ENGLISH = ("day", "trading_day", "trading_date", "trade_date", "business_date")
_JAPANESE = ("日付", "年月日", "取引日", "営業日")
_DATES = Columns(("date",), aliases=dict.fromkeys((*_ENGLISH, *_JAPANESE), "date"))


@dataclass(frozen=True)
class Wanted:
    columns: Columns
    contracts: Mapping[str, Contract]
    day: date  # Of those contracts.
    file_day: date  # The day that a file of settlement prices, such as JPX's, should be of.
    any_day: bool
    most_digits: int
    base_prices: Mapping[str, str]  # Of the contracts that have one.
    published: Mapping[str, str] = field(default_factory=dict)  # The settlement prices so far.
    derived: frozenset[str] = frozenset()  # The products that are priced from another.


@dataclass
class Prices:
    form: Literal["plain", "jpx"]
    encoding: str
    file_day: date | None = None
    prices: dict[str, str] = field(default_factory=dict)
    repeated: set[str] = field(default_factory=set)  # Those of `prices` that are not to be set.
    passed_over: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_prices(content: bytes, wanted: Wanted, encoding: str | None = None) -> Prices:
    """Raises `TableError` at the first fault."""
    table = read_table(content, jpx.COLUMNS, wanted.columns, encoding=encoding)
    return _from_jpx(table, wanted) if table.columns is jpx.COLUMNS else _from_plain(table, wanted)


def _from_plain(table: CsvTable, wanted: Wanted) -> Prices:
    by_capitals = {symbol.upper(): symbol for symbol in wanted.contracts}
    place = table.places["symbol"]
    table.refuse_rows_above("symbol", lambda title: title.cell(place).upper() in by_capitals)
    dates = next((place for place, name in enumerate(table.headings) if _DATES.name_of(name)), None)
    day, warnings = None, list[str]()
    if dates is not None:  # First, as another day's symbols may not be listed.
        day, warnings = _check_dates(table, dates, wanted)
    rows = []
    for row in table.rows:
        typed = row.required("symbol")
        symbol = typed if typed in wanted.contracts else by_capitals.get(typed.upper())
        if symbol is None:
            raise row.fault("symbol", f"{quoted(typed)} {_not_a_contract(row, typed, wanted)}")
        rows.append((symbol, row))
    read = [dates, *(table.places[column] for column in _READ)]
    unread = [place for place, name in enumerate(table.headings) if name and place not in read]
    before_price = [place for place in unread if place < table.places["price"]]
    for row, place in product(table.rows, before_price):
        row.refuse_cut_text(place)  # It would move the price along.
    if unused := [place for place in unread if place != table.places.get("method")]:
        names = ", ".join(quoted(table.headings[place]) for place in unused[:20])
        warnings.append(f"these columns were not read: {names}")
    prices = _prices(rows, "symbol", "price", wanted)
    repeated = _repeated(prices, wanted, is_export="method" in table.places)
    passed_over = {"unchanged": len(repeated)} if repeated else {}
    return Prices("plain", table.encoding, day, prices, repeated, passed_over, warnings)


def _repeated(prices: dict[str, str], wanted: Wanted, *, is_export: bool) -> set[str]:
    """The rows that would only pin a published price against the changes beside them.

    In a list that is not our own export, a standard month's row is meant as it stands.
    """
    same = {
        symbol
        for symbol, price in prices.items()
        if symbol in wanted.published and Decimal(price) == Decimal(wanted.published[symbol])
    }
    if is_export:
        return same
    derived = {symbol for symbol in same if wanted.contracts[symbol].product in wanted.derived}
    return derived if len(same) < len(prices) else set()


def _check_dates(table: CsvTable, place: int, wanted: Wanted) -> tuple[date | None, list[str]]:
    """The file's day if it has just one, and warnings. Raises `TableError` at another day."""
    days = _days(table, wanted)
    first_rows = {row.cell(place): row for row in reversed(table.rows) if row.cell(place)}
    found: set[date] = set()
    warnings: dict[str, str] = {}  # One of each kind is enough.
    for typed, row in sorted(first_rows.items(), key=lambda item: item[1].line):
        try:
            day = _day_of(typed)
        except ValueError as error:
            # The prices are clear all the same, so this is no reason to refuse them.
            doubt = row.fault(table.headings[place], f"was not checked, as {quoted(typed)} {error}")
            warnings.setdefault("unread", str(doubt))
            continue
        found.add(day)
        if day not in days:
            cause = f"is of {day}, not {' or '.join(map(str, sorted(days)))}"
            if not wanted.any_day:
                fix = "give only that day's rows, or set any_day to take these"
                raise row.fault(table.headings[place], f"{cause}; {fix}")
            warnings.setdefault("other", str(row.fault(table.headings[place], cause)))
    return found.pop() if len(found) == 1 else None, list(warnings.values())


def _day_of(typed: str) -> date:
    with suppress(ValueError):
        return parse_moment(typed).date()
    return parse_day(typed)


def _days(table: CsvTable, wanted: Wanted) -> set[date]:
    """A day's base prices are the settlement prices of the day before. "price" may be either."""
    heading = table.headings[table.places["price"]]
    if Columns(list(_SETTLEMENTS)).name_of(heading):
        return {wanted.file_day}
    return {wanted.day} if Columns(list(_BASES)).name_of(heading) else {wanted.file_day, wanted.day}


def _not_a_contract(row: CsvRow, typed: str, wanted: Wanted) -> str:
    if row.reads_as_footer("symbol"):
        return "reads as a footer; remove it"
    for contract in wanted.contracts.values():
        if contract.product.upper() == typed.upper():
            return f"is a product; give a row for each of its months, such as {contract.symbol}"
    return f"is not a contract of {wanted.day}; {suggest(typed, wanted.contracts)}"


def _from_jpx(table: CsvTable, wanted: Wanted) -> Prices:
    futures = jpx.read_futures(table, {contract.product for contract in wanted.contracts.values()})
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
    passed_over = dict(futures.passed_over)
    return Prices("jpx", table.encoding, futures.day, prices, set(), passed_over, warnings)


def _prices(
    rows: list[tuple[str, CsvRow]], naming: str, column: str, wanted: Wanted
) -> dict[str, str]:
    prices: dict[str, str] = {}
    lines: dict[str, int] = {}
    for symbol, row in rows:
        if symbol in lines:
            raise row.fault(naming, f"{symbol} is also in row {lines[symbol]}; keep one")
        tick, base_price = wanted.contracts[symbol].tick, wanted.base_prices.get(symbol)
        price = row.number(column, decimal_places(tick.size))
        if base_price and not is_near(price, base_price):  # It may be part of a number.
            row.refuse_split_number(column, range(row.table.places[column] + 1), decimals=0)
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
