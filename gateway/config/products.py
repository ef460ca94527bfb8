"""Checks the products and contracts that the file names against its rulebook."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from gateway.parsing.fields import decimal_text, narrow, refuse_two_readings, suggest, usual_marks
from gateway.parsing.toml_file import key_path, shown
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.schedule import Schedule
from matching.rulebook.ticks import Tick

_FORTNIGHT_NS = 14 * 86_400 * SECOND_NS
# A contract trades for a month at least, and ends within about a year of the month it is named for.
_FORTNIGHTS_AROUND = sorted(range(-30, 31), key=abs)

_MONTH_SYMBOL = re.compile(r"(?P<code>.+)-(?P<year>[1-9][0-9]{3})(?P<month>0[1-9]|1[0-2])")


class ProductNames:
    """Finds the rulebook's code for a name, adding to `faults` those that it does not know."""

    def __init__(self, schedule: Schedule, faults: list[str]) -> None:
        self.rulebook = schedule.rulebook
        self._schedule = schedule
        self._faults = faults
        self._products = {product.code: product for product in self.rulebook.products}
        self._code_by_folded = {code.casefold(): code for code in self._products}

    def base_prices(self, typed: Mapping[str, str]) -> dict[str, str]:
        prices: dict[str, str] = {}
        has_points = any("." in price for price in typed.values())
        for name, price in typed.items():
            try:
                symbol, code = self._contract(narrow(name))
                _require_new(symbol, prices)
                tick = self._products[code].tick
                marks = usual_marks(price, len(tick.partition(".")[2]))
                # Whoever writes 160.1 means thousands by a comma.
                refuse_two_readings(price, marks + ("," if has_points else ""))
                prices[symbol] = decimal_text(price)
                _require_on_tick(prices[symbol], Tick(tick))
            except ValueError as error:
                self._faults.append(f"{key_path('base_prices', name)} = {shown(price)}: {error}")
        return prices

    def position_limits(self, heading: str, index: int, typed: Mapping[str, int]) -> dict[str, int]:
        limits: dict[str, int] = {}
        for name, lots in typed.items():
            try:
                code = self._code(narrow(name))
                _require_new(code, limits)
                limits[code] = lots
            except ValueError as error:
                where = key_path(heading, index, "position_limits", name)
                self._faults.append(f"{where}: {error}")
        return limits

    def _code(self, name: str) -> str:
        code = self._code_by_folded.get(name.casefold())
        if code is None:
            nearest = suggest(name, self._products)
            raise ValueError(f"is not a product of the {self.rulebook.name} rulebook; {nearest}")
        return code

    def _contract(self, name: str) -> tuple[str, str]:
        """The product code or symbol that is meant, and its product's code."""
        found = _MONTH_SYMBOL.fullmatch(name)
        if not found or name.casefold() in self._code_by_folded:
            if name.rpartition("-")[0] in self._products and name not in self._products:
                raise ValueError("must be a product code, or a symbol that ends in -YYYYMM")
            code = self._code(name)
            return code, code
        code = self._code(found["code"])
        if self._products[code].listing is None:
            raise ValueError(f"{code} has no contract months; write {shown(code)}")
        symbol = f"{code}-{found['year']}{found['month']}"
        month = datetime(int(found["year"]), int(found["month"]), 1, tzinfo=UTC)
        if symbol not in self._symbols_around(code, int(month.timestamp()) * SECOND_NS):
            raise ValueError(f"{code} never lists that month; `zaraba contracts` shows its months")
        return symbol, code

    def _symbols_around(self, code: str, time_ns: int) -> Iterator[str]:
        # Not only today's months: a file must still load once a month that it names has expired.
        schedule = self._schedule
        for fortnights in _FORTNIGHTS_AROUND:
            probe_ns = time_ns + fortnights * _FORTNIGHT_NS
            probe_ns = min(max(probe_ns, schedule.first_ns), schedule.last_ns)
            yield from (contract.symbol for contract in schedule.contracts_at(code, probe_ns))


def _require_new(name: str, seen: Mapping[str, object]) -> None:
    if name in seen:
        raise ValueError(f"{name} is given twice, in different spellings; keep one")


def _require_on_tick(price: str, tick: Tick) -> None:
    if price == "0" or price.startswith("-"):
        raise ValueError("must be above zero")
    if tick.count(price) is None:
        below = tick.floor(price)
        choices = " or ".join(tick.text(ticks) for ticks in (below, below + 1) if ticks)
        raise ValueError(f"is not a multiple of the tick, {tick.size}; set it to {choices}")
