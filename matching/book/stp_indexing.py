"""Following, in one book, a change in which accounts prevent self-trades."""

from typing import final

from matching.base.work import ENTRY
from matching.book.contract_book import ContractBook
from matching.book.removal import Removal
from matching.model.orders import Order


@final
class StpIndexing(Removal):
    """It looks at every order as a removal does, but takes none out."""

    def __init__(self, book: ContractBook) -> None:
        super().__init__(book, None)
        self.look_cost, self.is_expiry = ENTRY, False

    def pick(self, orders: list[Order]) -> list[Order]:
        for order in orders:
            self.book.side(order.side).follow_stp_change(order)
        return []
