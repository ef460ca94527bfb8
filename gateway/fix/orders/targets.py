"""Which order a cancel, a replace or a status request names."""

from gateway.fix.orders.decoding import read_symbol
from gateway.fix.wire.message import read_count
from matching.base.rejects import Reject, RejectReason
from matching.model.orders import Order
from matching.query import Blotter


def find_target(blotter: Blotter, fields: dict[int, str], tag: int) -> tuple[Order | None, str]:
    """By the ClOrdID in `tag`, or failing that by OrderID. Raises `Reject` if it is in doubt.

    With the order comes the accepted id that the request stands on, or "" if only OrderID fits.
    """
    client_id = fields.get(tag, "")
    try:
        order, accepted_id = blotter.resolve(fields.get(115, ""), client_id)
        if order is not None:
            return order, accepted_id
        order = _by_order_id(blotter, fields)
    except Reject as doubt:
        order = _by_order_id(blotter, fields)
        if order is None:
            text = f"{doubt.text}: give the order's OnBehalfOfCompID (115) or OrderID (37)"
            raise Reject(text, doubt.reason) from None
        if order.on_behalf_of:
            named, accepted_id = blotter.resolve(order.on_behalf_of, client_id)
            if named is not None and named.order_id == order.order_id:
                return order, accepted_id
    return order, ""


def other_order_fault(
    blotter: Blotter, fields: dict[int, str], tag: int, order: Order
) -> Reject | None:
    """An OrderID that is no order's may be the sender's own reference, but not one of another."""
    if 37 not in fields or read_count(fields[37]) == order.order_id:
        return None
    other = _by_order_id(blotter, fields)
    if other is None:
        return None
    return Reject(
        f"{fields.get(tag, '')} ({tag}) is order {order.order_id}, but OrderID (37) {fields[37]} "
        f"is another, {other.client_id}: give the ids of one order",
        RejectReason.TERMS_DIFFER,
    )


def is_named_loosely(fields: dict[int, str], order: Order) -> bool:
    """By its product, or a spread by its near month as 55 and 200, as it may have been entered."""
    contract = order.contract
    if fields.get(55) == contract.symbol or 600 in fields:
        return False
    named = read_symbol(fields)
    return named == contract.product or (200 in fields and contract.symbol[:-7] == named)


def _by_order_id(blotter: Blotter, fields: dict[int, str]) -> Order | None:
    order = blotter.find(read_count(fields[37])) if 37 in fields else None
    return order if order is not None and order.is_open_to(fields.get(115, "")) else None
