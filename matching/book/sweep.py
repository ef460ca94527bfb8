"""An incoming order that meets more resting orders than one command may fill."""

from typing import Any, Final, final

from matching.book.contract_book import ContractBook
from matching.book.jobs import Job
from matching.book.price_limits import PriceRange, ends_of
from matching.model.events import CancelCause
from matching.model.orders import Order


@final
class Sweep(Job):
    """The aggressor is working, but not in the book. A spread's holds its months too."""

    def __init__(
        self, book: ContractBook, aggressor: Order, band: PriceRange | None, stp: bool
    ) -> None:
        legs = book.legs
        super().__init__([book] if legs is None else [book, legs[0], legs[1]], True)
        self.aggressor: Final = aggressor
        self.traders = [aggressor.trader]
        self._band: Final = band
        self._stp: Final = stp

    def step(self) -> bool:
        self.sink.resume(self.aggressor)
        return self.book.sweep(self.aggressor, self._band, self._stp)

    def interrupt(self) -> None:
        self.sink.cancel(self.aggressor, CancelCause.UNFILLED)

    def terms(self) -> list[Any]:
        return [self.aggressor.order_id, ends_of(self._band), self._stp]
