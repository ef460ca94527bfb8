"""Daily settlement prices, and the base prices that follow from them."""

from datetime import date
from typing import Any, Final, final

from matching.base.rejects import Reject
from matching.book.contract_book import ContractBook
from matching.book.price_limits import ends_of
from matching.model.reference_data import ReferenceData
from matching.prices.price_sheet import BASE, PREVIOUS, Price, PriceSheet, restore_sheet
from matching.prices.settlement_steps import Pricing, on_tick, same_month, traded_prices
from matching.prices.statistics import Statistics
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Schedule, TradingDay
from matching.rulebook.ticks import Tick

DAYS_KEPT: Final = 10  # Some rules look back a few days. Older prices are only in the reports.


@final
class Settlement:
    def __init__(self) -> None:
        # Today's comes last. Before it is yesterday's, which may still await its daily run.
        self._sheets: list[PriceSheet] = []
        # Earlier days' rows as tab-separated lines, by ISO date. No cell holds a tab or a line end.
        self._archive: dict[str, str] = {}
        # Each product's last settled contracts, with their prices as today began.
        self._carried: dict[str, dict[str, str | None]] = {}
        self._set_bases: dict[str, str] = {}  # The operator's.

    def adopt(self, reference_data: ReferenceData, schedule: Schedule, day: TradingDay) -> None:
        """Called first of all, and whenever any of these is replaced. It keeps what is stored."""
        self._reference_data = reference_data
        self._schedule = schedule
        self._products = {product.code: product for product in reference_data.rulebook.products}
        if self._sheets:
            self._rework_today()
        else:
            self._sheets.append(PriceSheet(day.date))

    def base_price(self, contract: Contract) -> int | None:
        """This trading day's. The configured one serves only where nothing else gives one."""
        symbol, code = contract.symbol, contract.product
        standard = self._products[code].base_from or code
        standard_symbol = same_month(contract, standard)
        price = (
            self._set_bases.get(symbol)
            or self._set_bases.get(standard_symbol)
            or self._previous(standard, standard_symbol)
            or self._previous(code, symbol)
            or self._configured_price(code, symbol)
            or self._configured_price(standard, standard_symbol)
        )
        return None if price is None else on_tick(contract, price)

    def set_base_price(self, contract: Contract, price: int) -> None:
        """The operator's, for this trading day."""
        self._set_bases[contract.symbol] = contract.tick.text(price)
        self._rework_today()

    def price(self, day: date, contract: Contract) -> int | None:
        """The settlement price in ticks, once it is fixed."""
        sheet = self._sheet(day)
        if sheet is not None:
            return _fixed_price(sheet, contract)
        prices = {symbol: text for symbol, text, _ in self._archived(day) or []}
        return on_tick(contract, prices[contract.symbol]) if contract.symbol in prices else None

    def limits(self, day: date, contract: Contract) -> tuple[int, int] | None:
        """The price limits as that day closed."""
        sheet = self._sheet(day)
        ends = None if sheet is None else sheet.limits.get(contract.symbol)
        return None if ends is None else (on_tick(contract, ends[0]), on_tick(contract, ends[1]))

    def latest(self, contract: Contract) -> int | None:
        """Today's settlement price once it is fixed, and until then the previous day's."""
        for sheet in reversed(self._sheets):
            price = _fixed_price(sheet, contract)
            if price is not None:
                return price
        return None

    def published(self, day: date) -> list[list[str]] | None:
        """Symbol, price and method. Before the close, only what the overrides decide."""
        sheet = self._sheet(day)
        return self._archived(day) if sheet is None else sheet.rows()

    def fix(self, statistics: Statistics, books: dict[str, ContractBook]) -> None:
        """The last day session has closed. It comes again if the operator reopens the day."""
        sheet = self._sheets[-1]
        sheet.is_fixed, sheet.traded, sheet.limits = True, {}, {}
        for symbol, contract in Pricing(sheet, self._schedule).contracts.items():
            activity = statistics.activity(sheet.day, symbol)
            if activity is not None:
                sheet.traded[symbol] = traded_prices(contract, activity, sheet.day)
            ends = ends_of(books[symbol].limits) if symbol in books else None
            if ends is not None:
                sheet.limits[symbol] = [contract.tick.text(ends[0]), contract.tick.text(ends[1])]
        self._rework_today()

    def override(self, day: date, prices: dict[str, str], final_day: date | None) -> None:
        """Set all these prices or none. `final_day` is the latest run."""
        sheet, current = self._sheet(day), self._sheets[-1].day
        if day > current:
            raise Reject(f"trading day {day} has not begun; the trading day is {current}")
        if sheet is None and self._archived(day) is None:
            raise Reject(f"{day} is not a recent trading day; the trading day is {current}")
        if sheet is None or (final_day is not None and day <= final_day):
            raise Reject(f"the daily run of {day} is over, so its settlement prices are final")
        if not prices:
            raise Reject("no settlement price is given")
        pricing = Pricing(sheet, self._schedule)
        for symbol in sorted(prices):
            _check_price(pricing.contracts.get(symbol), symbol, prices[symbol], day)
        sheet.overrides.update(prices)
        sheet.prices.update(pricing.prices())

    def start_day(self, day: TradingDay) -> None:
        ended = self._sheets[-1]
        settled = {symbol: price.text for symbol, price in ended.prices.items()}
        for code in self._products:
            symbols = [month.symbol for month in self._schedule.contracts_on(code, ended.day)]
            if symbols:
                self._carried[code] = {symbol: settled.get(symbol) for symbol in symbols}
        self._set_bases = {}
        # A new calendar may have put the day back, so that a sheet is of no earlier day.
        for sheet in self._sheets[:-1]:
            if sheet.day < day.date:
                self._add_to_archive(sheet)
        self._sheets = [ended] if ended.day < day.date else []
        self._sheets.append(PriceSheet(day.date))

    def export(self) -> Any:
        carried = self._carried
        return {
            "sheets": [sheet.export() for sheet in self._sheets],
            "archive": dict(sorted(self._archive.items())),
            "carried": {code: dict(sorted(carried[code].items())) for code in sorted(carried)},
            "set_bases": dict(sorted(self._set_bases.items())),
        }

    def restore(self, state: Any) -> None:
        """Called after `adopt`."""
        self._sheets = [restore_sheet(sheet) for sheet in state["sheets"]]
        self._archive = dict(state["archive"])
        self._carried = {code: dict(prices) for code, prices in state["carried"].items()}
        self._set_bases = dict(state["set_bases"])

    def _sheet(self, day: date) -> PriceSheet | None:
        return next((sheet for sheet in self._sheets if sheet.day == day), None)

    def _add_to_archive(self, sheet: PriceSheet) -> None:
        self._archive[sheet.day.isoformat()] = "\n".join(["\t".join(row) for row in sheet.rows()])
        if len(self._archive) > DAYS_KEPT:
            del self._archive[min(self._archive)]

    def _archived(self, day: date) -> list[list[str]] | None:
        table = self._archive.get(day.isoformat())
        return None if table is None else [line.split("\t") for line in table.split("\n") if line]

    def _rework_today(self) -> None:
        """A contract's first settlement price may be its base, which can change until the roll."""
        sheet = self._sheets[-1]
        if not (sheet.is_fixed or sheet.overrides):
            return
        pricing = Pricing(sheet, self._schedule)
        if sheet.is_fixed:
            found = {symbol: self._fallback(month) for symbol, month in pricing.contracts.items()}
            sheet.fallbacks = {symbol: price for symbol, price in found.items() if price}
        sheet.prices = pricing.prices()

    def _fallback(self, contract: Contract) -> Price | None:
        previous = self._previous(contract.product, contract.symbol)
        if previous is not None:
            return Price(previous, PREVIOUS)
        base = self.base_price(contract)
        return None if base is None else Price(contract.tick.text(base), BASE)

    def _previous(self, code: str, symbol: str) -> str | None:
        """The previous trading day's settlement price; for a new month, the month before's."""
        carried = self._carried.get(code, {})
        if symbol in carried:
            return carried[symbol]
        earlier = [other for other in carried if other < symbol]
        return carried[max(earlier)] if earlier else None

    def _configured_price(self, code: str, symbol: str) -> str | None:
        """On its own product's tick, even for a mini whose tick is finer."""
        prices = self._reference_data.base_prices
        price = prices.get(symbol) or prices.get(code)
        if price is None:
            return None
        tick = Tick(self._products[code].tick)
        return tick.text(max(tick.nearest(price), 1))


def _fixed_price(sheet: PriceSheet, contract: Contract) -> int | None:
    price = sheet.prices.get(contract.symbol)
    return on_tick(contract, price.text) if sheet.is_fixed and price is not None else None


def _check_price(contract: Contract | None, symbol: str, price: str, day: date) -> None:
    if contract is None:
        raise Reject(f"{symbol} is not a contract that is settled on {day}")
    try:
        ticks = contract.tick.count(price)
    except ValueError:
        raise Reject(f"the price of {symbol}, {price!r}, is not a plain decimal number") from None
    subject = f"the price of {symbol}, {price},"
    if ticks is None:
        raise Reject(f"{subject} is not a multiple of its tick, {contract.tick.size}")
    if ticks <= 0:
        raise Reject(f"{subject} must be above zero")
