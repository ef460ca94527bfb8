"""Whether a request with PossResend (97) is one that has been accepted already."""

from contextlib import suppress

from matching.model.commands import AmendOrder, CancelOrder, Command, EnterOrder
from matching.model.orders import Order, OrderStatus
from matching.query import Blotter, plain_name


def repeated_order(blotter: Blotter, command: Command) -> Order | None:
    """The order that it entered or changed. With other terms, it is a duplicate and no repeat."""
    if isinstance(command, EnterOrder):
        order = blotter.named(command.on_behalf_of or "", command.client_id)
        if order is not None and _entered(command, order, blotter.default_account):
            return order
    elif isinstance(command, (CancelOrder, AmendOrder)):
        order = blotter.named(command.on_behalf_of, command.client_id)
        target = blotter.named(command.on_behalf_of, command.target_id)
        if order and target and order.order_id == target.order_id and _changed(command, order):
            return order
    return None


def _entered(command: EnterOrder, order: Order, default_account: str | None) -> bool:
    return (
        command.symbol == order.contract.symbol
        and command.side is order.side
        and (command.account or default_account) == order.account
        and command.time_in_force is order.time_in_force
        and command.effect is order.effect
        and plain_name(command.customer) == plain_name(order.customer)
        and _set_figures(command.client_id, command.price, command.lots, order)
    )


def _changed(command: CancelOrder | AmendOrder, order: Order) -> bool:
    if command.side not in (None, order.side):
        return False
    if isinstance(command, AmendOrder):
        # A total below what had filled was raised to that.
        is_filled = order.status is OrderStatus.FILLED
        lots = max(command.lots, order.lots) if is_filled else command.lots
        return _set_figures(command.client_id, command.price, lots, order)
    return order.client_id == command.client_id and order.status is OrderStatus.CANCELLED


def _set_figures(client_id: str, price: str | None, lots: int, order: Order) -> bool:
    """Once a later request has changed the order, this one's figures can no longer be checked."""
    if (price is None) != (order.price is None):
        return False
    if client_id != order.client_id:
        return True
    if lots != order.lots + order.busted_lots:
        return False
    with suppress(ValueError):
        return price is None or order.contract.tick.count(price) == order.price
    return False
