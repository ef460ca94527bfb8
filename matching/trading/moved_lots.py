"""What follows when lots reach or leave an account other than by a fill.

Resting orders were accepted against the position as it was. Those that would now open where they
were to close, or pass a limit, are cancelled or cut before anything more can trade.
"""

from typing import Any, Final, final

from matching.accounts.positions import Portfolio
from matching.base.work import LOOK
from matching.book.contract_book import ContractBook
from matching.book.removal import Removal
from matching.model.clearing import rule_codes
from matching.model.events import CancelCause
from matching.model.orders import Order, Side, legs_of
from matching.risk.holder_limits import SIDES
from matching.risk.position_limits import direction, lots_lacking, rests_to_open
from matching.rulebook.contracts import Contract
from matching.state import Venue
from matching.trading.closing_cuts import cut_closes


@final
class OpeningRemoval(Removal):
    """The orders of those sessions that would open on those sides."""

    def __init__(self, venue: Venue, book: ContractBook, sides: set[tuple[str, Side]]) -> None:
        super().__init__(book, CancelCause.RESTRICTED)
        self.look_cost = 4 * LOOK
        self._venue: Final = venue
        self._sides: Final = sides

    def pick(self, orders: list[Order]) -> list[Order]:
        return [order for order in orders if self._opens(order)]

    def terms(self) -> list[Any]:
        return [list(entry) for entry in sorted(self._sides)]

    def _opens(self, order: Order) -> bool:
        owner = self._venue.portfolios[order.account].owner(order.customer)
        return any(
            (order.trader, leg.side) in self._sides and rests_to_open(owner, leg)
            for leg in legs_of(order)
        )


def review_moves(venue: Venue) -> None:
    moved, venue.moved = venue.moved, {}
    if not venue.compliance.reviews_orders:
        return
    lacking: dict[str, set[str]] = {}  # By product: accounts.
    restricted: set[str] = set()  # Products.
    over_limit: dict[str, set[tuple[str, Side]]] = {}  # By product: DMA sessions, and the side.
    for (account, customer, symbol), before in sorted(moved.items()):
        owner = venue.portfolios[account].owner(customer)
        position, month = owner.positions.get(symbol), venue.house.specification(symbol).contract
        if position is None:
            continue
        for side in SIDES:
            _alert(venue, owner, month, side, before[0] if side is Side.BUY else before[1])
            is_working = position.working_lots(side) > 0
            if is_working and lots_lacking(owner, position, side, 0, 0):
                lacking.setdefault(month.product, set()).add(account)
            if (is_working and owner.nets and venue.compliance.has_restrictions()) or any(
                bound.used_lots() > max(bound.lots, bound.held_lots())
                for bound in venue.compliance.bounds(owner, month, side)
            ):
                restricted.add(month.product)
            months = venue.compliance.context.months[month.product]
            for session in venue.compliance.sessions_limiting(account, months, side):
                over_limit.setdefault(month.product, set()).add((session, side))
    for product in venue.product_states.values():
        books = [book for book in product.books() if book.is_busy or not book.is_empty()]
        for book in books if product.code in restricted else []:
            venue.review_orders(product, book)
        for book in books if product.code in over_limit else []:
            venue.jobs.start(product, OpeningRemoval(venue, book, over_limit[product.code]))
        for account in sorted(lacking.get(product.code, set())):
            cut_closes(venue, product, account)
    venue.house.emit_rows()
    venue.find_next_due()


def _alert(venue: Venue, owner: Portfolio, month: Contract, side: Side, held_before: int) -> None:
    """A member's own request would have been refused, so this is the operator's or a default's."""
    held, firm = owner.positions[month.symbol].opened_by(side), owner.participant
    if held.held_lots < min(held_before, held.promised_lots):
        text = (
            f"{owner.title()} is left {direction(side)} {held.held_lots} of {month.symbol}, with "
            f"{held.promised_lots} promised to delivery; replace them, or it ends with the opposite"
        )
        venue.house.alert(rule_codes.PROMISED_LOTS, firm, text, owner.id)
    if held.held_lots > held_before:
        for bound in venue.compliance.bounds(owner, month, side):
            if bound.held_lots() > bound.lots:
                text = f"left over the {bound.text(firm, 0, 0)}"
                venue.house.alert(rule_codes.OVER_LIMIT, firm, text, owner.id)
