"""Cancelling the resting orders that an operator has named."""

from typing import Any, Final, final

from matching.accounts.working_orders import OrderSelection
from matching.base.work import ENTRY
from matching.book.contract_book import ContractBook
from matching.book.removal import Removal
from matching.model.events import CancelCause
from matching.model.operator_actions import CancelOrders
from matching.model.orders import Order
from matching.state import Venue


@final
class OperatorRemoval(Removal):
    """`owners` are a participant, an account and a trader, each of which may be None for any."""

    def __init__(self, venue: Venue, book: ContractBook, owners: list[str | None]) -> None:
        super().__init__(book, CancelCause.OPERATOR)
        self._venue: Final = venue
        self._owners: Final = owners

    def pick(self, orders: list[Order]) -> list[Order]:
        return [order for order in orders if is_owned_by(self._venue, order, self._owners)]

    def terms(self) -> list[Any]:
        return [self._owners]


def owners_of(action: CancelOrders) -> list[str | None]:
    return [action.participant, action.account, action.trader]


def is_owned_by(venue: Venue, order: Order, owners: list[str | None]) -> bool:
    participant, account, trader = owners
    return (
        (trader is None or trader == order.trader)
        and (account is None or account == order.account)
        and (participant is None or participant == venue.portfolios[order.account].participant)
    )


def symbols_owned_by(venue: Venue, owners: list[str | None]) -> set[str]:
    """The contracts in which they may have orders. No other book need be held and searched."""
    _, account, trader = owners
    wanted, symbols = OrderSelection(None, account, ""), set()
    for blotter in venue.blotters.values():
        if trader in (None, blotter.id) and owners[0] in (None, blotter.participant):
            for symbol, orders in blotter.by_contract.by_symbol().items():
                venue.work.add(ENTRY)
                if symbol not in symbols and orders.count(wanted):
                    symbols.add(symbol)
    return symbols


def find_working_order(venue: Venue, order_id: int) -> Order | None:
    for blotter in venue.blotters.values():
        order = blotter.by_contract.find(order_id)
        if order is not None:
            return order
    return None
