"""One trading day's settlement prices, with all that is needed to work them out again.

Prices are decimal text here, so that they outlive a change of tick.
"""

from datetime import date
from typing import Any, Final, NamedTuple, final

from matching.prices.set_prices import SetPrices

# The methods that are not steps of a rulebook.
OVERRIDE: Final = "override"
PREVIOUS: Final = "previous"
BASE: Final = "base-price"
BID: Final = "closing-bid"
OFFER: Final = "closing-offer"


class Price(NamedTuple):
    text: str
    method: str


@final
class PriceSheet:
    def __init__(self, day: date) -> None:
        self.day: Final = day
        self.is_fixed = False
        self.has_late_base = False  # A base price was set after the day's run had begun.
        self.overrides: Final = SetPrices()
        # What the close left, by symbol: the price that each step takes from the contract's own
        # trades, the price to use if no step gives one, and the limits.
        self.traded: dict[str, dict[str, str]] = {}
        self.fallbacks: dict[str, Price] = {}
        self.limits: dict[str, list[str]] = {}
        self.quotes: dict[str, dict[str, str]] = {}  # By method.
        self.quote_lots: dict[str, int] = {}  # By product: the least that counts as a quote.
        # The minute of each month's last trade, and the months whose later trades make it stale,
        # each with its price about then, or "" if it had not traded yet.
        self.last_minutes: dict[str, int] = {}
        self.beside: dict[str, dict[str, str]] = {}
        self.has_curve = False  # Whether a `Curve` has the last word. Not under logic 1.
        self.ladder_steps: dict[str, int] = {}  # By product, noted at the roll that ends the day.
        # Until the close, only the overrides and what follows from them alone.
        self.prices: dict[str, Price] = {}

    def rows(self) -> list[list[str]]:
        return _price_rows(self.prices)

    def export(self) -> dict[str, Any]:
        return {
            "day": self.day.isoformat(),
            "is_fixed": self.is_fixed,
            "overrides": self.overrides.export_prices(),
            "override_ties": self.overrides.export_ties(),
            "ladder_steps": dict(sorted(self.ladder_steps.items())),
            "traded": _copied(self.traded),
            "quotes": _copied(self.quotes),
            "quote_lots": dict(sorted(self.quote_lots.items())),
            "last_minutes": dict(sorted(self.last_minutes.items())),
            "beside": _copied(self.beside),
            "has_curve": self.has_curve,
            "has_late_base": self.has_late_base,
            "standing": _price_rows(self.fallbacks),
            "limits": dict(sorted(self.limits.items())),
            "prices": self.rows(),
        }


def restore_sheet(state: Any) -> PriceSheet:
    sheet = PriceSheet(date.fromisoformat(state["day"]))
    sheet.is_fixed = state["is_fixed"]
    sheet.overrides.restore(state["overrides"], state.get("override_ties", {}))
    sheet.ladder_steps = dict(state.get("ladder_steps", {}))
    sheet.traded = _copied(state["traded"])
    sheet.quotes = _copied(state.get("quotes", {}))
    sheet.quote_lots = dict(state.get("quote_lots", {}))
    sheet.last_minutes = dict(state.get("last_minutes", {}))
    sheet.beside = _copied(state.get("beside", {}))
    sheet.has_late_base = state.get("has_late_base", False)
    sheet.has_curve = state.get("has_curve", False)
    sheet.fallbacks = {symbol: Price(text, method) for symbol, text, method in state["standing"]}
    sheet.limits = {symbol: list(ends) for symbol, ends in state["limits"].items()}
    sheet.prices = {symbol: Price(text, method) for symbol, text, method in state["prices"]}
    return sheet


def _copied(table: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
    return {symbol: dict(sorted(table[symbol].items())) for symbol in sorted(table)}


def _price_rows(prices: dict[str, Price]) -> list[list[str]]:
    return [[symbol, price.text, price.method] for symbol, price in sorted(prices.items())]
