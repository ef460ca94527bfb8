"""Finding the prices and rates that are so far from the last that they are probably mistyped.

The core is not asked: a command that has been journaled was plausible or confirmed.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, dataclass
from datetime import date
from enum import StrEnum
from fractions import Fraction
from typing import Any

from matching.model import operator_actions as actions
from matching.model.clearing import directives, filings
from matching.model.money import percent_up
from matching.model.reference_data import ReferenceData
from matching.query import Venue, compute_index, find_cleared_trade, formula_for, rates_of

MOST_SHOWN = 10


class Bound(StrEnum):
    PRICE = "under half or over twice"
    RATE = "a change of tenfold or more from"
    WIDTH = "under a hundredth or over a hundred times"  # Tenfold is usual in an emergency.
    WITHIN = "no less than"

    def allows(self, ratio: Fraction) -> bool:
        if self is Bound.WITHIN:
            return ratio < 1
        if self is Bound.RATE:
            return Fraction(1, 10) < ratio < 10
        most = 2 if self is Bound.PRICE else 100
        return Fraction(1, most) <= ratio <= most


@dataclass(frozen=True)
class Comparison:
    """Both are decimal text. Without both, there is nothing to compare."""

    subject: str
    new: str | None
    last: str | None
    bound: Bound = Bound.PRICE
    may_be_zero: bool = False  # Any rate may.
    last_name: str = "the last"

    def is_implausible(self) -> bool:
        if self.new is None or self.last is None:
            return False
        new, last = Fraction(self.new), Fraction(self.last)
        # The core refuses a figure that no confirmation would make valid, and says why.
        is_valid = new > 0 or (new == 0 and (self.may_be_zero or self.bound is Bound.RATE))
        return is_valid and last > 0 and not self.bound.allows(new / last)

    def __str__(self) -> str:
        return f"{self.subject}, {self.new}, is {self.bound} {self.last_name}, {self.last}"


def implausible_figures(venue: Venue, change: object) -> str | None:
    """Those of an operator action or a clearing request, each with the figure before it."""
    compare = COMPARISONS.get(type(change))
    return None if compare is None else _implausible(compare(venue, change))


def implausible_in_files(venue: Venue | None, proposed: ReferenceData) -> str | None:
    """Those that have changed in the configuration or its rulebook. A new exchange has no venue."""
    rates = () if venue is None else _rulebook_rates(venue, proposed)
    return _implausible([*_configured_prices(venue, proposed), *rates])


def _implausible(comparisons: Iterable[Comparison]) -> str | None:
    found = [str(comparison) for comparison in comparisons if comparison.is_implausible()]
    more = [f"and {len(found) - MOST_SHOWN} more"] if len(found) > MOST_SHOWN else []
    return "; ".join(found[:MOST_SHOWN] + more) or None


# The last price


def _last_price(venue: Venue, symbol: str) -> str | None:
    """Its base price; or if it has none, its last trade's, or the price of its nearest relative."""
    contract = venue.house.find(symbol)
    if contract is None:
        return None
    book, product = venue.books.get(symbol), contract.product
    ticks = None if book is None else book.base_price or book.last_price
    ticks = ticks or venue.house.ledger.marks.get(symbol)
    return contract.text(ticks) if ticks else _product_price(venue, product.code)


def _product_price(venue: Venue, code: str) -> str | None:
    product = venue.product_states.get(code)
    if product is None:
        return None
    standard = venue.product_states.get(product.terms.standard() or code, product)
    for book in product.months + standard.months:
        if ticks := book.base_price or book.last_price:
            return book.contract.tick.text(ticks)
    return None


def _latest_prices(venue: Venue, day: date, symbols: Iterable[str]) -> dict[str, str | None]:
    """What the market gave each as that day closed; or until then, where it is trading.

    Never an override: a row of them could otherwise lead anywhere, and bar the way back.
    """
    settled = venue.settlement.market_prices(day)
    return {symbol: settled.get(symbol) or _traded_price(venue, symbol) for symbol in symbols}


def _traded_price(venue: Venue, symbol: str) -> str | None:
    """Price limits keep trades near the base price. Without them, a day may take it anywhere."""
    book = venue.books.get(symbol)
    if book is not None and book.legs is None and book.limits is None and book.last_price:
        return book.contract.tick.text(book.last_price)
    return _last_price(venue, symbol)


# Prices


def _base_price(venue: Venue, action: actions.SetBasePrice) -> Iterator[Comparison]:
    book = venue.books.get(action.symbol)
    given = book and book.legs is None and venue.settlement.market_base_price(book.contract)
    last = given or _last_price(venue, action.symbol)
    yield Comparison(f"the base price of {action.symbol}", action.price, last)


def _base_prices(venue: Venue, action: actions.SetBasePrices) -> Iterator[Comparison]:
    for symbol, price in action.prices.items():
        yield from _base_price(venue, actions.SetBasePrice(symbol, price))


def _settlement_prices(venue: Venue, action: actions.OverrideSettlement) -> Iterator[Comparison]:
    last = _latest_prices(venue, action.trading_day, action.prices)
    for symbol, price in action.prices.items():
        yield Comparison(f"the settlement price of {symbol}", price, last[symbol])


def _price(venue: Venue, change: Any) -> Iterator[Comparison]:
    """Of anything that has a `symbol` and a `price`."""
    last = _traded_price(venue, change.symbol)
    yield Comparison(f"the price of {change.symbol}", change.price, last)


def _correction(venue: Venue, action: actions.CorrectTrade) -> Iterator[Comparison]:
    """A spread's price may be of any size or sign, so only its legs' limits bound it."""
    found = find_cleared_trade(venue, action.trade_id)
    if found and found[1].price and (contract := venue.house.find(found[1].symbol)):
        last = contract.text(found[1].price)
        yield Comparison(f"the price of trade {action.trade_id}", action.price, last)


def _final_terms(venue: Venue, terms: directives.SetFinalTerms) -> Iterator[Comparison]:
    symbol, survey = terms.symbol, terms.survey
    earlier = venue.house.state.final_terms.get(symbol) or directives.SetFinalTerms(symbol=symbol)
    price = _latest_prices(venue, venue.trading_day.date, [symbol])[symbol]
    for name, new, given in (
        ("final value", terms.value, earlier.value),
        ("index", terms.index, earlier.index),
    ):
        if new != given:
            yield Comparison(f"the {name} of {symbol}", new, price or given)
    if survey is not None and survey != earlier.survey:
        yield Comparison("the survey's price", survey.price, survey.previous_price)
        yield Comparison("the survey's index", _index_of(venue, symbol, survey), price)


def _index_of(venue: Venue, symbol: str, survey: directives.Survey) -> str | None:
    contract = venue.house.find(symbol)
    if contract is None or contract.rules.final is None:
        return None
    formula = formula_for(contract.rules.final.formulas, contract.contract.month or 0)
    if formula is None or any(Fraction(figure) <= 0 for figure in filter(None, astuple(survey))):
        return None
    index = compute_index(formula, survey)
    return index and index.partition(".")[0]


def _asset_price(venue: Venue, request: directives.PriceAsset) -> Iterator[Comparison]:
    prices = venue.house.state.asset_prices.get(request.asset)
    if prices:
        day = max((day for day in prices if day <= request.day), default=min(prices))
        yield Comparison(
            f"the price of {request.asset}", request.price, prices[day], may_be_zero=True
        )


def _limit_width(venue: Venue, action: actions.SetLimitWidth) -> Iterator[Comparison]:
    for product in venue.product_states.values():
        for book in product.months:
            base, limits, contract = book.base_price, book.limits, book.contract
            if base and product.covers(action.scope, contract.symbol):
                subject, width = f"the width of {contract.symbol}", action.width
                last = None if limits is None else contract.tick.text(limits.high - base)
                yield Comparison(subject, width, last, Bound.WIDTH)
                price = contract.tick.text(base)
                yield Comparison(subject, width, price, Bound.WITHIN, last_name="its base price")
                break


def _configured_prices(venue: Venue | None, proposed: ReferenceData) -> Iterator[Comparison]:
    prices, earlier = proposed.base_prices, venue.reference_data.base_prices if venue else {}
    products = {product.code: product for product in proposed.rulebook.products}
    for name, price in prices.items():
        if earlier.get(name) == price:
            continue
        product = products.get(name) or products[name.rpartition("-")[0]]
        last = venue and (_last_price(venue, name) or _product_price(venue, product.code))
        relatives = [code for code in (product.code, product.standard()) if code and code != name]
        last = last or next((prices[code] for code in relatives if code in prices), None)
        yield Comparison(f"base_prices.{name}", price, last)


# Rates


def _rates_in_force(venue: Venue, code: str) -> tuple[int, int]:
    """As a run would find them at today's base prices."""
    house, months = venue.house, venue.product_states[code].months
    price = max((book.base_price or book.last_price or 0 for book in months), default=0)
    return rates_of(house, code, price * house.money.tick_value(house.products[code]))


def _margin_rates(venue: Venue, request: directives.SetMarginRates) -> Iterator[Comparison]:
    house, code = venue.house, request.product
    if code not in house.products:
        return
    rate, spread_rate = _rates_in_force(venue, code)
    earlier = house.state.margin_rates.get(code, directives.SetMarginRates(product=code))
    if request.rate and not (earlier.spread_rate or house.products[code].clearing.spread_rate):
        spread_rate = percent_up(house.money.floor(request.rate), house.rules.spread_percent)
    for name, new, last in (
        ("margin rate", request.rate, rate),
        ("spread rate", request.spread_rate, spread_rate),
    ):
        yield Comparison(f"the {name} of {code}", new, house.money.text(last), Bound.RATE)


def _raised_margin(venue: Venue, request: directives.RaiseMargin) -> Iterator[Comparison]:
    if Fraction(request.percent) > 100:  # Anything else ends the raise, or is refused.
        whose = (request.participant, request.account, request.late_report)
        earlier = {
            (other.participant, other.account, other.late_report): other.percent
            for other in venue.house.state.raises
        }
        yield Comparison("the percent", request.percent, earlier.get(whose, "100"), Bound.RATE)


def _asset_rate(venue: Venue, request: directives.ListAsset) -> Iterator[Comparison]:
    if (earlier := venue.house.state.assets.get(request.asset)) is not None:
        subject = f"the percent of {request.asset}"
        yield Comparison(subject, request.percent, earlier.percent, Bound.RATE)


def _rulebook_rates(venue: Venue, proposed: ReferenceData) -> Iterator[Comparison]:
    house, rules = venue.house, proposed.rulebook.clearing
    for key in ("margin_percent", "spread_percent"):
        new, last = getattr(rules, key), getattr(house.rules, key)
        yield Comparison(f"the rulebook's {key}", new, last, Bound.RATE)
    for product in proposed.rulebook.products:
        if product.code not in house.products:
            continue
        in_force = _rates_in_force(venue, product.code)
        for key, rate in zip(("margin_rate", "spread_rate"), in_force, strict=True):
            new = getattr(product.clearing, key)
            last = getattr(house.products[product.code].clearing, key) or house.money.text(rate)
            yield Comparison(f"the rulebook's {key} of {product.code}", new, last, Bound.RATE)


# Each kind of change that holds a price or a rate. Its route takes `confirm`.
COMPARISONS: dict[type, Callable[[Venue, Any], Iterator[Comparison]]] = {
    actions.SetBasePrice: _base_price,
    actions.SetBasePrices: _base_prices,
    actions.OverrideSettlement: _settlement_prices,
    actions.SetReferencePrice: _price,
    actions.CorrectTrade: _correction,
    actions.SetLimitWidth: _limit_width,
    filings.OffBookTrade: _price,
    filings.OfferEarlyDelivery: _price,
    directives.Unwind: _price,
    directives.CloseDefaulted: _price,
    directives.SetFinalTerms: _final_terms,
    directives.PriceAsset: _asset_price,
    directives.ListAsset: _asset_rate,
    directives.SetMarginRates: _margin_rates,
    directives.RaiseMargin: _raised_margin,
}
