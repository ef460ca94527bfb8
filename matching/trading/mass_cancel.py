"""Cancelling many of one trader's orders. None of them can trade from then on."""

from collections.abc import Iterator
from typing import Any, Final, final

from matching.accounts.blotter import Blotter
from matching.accounts.working_orders import (
    EVERY_ORDER,
    ContractOrders,
    OrderSelection,
    oldest_first,
)
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY
from matching.book.contract_book import ContractBook
from matching.book.event_sink import ORDER_CHANGE
from matching.book.removal import BATCH, Removal
from matching.model.commands import CancelAll, CancelOnDisconnect, CancelUnreconciled
from matching.model.events import CancelCause, MassCancelAccepted, MassCancelRejected
from matching.model.orders import Order
from matching.state import Venue
from matching.trading.session_close import is_day_order


@final
class TraderRemoval(Removal):
    """One trader's orders that fit, oldest first."""

    def __init__(
        self,
        venue: Venue,
        book: ContractBook,
        cause: CancelCause,
        trader: str,
        wanted: OrderSelection,
    ) -> None:
        super().__init__(book, cause)
        self.traders = [trader]
        self._venue: Final = venue
        self.trader: Final = trader
        self._wanted: Final = wanted

    def candidates(self) -> Iterator[Order]:
        blotter = self._venue.blotters.get(self.trader)
        if blotter is not None:
            orders, last_id = blotter.by_contract.of(self.book.contract.symbol), 0
            while batch := orders.after(last_id, BATCH, self._wanted):
                yield from batch
                last_id = batch[-1].order_id

    def pick(self, orders: list[Order]) -> list[Order]:
        return _covered(orders, self.cause)

    def terms(self) -> list[Any]:
        wanted = self._wanted
        return [self.trader, wanted.side, wanted.account, wanted.on_behalf_of]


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


def filter_of(command: CancelAll) -> OrderSelection:
    return OrderSelection(command.side, command.account, command.on_behalf_of)


def cancel_all(venue: Venue, command: CancelAll) -> None:
    sink, blotter = venue.sink, venue.blotters[command.trader]
    taken = blotter.mass_cancels.taken_by_parts(command)
    try:
        if taken is None:  # Once it has begun, nothing refuses it.
            check_listed(venue, command.symbol)
    except Reject as reject:
        sink.emit(MassCancelRejected(reject))
        return
    wanted = filter_of(command)
    free: dict[str, ContractOrders] = {}
    free_count, frozen_count = taken or 0, 0
    named = contracts_named(venue, blotter, command.symbol, command.months_only)
    for symbol, orders in named.items():
        book = venue.books[symbol]
        if venue.product_states[book.contract.product].is_frozen(book):
            frozen_count += orders.count(wanted)
        elif not (command.is_part and book.is_busy):
            free[symbol] = orders
            free_count += orders.count(wanted)
    if command.is_part:
        blotter.mass_cancels.note_part(command, free_count)
    else:
        report_id = sink.next_exec_id()
        blotter.note_mass_cancel(command, [report_id, free_count])
        sink.emit(MassCancelAccepted(report_id, free_count, frozen_count))
    _remove(venue, blotter.id, free, wanted, CancelCause.MASS_CANCEL)
    venue.find_next_due()


def cancel_on_disconnect(venue: Venue, command: CancelOnDisconnect) -> None:
    contracts = venue.blotters[command.trader].by_contract.by_symbol()
    _remove(venue, command.trader, contracts, EVERY_ORDER, CancelCause.DISCONNECT)
    venue.find_next_due()


def cancel_unreconciled(venue: Venue, command: CancelUnreconciled) -> None:
    contracts = venue.blotters[command.trader].by_contract.by_symbol()
    _remove(venue, command.trader, contracts, EVERY_ORDER, CancelCause.UNRECONCILED)
    venue.find_next_due()


def cancel_killed_orders(venue: Venue) -> None:
    """Those of every DMA session that a kill switch covers."""
    dma = venue.compliance.dma
    for trader in dma.traders:
        venue.work.add(ENTRY)
        if venue.blotters[trader].working_orders and dma.kill_on(trader) is not None:
            contracts = venue.blotters[trader].by_contract.by_symbol()
            _remove(venue, trader, contracts, EVERY_ORDER, CancelCause.RESTRICTED)


def _remove(
    venue: Venue,
    trader: str,
    contracts: dict[str, ContractOrders],
    wanted: OrderSelection,
    cause: CancelCause,
) -> None:
    """The contracts with the fewest go first, and those for which there is no room get jobs."""
    sink = venue.sink
    # A trader enters nothing while a job holds it, so the same job again would find nothing.
    jobs = venue.jobs.by_trader.get(trader, {}).values()
    own = [job for job in jobs if isinstance(job, TraderRemoval) and job.trader == trader]
    begun = {(job.book.contract.symbol, job.cause) for job in own}
    leaving: list[Order] = []
    for count, symbol in sorted([(each.count(wanted), key) for key, each in contracts.items()]):
        book = venue.books[symbol]
        has_room = count * ORDER_CHANGE <= sink.room and not book.is_busy
        if has_room or venue.product_states[book.contract.product].quarantined:
            sink.room -= count * ORDER_CHANGE
            leaving += _covered(contracts[symbol].after(0, count, wanted), cause)
        elif count and (symbol, cause) not in begun:
            venue.jobs.queue(TraderRemoval(venue, book, cause, trader, wanted))
    for order in oldest_first(leaving):
        product = venue.product_states[order.contract.product]
        if product.quarantined:  # It takes no steps.
            venue.books[order.contract.symbol].cancel(order, cause)
        else:
            product.remove([order], cause)


def _covered(orders: list[Order], cause: CancelCause | None) -> list[Order]:
    """Orders that were meant to outlast the session outlast the connection too."""
    if cause is CancelCause.DISCONNECT:
        return [order for order in orders if is_day_order(order)]
    return orders
