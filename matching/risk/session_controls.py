"""The controls under which a broker lets a session trade, and what they do to an order."""

from typing import Final, final

from matching.accounts.positions import Portfolio
from matching.accounts.totals import SessionTotals
from matching.base.rejects import Reject, RejectReason
from matching.book.contract_book import ContractBook
from matching.model.money import percent_down
from matching.model.orders import Order, OrderLeg, Side
from matching.model.reference_data import (
    MAX_DISTANCE,
    MAX_LOTS,
    MAX_VALUE,
    POSITION_LIMIT,
    ReferenceData,
)
from matching.risk.position_limits import Exposure, lots_opened, lots_rolled, lots_rolling
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Phase
from matching.rulebook.ticks import join_decimal, split_decimal

NO_PRICE: Final = "cannot be applied, as there is no last or base price"


@final
class Controls:
    def __init__(
        self,
        terms: dict[str, str],
        is_dma: bool,
        portfolios: list[Portfolio],
        multipliers: dict[str, str],
    ) -> None:
        self.terms: Final = terms
        self._is_dma: Final = is_dma
        self._multipliers: Final = multipliers  # By product.
        self.portfolios: Final = portfolios  # They add up to what its position limits count.

    def check_order(
        self, book: ContractBook, price: int | None, lots: int, amended: Order | None
    ) -> None:
        if amended is not None and price == amended.price and lots <= amended.lots:
            return  # What may rest may also shrink.
        most = self.terms.get(MAX_LOTS)
        if most is not None and lots > int(most):
            raise self._reject(MAX_LOTS, f"requested {lots}")
        self._check_value(book, price, lots)
        if price is not None:
            self._check_distance(book, price, "")

    def check_market_order(self, book: ContractBook, side: Side, lots: int) -> None:
        """It is held to the furthest price that it could trade at: in an auction, the limit."""
        if MAX_DISTANCE not in self.terms:
            return
        if book.phase is not Phase.CONTINUOUS:
            if book.limits is None:
                text = "an auction could fill a market order at any price; give a limit price"
                raise self._reject(MAX_DISTANCE, text)
            limit = book.limits.high if side is Side.BUY else book.limits.low
            heading = "give a limit price, as an auction could fill a market order at the limit: "
            self._check_distance(book, limit, heading)
            return
        levels = book.opposite(side).priced
        worst, furthest = levels.worst(), levels.price_for(lots)
        if worst is not None:
            price = worst.price if furthest is None else furthest
            self._check_distance(book, price, "this market order's furthest price: ")

    def check_position(
        self,
        portfolio: Portfolio,
        legs: list[OrderLeg],
        months: list[Contract],
        added_lots: int,
        nets_rolls: bool,
    ) -> None:
        control = POSITION_LIMIT + legs[0].contract.product
        most = self.terms.get(control)
        if most is None or added_lots <= 0:
            return
        for leg in legs:
            opened = lots_opened(portfolio, leg, added_lots)
            exposure = Exposure(self.portfolios, months, leg.side)
            if not (opened and exposure.exceeds(int(most), opened)):
                continue  # Rolls matter only at the limit.
            rolled = lots_rolling(self.portfolios, months, leg.side)
            rolled += lots_rolled(portfolio, legs, leg, added_lots)
            if exposure.exceeds(int(most), opened - rolled if nets_rolls else opened):
                raise self._reject(control, exposure.figures(added_lots))

    def could_pass_limit(self, months: list[Contract], side: Side) -> bool:
        """Whether working orders could take its accounts past its position limit."""
        most = self.terms.get(POSITION_LIMIT + months[0].product) if months else None
        if most is None:
            return False
        exposure = Exposure(self.portfolios, months, side)
        if not exposure.exceeds(int(most), 0):
            return False
        rolling = lots_rolling(self.portfolios, months, side)
        return exposure.working_lots > rolling and exposure.exceeds(int(most), -rolling)

    def _check_value(self, book: ContractBook, price: int | None, lots: int) -> None:
        most = self.terms.get(MAX_VALUE)
        if most is None:
            return
        valued_at = _valuation_price(book, price)
        if valued_at is None:
            raise self._reject(MAX_VALUE, NO_PRICE)
        contract = book.contract
        text, multiplier = contract.tick.text(valued_at), self._multipliers[contract.product]
        digits, places = split_decimal(text)
        factor, more_places = split_decimal(multiplier)
        digits, places = abs(digits) * lots * factor, places + more_places
        most_digits, most_places = split_decimal(most)
        if digits * 10**most_places <= most_digits * 10**places:
            return
        value = join_decimal(digits, places)
        raise self._reject(MAX_VALUE, f"{text} x {lots} lots x {multiplier} is {value}")

    def _check_distance(self, book: ContractBook, price: int, heading: str) -> None:
        percent = self.terms.get(MAX_DISTANCE)
        if percent is None:
            return
        # A spread's own price may be zero, so the percentage is of its near month's.
        scale = (book if book.legs is None else book.legs[0]).last_or_base_price()
        centre = book.last_or_base_price()
        if centre is None or scale is None:
            raise self._reject(MAX_DISTANCE, NO_PRICE)
        width = percent_down(abs(scale), percent)
        if abs(price - centre) <= width:
            return
        tick, source = book.contract.tick, "base" if book.last_price is None else "last"
        raise self._reject(
            MAX_DISTANCE,
            f"{heading}{tick.text(price)} is more than {tick.text(width)} "
            f"from the {source} price, {tick.text(centre)}",
        )

    def _reject(self, control: str, figures: str) -> Reject:
        text = f"{control} of {self.terms[control]}: {figures}"
        if self._is_dma:
            return Reject(f"DMA {text}", RejectReason.DMA_LIMIT)
        return Reject(f"session {text}", RejectReason.SESSION_LIMIT)


def controls_by_session(
    reference_data: ReferenceData, portfolios: dict[str, Portfolio], totals: SessionTotals
) -> dict[str, Controls]:
    """Only of those that have any."""
    multipliers = {product.code: product.multiplier for product in reference_data.rulebook.products}
    limited = {
        trader.id: [portfolios[id_] for id_ in trader.dma_accounts or () if id_ in portfolios]
        for trader in reference_data.traders
        if any(control.startswith(POSITION_LIMIT) for control in trader.controls)
    }
    lots = totals.follow(limited, portfolios)
    controls: dict[str, Controls] = {}
    for trader in reference_data.traders:
        if trader.controls:
            accounts, is_dma = lots.get(trader.id, []), trader.dma_accounts is not None
            controls[trader.id] = Controls(trader.controls, is_dma, accounts, multipliers)
    return controls


def _valuation_price(book: ContractBook, price: int | None) -> int | None:
    """A spread's price says nothing of its size, so it is valued as its dearer month."""
    legs = book.legs
    if legs is not None:
        near, far = legs[0].last_or_base_price(), legs[1].last_or_base_price()
        return None if near is None or far is None else max(near, far)
    if price is not None:
        return price
    return book.last_or_base_price() if book.limits is None else book.limits.high
