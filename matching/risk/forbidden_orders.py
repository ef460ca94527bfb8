"""Cancelling a book's resting orders that their owners may no longer have."""

from collections.abc import Callable
from typing import Any, Final, final

from matching.base.work import ENTRY, LOOK
from matching.book.contract_book import ContractBook
from matching.book.removal import BATCH, Removal
from matching.model.events import CancelCause
from matching.model.orders import Order, Side
from matching.risk.compliance import Compliance

# Given a symbol, each session, side and account that has orders there, or None if they are many.
Placers = Callable[[str], list[tuple[str, Side, str]] | None]
OWNER_COST: Final = 3 * ENTRY


@final
class ForbiddenRemoval(Removal):
    def __init__(self, book: ContractBook, compliance: Compliance, placers: Placers) -> None:
        super().__init__(book, CancelCause.RESTRICTED)
        self.look_cost = 8 * LOOK
        self._compliance: Final = compliance
        self._placers: Final = placers

    def may_pick(self) -> bool:
        """A big book is mostly of a few accounts, and it is quicker to ask about those."""
        is_small = self.book.order_count() <= BATCH
        if is_small or self.sink.room <= 0 or not self._compliance.reviews_orders:
            return True
        return self.may_forbid_any()

    def may_forbid_any(self) -> bool:
        book, compliance = self.book, self._compliance
        placers = self._placers(book.contract.symbol)
        if placers is None:
            return True
        portfolios = compliance.context.portfolios
        owners = len(placers) + sum([len(portfolios[each[2]].customers or {}) for each in placers])
        if owners > BATCH:
            return True
        self.sink.spend(owners * OWNER_COST)
        return any(
            compliance.may_forbid(trader, owner, book.contract, side)
            for trader, side, account in placers
            for owner in portfolios[account].owners()
        )

    def terms(self) -> list[Any]:
        return [book.contract.symbol for book in self.books[1:]]

    def pick(self, orders: list[Order]) -> list[Order]:
        return self._compliance.forbidden(orders)
