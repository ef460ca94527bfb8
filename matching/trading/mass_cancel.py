"""Cancelling many of one trader's orders. They leave in steps, before any other order is read."""

from matching.accounts.blotter import Blotter
from matching.accounts.working_orders import ContractOrders
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY
from matching.model.commands import CancelAll, CancelOnDisconnect
from matching.model.events import CancelCause, MassCancelAccepted, MassCancelRejected
from matching.model.orders import Order, Side, TimeInForce
from matching.state import Venue


def check_listed(venue: Venue, name: str | None) -> None:
    if name is not None and name not in venue.books and name not in venue.product_states:
        raise Reject(venue.reference_data.why_unlisted(name), RejectReason.UNKNOWN_SYMBOL)


def contracts_named(
    venue: Venue, blotter: Blotter, name: str | None, months_only: bool
) -> dict[str, ContractOrders]:
    """By symbol, the trader's working orders under `name`, a symbol or a product's code."""
    found: dict[str, ContractOrders] = {}
    for symbol, orders in blotter.by_contract.by_symbol().items():
        contract = venue.books[symbol].contract
        is_wanted = not months_only or contract.legs is None
        if name == symbol or (is_wanted and name in (None, contract.product)):
            found[symbol] = orders
    venue.work.add(len(found) * ENTRY)
    return found


def select_orders(
    blotter: Blotter,
    name: str | None,
    side: Side | None,
    account: str | None,
    on_behalf_of: str,
    months_only: bool,
) -> list[Order]:
    """The working orders that fit, oldest first. `name` is a symbol or a product's code."""
    return [
        order
        for order in blotter.working()
        if name in (None, order.contract.symbol, order.contract.product)
        and (not months_only or order.contract.legs is None or name == order.contract.symbol)
        and side in (None, order.side)
        and account in (None, order.account)
        and order.is_open_to(on_behalf_of)
    ]


def cancel_all(venue: Venue, command: CancelAll) -> None:
    sink, blotter = venue.sink, venue.blotters[command.trader]
    try:
        check_listed(venue, command.symbol)
    except Reject as reject:
        sink.emit(MassCancelRejected(reject))
        return
    chosen = select_orders(
        blotter,
        command.symbol,
        command.side,
        command.account,
        command.on_behalf_of,
        command.months_only,
    )
    free = [order for order in chosen if not _is_frozen(venue, order)]
    report_id, frozen = sink.next_exec_id(), len(chosen) - len(free)
    blotter.note_mass_cancel(command, [report_id, len(free)])
    sink.emit(MassCancelAccepted(report_id, len(free), frozen))
    _remove(venue, free, CancelCause.MASS_CANCEL)


def cancel_on_disconnect(venue: Venue, command: CancelOnDisconnect) -> None:
    """Orders that were meant to outlast the session outlast the connection too."""
    orders = venue.blotters[command.trader].working()
    lasting = (TimeInForce.GTD, TimeInForce.GTC)
    day_orders = [order for order in orders if order.time_in_force not in lasting]
    _remove(venue, day_orders, CancelCause.DISCONNECT)


def _is_frozen(venue: Venue, order: Order) -> bool:
    contract = order.contract
    return venue.product_states[contract.product].is_frozen(venue.books[contract.symbol])


def _remove(venue: Venue, orders: list[Order], cause: CancelCause) -> None:
    for order in orders:
        product = venue.product_states[order.contract.product]
        if product.quarantined:  # It takes no steps.
            venue.books[order.contract.symbol].cancel(order, cause)
        else:
            product.remove([order], cause)
    venue.find_next_due()
