"""Daily settlement prices, and the base prices that follow from them."""

from datetime import date
from typing import Any, Final, final

from matching.base.rejects import Reject
from matching.book.contract_book import ContractBook
from matching.book.price_limits import ends_of
from matching.model.reference_data import ReferenceData
from matching.prices.closing_quotes import least_quote_lots
from matching.prices.price_sheet import BASE, PREVIOUS, Price, PriceSheet, restore_sheet
from matching.prices.set_prices import SetPrices
from matching.prices.settlement_steps import Pricing, on_tick, same_month, traded_prices
from matching.prices.statistics import Statistics
from matching.rulebook.contracts import Contract
from matching.rulebook.model import SettlementRule, SettlementStep
from matching.rulebook.schedule import Schedule, TradingDay
from matching.rulebook.ticks import Tick

DAYS_KEPT: Final = 10  # Some rules look back a few days. Older prices are only in the reports.
# The methods of a price that neither trades of its own nor the operator have decided.
IDLE: Final = (SettlementStep.NEAREST_MONTH.value, PREVIOUS, BASE)


@final
class Settlement:
    def __init__(self) -> None:
        # Today's comes last. Before it is yesterday's, which may still await its daily run.
        self._sheets: list[PriceSheet] = []
        # Earlier days' rows as tab-separated lines, by ISO date. No cell holds a tab or a line end.
        self._archive: dict[str, str] = {}
        # Each product's last settled contracts, with their prices of that day.
        self._carried: dict[str, dict[str, str | None]] = {}
        self._set_bases = SetPrices()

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
        standard = self._products[contract.product].base_from or contract.product
        price = (
            self._set_bases.prices.get(contract.symbol)
            or self._set_bases.prices.get(same_month(contract, standard))
            or self.market_base_price(contract)
        )
        return None if price is None else on_tick(contract, price)

    def market_base_price(self, contract: Contract) -> str | None:
        """What it would be had the operator set none today."""
        symbol, code = contract.symbol, contract.product
        standard = self._products[code].base_from or code
        standard_symbol = same_month(contract, standard)
        return (
            self._previous(standard, standard_symbol)
            or self._previous(code, symbol)
            or self._configured_price(code, symbol)
            or self._configured_price(standard, standard_symbol)
        )

    def set_base_prices(
        self, prices: dict[Contract, int], ties: bool, final_day: date | None
    ) -> None:
        """The operator's, for this trading day. With `ties`, as `SetPrices` describes."""
        texts: dict[str, str | None] = {
            contract.symbol: contract.tick.text(price) for contract, price in prices.items()
        }
        sheet = self._sheets[-1]
        sheet.has_late_base = sheet.has_curve and final_day == sheet.day
        self._set_bases.update(texts, self._base_sources() if ties else {})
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

    def market_prices(self, day: date) -> dict[str, str]:
        """By symbol: what the close would have fixed with no override. It changes nothing."""
        kept = self._sheet(day)
        if kept is None or not kept.is_fixed:
            return {}
        sheet = restore_sheet(kept.export())
        sheet.overrides.prices.clear()
        prices = Pricing(sheet, self._schedule).prices()
        return {symbol: price.text for symbol, price in prices.items()}

    def quote_lots(self, code: str, statistics: Statistics) -> int:
        """The least that counts as a closing quote today. Ask only once the product has closed."""
        sheet = self._sheets[-1]
        months = self._schedule.contracts_on(code, sheet.day)
        return _quote_lots(sheet, code, self._products[code].settlement, statistics, months)

    def note_quotes(self, symbol: str, quotes: dict[str, str]) -> None:
        """As the month's last session of the day closes, before its orders expire."""
        self._sheets[-1].quotes.pop(symbol, None)
        if quotes:
            self._sheets[-1].quotes[symbol] = quotes

    def quotes(self, day: date) -> dict[str, dict[str, str]]:
        sheet = self._sheet(day)
        return {} if sheet is None else sheet.quotes

    def fix(self, statistics: Statistics, books: dict[str, ContractBook], has_curve: bool) -> None:
        """The last day session has closed. It comes again if the operator reopens the day."""
        sheet = self._sheets[-1]
        sheet.is_fixed, sheet.traded, sheet.limits = True, {}, {}
        sheet.has_curve, pricing = has_curve, Pricing(sheet, self._schedule)
        _note_times(sheet, pricing, statistics)
        for symbol, contract in pricing.contracts.items():
            _note_trades(sheet, contract, statistics)
            ends = ends_of(books[symbol].limits) if symbol in books else None
            if ends is not None:
                sheet.limits[symbol] = [contract.tick.text(ends[0]), contract.tick.text(ends[1])]
        self._rework_today()

    def provisional(self, statistics: Statistics) -> dict[str, str]:
        """By symbol: the prices that a close at this moment would fix. It changes nothing."""
        sheet = restore_sheet(self._sheets[-1].export())
        sheet.is_fixed, sheet.has_curve, sheet.traded = True, True, {}
        pricing = Pricing(sheet, self._schedule)
        _note_times(sheet, pricing, statistics)
        for symbol, contract in pricing.contracts.items():
            _note_trades(sheet, contract, statistics)
            fallback = self._fallback(sheet, contract)
            if fallback is not None:
                sheet.fallbacks[symbol] = fallback
        return {symbol: price.text for symbol, price in pricing.prices().items()}

    def follow_trades(self, day: date, months: list[Contract], statistics: Statistics) -> None:
        """These months' trades have changed, on a day that has not been run."""
        sheet = self._sheet(day)
        if sheet is not None and sheet.is_fixed:
            for contract in months:
                _note_trades(sheet, contract, statistics)
            pricing = Pricing(sheet, self._schedule)
            _note_times(sheet, pricing, statistics)
            _reprice(sheet, pricing)

    def upgrade(self, day: date) -> None:
        """Before `follow_trades` is given every month that has any."""
        sheet = self._sheet(day)
        if sheet is not None:
            sheet.traded, sheet.has_curve = {}, sheet.is_fixed

    def override(
        self, day: date, prices: dict[str, str | None], final_day: date | None, ties: bool
    ) -> None:
        """Set all these prices or none, where None withdraws one. `final_day` is the latest run."""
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
        checked: dict[str, str | None] = {}
        for symbol in sorted(prices):
            contract, price = pricing.contracts.get(symbol), prices[symbol]
            if contract is None:
                raise Reject(f"{symbol} is not a contract that is settled on {day}")
            if price is None and symbol not in sheet.overrides.prices:
                raise Reject(f"{symbol} has no override on {day} to withdraw")
            checked[symbol] = None if price is None else _checked_price(contract, price)
        sheet.overrides.update(checked, pricing.sources() if ties else {})
        _reprice(sheet, pricing)

    def tie_set_prices(self, day: date) -> None:
        """Take the prices set so far as having come together, for want of any record."""
        sheet = self._sheet(day)
        if sheet is not None:
            sheet.overrides.tie_all(Pricing(sheet, self._schedule).sources())
        if sheet is self._sheets[-1]:
            self._set_bases.tie_all(self._base_sources())

    def carry_again(self) -> None:
        """The previous day's prices have changed since the roll."""
        for sheet in self._sheets[:-1]:
            self._carry(sheet)
        self._rework_today()

    def note_ladder_step(self, code: str, step: int) -> None:
        self._sheets[-1].ladder_steps[code] = step

    def previous_ladder_step(self, code: str) -> tuple[date, int] | None:
        """The previous trading day, and the product's step on it."""
        sheet = self._sheets[0]
        step = sheet.ladder_steps.get(code)
        return None if step is None else (sheet.day, step)

    def own_price(self, day: date, contract: Contract) -> int | None:
        """The settlement price, unless the month only followed another or stood still."""
        sheet = self._sheet(day)
        price = None if sheet is None else sheet.prices.get(contract.symbol)
        return None if price is None or price.method in IDLE else on_tick(contract, price.text)

    def start_day(self, day: TradingDay) -> None:
        ended = self._sheets[-1]
        self._carry(ended)
        self._set_bases = SetPrices()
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
            "set_bases": self._set_bases.export_prices(),
            "set_base_ties": self._set_bases.export_ties(),
        }

    def restore(self, state: Any) -> None:
        """Called after `adopt`."""
        self._sheets = [restore_sheet(sheet) for sheet in state["sheets"]]
        self._archive = dict(state["archive"])
        self._carried = {code: dict(prices) for code, prices in state["carried"].items()}
        self._set_bases.restore(state["set_bases"], state.get("set_base_ties", {}))

    def _sheet(self, day: date) -> PriceSheet | None:
        return next((sheet for sheet in self._sheets if sheet.day == day), None)

    def _carry(self, sheet: PriceSheet) -> None:
        settled = {symbol: price.text for symbol, price in sheet.prices.items()}
        for code in self._products:
            symbols = [month.symbol for month in self._schedule.contracts_on(code, sheet.day)]
            if symbols:
                self._carried[code] = {symbol: settled.get(symbol) for symbol in symbols}

    def _base_sources(self) -> dict[str, list[str]]:
        return {
            month.symbol: [same_month(month, product.base_from)]
            for code, product in self._products.items()
            if product.base_from is not None
            for month in self._schedule.contracts_on(code, self._sheets[-1].day)
        }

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
        if not (sheet.is_fixed or sheet.overrides.prices):
            return
        pricing = Pricing(sheet, self._schedule)
        if sheet.is_fixed:
            months = pricing.contracts
            found = {symbol: self._fallback(sheet, month) for symbol, month in months.items()}
            sheet.fallbacks = {symbol: price for symbol, price in found.items() if price}
        sheet.prices = pricing.prices()

    def _fallback(self, sheet: PriceSheet, contract: Contract) -> Price | None:
        """The base price in force. Logic 1 put the previous price first."""
        previous = self._previous(contract.product, contract.symbol)
        if previous is not None and sheet.has_late_base:  # The price is final.
            return sheet.fallbacks.get(contract.symbol)
        base = self.base_price(contract)
        if previous is not None and (not sheet.has_curve or on_tick(contract, previous) == base):
            return Price(previous, PREVIOUS)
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


def _note_trades(sheet: PriceSheet, contract: Contract, statistics: Statistics) -> None:
    activity = statistics.activity(sheet.day, contract.symbol)
    if activity is None:
        sheet.traded.pop(contract.symbol, None)
    else:
        sheet.traded[contract.symbol] = traded_prices(contract, activity, sheet.day)


def _note_times(sheet: PriceSheet, pricing: Pricing, statistics: Statistics) -> None:
    sheet.last_minutes, sheet.beside = {}, {}
    if not sheet.has_curve:
        return
    for code, months in pricing.months.items():
        found = {month.symbol: statistics.activity(sheet.day, month.symbol) for month in months}
        traded = {symbol: activity for symbol, activity in found.items() if activity is not None}
        rule = pricing.rules[code]
        enough = _quote_lots(sheet, code, rule, statistics, months)
        for symbol, activity in traded.items():
            minute = activity.pricing.last_minute
            if minute is None:
                continue
            sheet.last_minutes[symbol], sheet.beside[symbol] = minute, {}
            until = minute + rule.stale_minutes
            for name, other in traded.items():
                if other.pricing.lots_after(until) >= max(min(activity.pricing.lots(), enough), 1):
                    price = other.pricing.price_near(minute, until)
                    sheet.beside[symbol][name] = "" if price is None else other.tick.text(price)


def _quote_lots(
    sheet: PriceSheet,
    code: str,
    rule: SettlementRule,
    statistics: Statistics,
    months: list[Contract],
) -> int:
    """It is noted, because open interest is counted again once the day has closed."""
    if code not in sheet.quote_lots:
        sheet.quote_lots[code] = least_quote_lots(rule, statistics, months)
    return sheet.quote_lots[code]


def _reprice(sheet: PriceSheet, pricing: Pricing) -> None:
    """A contract that has left the rulebook since the close keeps its price."""
    kept = {name: price for name, price in sheet.prices.items() if name not in pricing.contracts}
    sheet.prices = kept | pricing.prices()


def _checked_price(contract: Contract, price: str) -> str:
    symbol = contract.symbol
    try:
        ticks = contract.tick.count(price)
    except ValueError:
        raise Reject(f"the price of {symbol}, {price!r}, is not a plain decimal number") from None
    subject = f"the price of {symbol}, {price},"
    if ticks is None:
        raise Reject(f"{subject} is not a multiple of its tick, {contract.tick.size}")
    if ticks <= 0:
        raise Reject(f"{subject} must be above zero")
    return contract.tick.text(ticks)
