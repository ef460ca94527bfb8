"""Which order a cancel, a replace or a status request names."""

from gateway.fix.wire.message import read_count
from matching.base.rejects import Reject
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
            if named is order:
                return order, accepted_id
    return order, ""


def _by_order_id(blotter: Blotter, fields: dict[int, str]) -> Order | None:
    order = blotter.find(read_count(fields[37])) if 37 in fields else None
    return order if order is not None and order.is_open_to(fields.get(115, "")) else None
