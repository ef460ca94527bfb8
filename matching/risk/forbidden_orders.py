"""Cancelling a book's resting orders that their owners may no longer have."""

from typing import Final, final

from matching.base.work import LOOK
from matching.book.contract_book import ContractBook
from matching.book.removal import Removal
from matching.model.events import CancelCause
from matching.model.orders import Order
from matching.risk.compliance import Compliance


@final
class ForbiddenRemoval(Removal):
    def __init__(self, book: ContractBook, compliance: Compliance) -> None:
        super().__init__(book, CancelCause.RESTRICTED)
        self.look_cost = 8 * LOOK
        self._compliance: Final = compliance

    def pick(self, orders: list[Order]) -> list[Order]:
        return self._compliance.forbidden(orders)
