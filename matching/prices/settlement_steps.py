"""The steps by which a rulebook finds a settlement price."""

from datetime import date
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import Final, final

from matching.prices.bars import Activity
from matching.prices.curve import Curve
from matching.prices.price_sheet import OVERRIDE, Price, PriceSheet
from matching.rulebook.contracts import Contract
from matching.rulebook.model import SettlementRule, SettlementStep
from matching.rulebook.schedule import Schedule

# `ln` and `exp` are correctly rounded, so every machine gets the same digits.
EXACT: Final = Context(prec=50, rounding=ROUND_HALF_EVEN, Emin=-999_999, Emax=999_999, traps=[])
# A spot that lies exactly between two ticks must not fall short by the last digits' error.
_SHORTER: Final = Context(prec=40, rounding=ROUND_HALF_EVEN, Emin=-999_999, Emax=999_999, traps=[])
_LARGEST_SPOT_DIGITS: Final = 30


def on_tick(contract: Contract, price: str) -> int:
    return max(contract.tick.nearest(price), 1)


def same_month(contract: Contract, product_code: str) -> str:
    return product_code + contract.symbol.removeprefix(contract.product)


def traded_prices(contract: Contract, activity: Activity, day: date) -> dict[str, str]:
    """What each step that looks at the contract's own trades would give."""
    prices = {
        SettlementStep.CLOSING_AVERAGE.value: activity.closing_average(),
        SettlementStep.LAST_TRADE.value: activity.pricing.last,
    }
    if contract.last_trading_day == day:
        prices[SettlementStep.FINAL_AVERAGE.value] = activity.pricing.day_average()
    return {step: activity.tick.text(price) for step, price in prices.items() if price is not None}


def theoretical_spot(near: str, far: str, near_days: int, far_days: int) -> str | None:
    """The near price, discounted to today at the rate that the two months imply."""
    if near_days == far_days:
        return None
    growth = EXACT.ln(EXACT.divide(Decimal(far), Decimal(near)))
    exponent = EXACT.divide(EXACT.multiply(growth, -near_days), far_days - near_days)
    spot = _SHORTER.multiply(Decimal(near), EXACT.exp(exponent))
    if not spot.is_finite() or abs(spot.adjusted()) > _LARGEST_SPOT_DIGITS:
        return None
    return format(spot, "f")


@final
class Pricing:
    """Works out a sheet's prices, each once, however many others depend on it."""

    def __init__(self, sheet: PriceSheet, schedule: Schedule) -> None:
        self._sheet: Final = sheet
        self.rules: Final = {terms.code: terms.settlement for terms in schedule.rulebook.products}
        self.months: Final = {code: schedule.contracts_on(code, sheet.day) for code in self.rules}
        self.contracts: Final[dict[str, Contract]] = {
            contract.symbol: contract for months in self.months.values() for contract in months
        }
        self._found: Final[dict[str, Price | None]] = {}  # By the steps alone.
        self._curves: Final[dict[str, dict[str, Price]]] = {}  # By product.

    def prices(self) -> dict[str, Price]:
        found = {symbol: self._price(symbol) for symbol in self.contracts}
        return {symbol: price for symbol, price in found.items() if price is not None}

    def sources(self) -> dict[str, list[str]]:
        """By symbol, the contracts of another product that its price is derived from."""
        found: dict[str, list[str]] = {}
        for symbol, contract in self.contracts.items():
            rule = self.rules[contract.product]
            found[symbol] = [month.symbol for month in self._spot_months(rule)]
            if SettlementStep.STANDARD in rule.steps:
                found[symbol].append(same_month(contract, rule.source or ""))
        return found

    def _price(self, symbol: str) -> Price | None:
        contract = self.contracts.get(symbol)
        if contract is None or not self._sheet.has_curve:
            return self._by_steps(symbol)
        code = contract.product
        if code not in self._curves:
            self._curves[code] = {}  # Products that name each other cannot loop.
            found = {month.symbol: self._by_steps(month.symbol) for month in self.months[code]}
            prices = {name: price for name, price in found.items() if price is not None}
            Curve(self._sheet, self.months[code], prices).settle(self.rules[code])
            self._curves[code] = prices
        return self._curves[code].get(symbol)

    def _by_steps(self, symbol: str) -> Price | None:
        if symbol not in self._found:
            self._found[symbol] = None  # Products that name each other cannot loop.
            if symbol in self.contracts:
                self._found[symbol] = self._find(self.contracts[symbol])
        return self._found[symbol]

    def _find(self, contract: Contract) -> Price | None:
        sheet, rule = self._sheet, self.rules[contract.product]
        override = sheet.overrides.prices.get(contract.symbol)
        if override is not None:
            return _rounded(contract, override, OVERRIDE)
        for step in rule.steps:
            price = self._try(step, rule, contract)
            if price is not None:
                return _rounded(contract, price, step.value)
            if not sheet.is_fixed:  # The step may yet give one.
                return None
        fallback = sheet.fallbacks.get(contract.symbol)
        return None if fallback is None else _rounded(contract, fallback.text, fallback.method)

    def _try(self, step: SettlementStep, rule: SettlementRule, contract: Contract) -> str | None:
        if step is SettlementStep.STANDARD:
            standard = self._price(same_month(contract, rule.source or ""))
            return None if standard is None else standard.text
        if step is SettlementStep.THEORETICAL_SPOT:
            return self._spot(rule, contract)
        if step is SettlementStep.NEAREST_MONTH:
            return self._moved_with_nearest(rule, contract)
        return self._sheet.traded.get(contract.symbol, {}).get(step.value)

    def _spot_months(self, rule: SettlementRule) -> list[Contract]:
        months = self.months.get(rule.source or "", [])
        if not rule.source_months or max(rule.source_months) > len(months):
            return []
        return [months[number - 1] for number in rule.source_months]

    def _spot(self, rule: SettlementRule, contract: Contract) -> str | None:
        months = self._spot_months(rule)
        if not months:
            return None
        near, far = months
        near_price, far_price = self._price(near.symbol), self._price(far.symbol)
        near_day, far_day, today = near.last_trading_day, far.last_trading_day, self._sheet.day
        if near_price is None or far_price is None or near_day is None or far_day is None:
            return None
        near_days, far_days = (near_day - today).days, (far_day - today).days
        spot = theoretical_spot(near_price.text, far_price.text, near_days, far_days)
        if spot is None or not self._sheet.has_curve:
            return spot
        return self._held(
            contract, spot, {near.symbol: near_price.text, far.symbol: far_price.text}
        )

    def _held(self, contract: Contract, spot: str, sources: dict[str, str]) -> str:
        """Extrapolation takes it no further than its limits, or than a source that is beyond them.
        A source outside its own limits shows that they did not bind the market that day."""
        limits = self._sheet.limits
        if contract.symbol not in limits:
            return spot
        for symbol, price in sources.items():
            ends = limits.get(symbol)
            if ends and not Decimal(ends[0]) <= Decimal(price) <= Decimal(ends[1]):
                return spot
        reach = [on_tick(contract, each) for each in [*limits[contract.symbol], *sources.values()]]
        return contract.tick.text(min(max(on_tick(contract, spot), min(reach)), max(reach)))

    def _moved_with_nearest(self, rule: SettlementRule, contract: Contract) -> str | None:
        sheet, months = self._sheet, self.months[contract.product]
        own = sheet.fallbacks.get(contract.symbol)
        if own is None:
            return None
        place = months.index(contract)
        for other in sorted(range(len(months)), key=lambda index: abs(index - place)):
            symbol = months[other].symbol
            traded, before = sheet.traded.get(symbol, {}), sheet.fallbacks.get(symbol)
            if before is None or not any(step.value in traded for step in rule.steps):
                continue
            after = self._by_steps(symbol)
            if after is None:
                continue
            change = on_tick(contract, after.text) - on_tick(contract, before.text)
            price = on_tick(contract, own.text) + change
            if contract.symbol in sheet.limits:
                low, high = [on_tick(contract, end) for end in sheet.limits[contract.symbol]]
                price = min(max(price, low), high)
            return contract.tick.text(price)
        return None


def _rounded(contract: Contract, price: str, method: str) -> Price:
    return Price(contract.tick.text(on_tick(contract, price)), method)
