"""The controls under which a broker lets a DMA session trade, and what they do to an order."""

from typing import Final, final

from matching.charter import MAX_DISTANCE, MAX_LOTS, MAX_VALUE, POSITION_LIMIT
from matching.clearing.positions import Portfolio
from matching.market.market import Market
from matching.orders import Order, Stake
from matching.refusals import Reason, Refusal
from matching.risk.exposure import Exposure, lots_opened
from matching.rulebook.contracts import Contract
from matching.rulebook.ticks import join_decimal, split_decimal

NO_PRICE: Final = "cannot be applied, as there is no last or base price"


@final
class Controls:
    def __init__(self, terms: dict[str, str], portfolios: list[Portfolio]) -> None:
        self.terms: Final = terms
        self._portfolios: Final = portfolios

    def check_order(
        self, market: Market, multiplier: str, price: int | None, lots: int, amended: Order | None
    ) -> Refusal | None:
        if amended is not None and price == amended.price and lots <= amended.lots:
            return None  # What may rest may also shrink.
        return (
            self._check_size(lots)
            or self._check_value(market, multiplier, price, lots)
            or self._check_distance(market, price)
        )

    def check_position(
        self, portfolio: Portfolio, stakes: list[Stake], months: list[Contract], added_lots: int
    ) -> Refusal | None:
        control = POSITION_LIMIT + stakes[0].contract.product
        most = self.terms.get(control)
        if most is None or added_lots <= 0:
            return None
        for stake in stakes:
            opened = lots_opened(portfolio, stake, added_lots)
            exposure = Exposure(self._portfolios, months, stake.side)
            if opened and exposure.exceeds(int(most), opened):
                return self._refusal(control, exposure.figures(added_lots))
        return None

    def _check_size(self, lots: int) -> Refusal | None:
        most = self.terms.get(MAX_LOTS)
        if most is None or lots <= int(most):
            return None
        return self._refusal(MAX_LOTS, f"requested {lots}")

    def _check_value(
        self, market: Market, multiplier: str, price: int | None, lots: int
    ) -> Refusal | None:
        most = self.terms.get(MAX_VALUE)
        if most is None:
            return None
        valued_at = _valuation_price(market, price)
        if valued_at is None:
            return self._refusal(MAX_VALUE, NO_PRICE)
        text = market.contract.tick.text(valued_at)
        digits, places = split_decimal(text)
        factor, more_places = split_decimal(multiplier)
        digits, places = abs(digits) * lots * factor, places + more_places
        most_digits, most_places = split_decimal(most)
        if digits * 10**most_places <= most_digits * 10**places:
            return None
        value = join_decimal(digits, places)
        return self._refusal(MAX_VALUE, f"{text} x {lots} lots x {multiplier} is {value}")

    def _check_distance(self, market: Market, price: int | None) -> Refusal | None:
        percent = self.terms.get(MAX_DISTANCE)
        if percent is None or price is None:
            return None
        # A spread's own price may be zero, so the percentage is of its near month's.
        scale = (market if market.legs is None else market.legs[0]).last_or_base_price()
        centre = market.last_or_base_price()
        if centre is None or scale is None:
            return self._refusal(MAX_DISTANCE, NO_PRICE)
        digits, places = split_decimal(percent)
        width: int = abs(scale) * digits // (100 * 10**places)
        if abs(price - centre) <= width:
            return None
        tick, source = market.contract.tick, "base" if market.last_price is None else "last"
        return self._refusal(
            MAX_DISTANCE,
            f"{tick.text(price)} is more than {tick.text(width)} from the {source} price, "
            f"{tick.text(centre)}",
        )

    def _refusal(self, control: str, figures: str) -> Refusal:
        return Refusal(Reason.DMA_LIMIT, f"DMA {control} of {self.terms[control]}: {figures}")


def _valuation_price(market: Market, price: int | None) -> int | None:
    """A spread's price says nothing of its size, so it is valued as its dearer month."""
    legs = market.legs
    if legs is not None:
        near, far = legs[0].last_or_base_price(), legs[1].last_or_base_price()
        return None if near is None or far is None else max(near, far)
    if price is not None:
        return price
    return market.last_or_base_price() if market.limits is None else market.limits.high
