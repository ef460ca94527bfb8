"""The state of one order, or of all that a session has working. Nothing here changes any."""

from collections import deque
from collections.abc import Iterator
from heapq import merge
from typing import Final, final

from gateway.fix.orders.decoding import MASS_STATUS, ORDER_STATUS, read_selection, selects_months
from gateway.fix.orders.echo import Echo, echo_of, read_echo
from gateway.fix.orders.encoding import EXECUTION_REPORT, state_fields
from gateway.fix.orders.targets import find_target, other_order_fault
from gateway.fix.session.long_answers import LongAnswers, Steps
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message, plain_text, timestamp
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY, LOOK, Work
from matching.model.orders import Order
from matching.query import ContractOrders, OrderSelection, check_listed, contracts_named

# A mass status request's orders are listed this many at a time.
ORDERS_A_SLICE: Final = 256
# A session may have this many mass status requests waiting for the rest of their answers.
MOST_UNFINISHED: Final = 16

NO_ORDER: Final = "37=NONE\x0117=0\x01150=I\x0139=8\x0138=0\x0114=0\x01151=0\x016=0\x01"


@final
class OrderListing:
    """The orders that a request is for: those older than it, that are working when listed."""

    def __init__(
        self, contracts: list[ContractOrders], wanted: OrderSelection, last_id: int
    ) -> None:
        self.count = 0
        self._unlisted: Final = contracts
        self._wanted: Final = wanted
        self._last_id: Final = last_id
        self._listed: Final[list[deque[Order]]] = [deque()]  # By contract, and then by age.

    def is_finished(self) -> bool:
        return not self._unlisted

    def list_more(self, work: Work) -> None:
        listed = self._listed[-1]
        after_id = listed[-1].order_id if listed else 0
        found = self._unlisted[-1].after(after_id, ORDERS_A_SLICE, self._wanted)
        older = [order for order in found if order.order_id <= self._last_id]
        work.add(ENTRY + 2 * LOOK * len(found))
        listed.extend(older)
        self.count += len(older)
        if len(older) < ORDERS_A_SLICE:
            self._unlisted.pop()
            self._listed.append(deque())

    def oldest_first(self) -> Iterator[Order]:
        return iter(merge(*[_taken_from(orders) for orders in self._listed], key=_id_of))


@final
class OrderStatusService(Service):
    """It refuses with a BusinessMessageReject, as a report with 39=8 would call an order dead."""

    def __init__(self, processor: CommandProcessor, long_answers: LongAnswers) -> None:
        self._processor: Final = processor
        self._long_answers: Final = long_answers

    def answers(self) -> dict[str, Answer]:
        return {ORDER_STATUS: self._answer_status, MASS_STATUS: self._answer_mass_status}

    def must_wait(self, session: FixSession, request: Message) -> bool:
        """Only a client that leaves its answers unread is refused for having too many."""
        if session.comp_id in self._processor.venue.unrolled:  # It would be told of yesterday's.
            return True
        is_full = self._long_answers.unfinished(session) >= MOST_UNFINISHED
        is_reading = session.connection is not None and session.connection.has_room()
        return is_full and is_reading and request.type == MASS_STATUS

    def _answer_status(self, session: FixSession, request: Message) -> None:
        fields, blotter = request.fields, self._processor.venue.blotters[session.comp_id]
        try:
            order, _ = find_target(blotter, fields, 11)
            doubt = None if order is None else other_order_fault(blotter, fields, 11, order)
        except Reject as error:
            doubt = error
        if doubt is not None:
            self.refuse(session, request, doubt)
            return
        echo, now_ns = read_echo(request, session.version).within_limit(), self._processor.dated_ns
        request_id = f"790={fields[790]}\x01" if 790 in fields else ""
        if order is not None:
            send_status(session, order, echo, request_id, now_ns)
            return
        name = fields.get(11) or fields.get(37)
        text = f"no order has the id {name}" if name else "give ClOrdID (11) or OrderID (37)"
        _send(
            session,
            f"{NO_ORDER}11={fields.get(11, 'NONE')}\x0155={fields.get(55, '[N/A]')}\x01"
            f"54={fields.get(54, '7')}\x01{request_id}103=5\x0158={plain_text(text)}\x01",
            echo,
            now_ns,
        )

    def _answer_mass_status(self, session: FixSession, request: Message) -> None:
        try:
            listing = self._select(session, request)
        except Reject as error:
            self.refuse(session, request, error)
            return
        echo = read_echo(request, session.version).within_limit()
        self._long_answers.start(
            session, self._send_all(session, listing, request.fields[584], echo)
        )

    def _select(self, session: FixSession, request: Message) -> OrderListing:
        venue = self._processor.venue
        fields, products = request.fields, venue.product_states
        symbol, side, account = read_selection(fields, "MassStatusReqType", 585, products)
        check_listed(venue, symbol)
        if self._long_answers.unfinished(session) >= MOST_UNFINISHED:
            text = f"at the limit of {MOST_UNFINISHED} mass status requests still being answered"
            raise Reject(text, RejectReason.THROTTLED)
        blotter = venue.blotters[session.comp_id]
        contracts = list(contracts_named(venue, blotter, symbol, selects_months(fields)).values())
        wanted = OrderSelection(side, account, fields.get(115, ""))
        is_short = sum([orders.count(wanted) for orders in contracts]) <= ORDERS_A_SLICE
        listing = OrderListing(contracts, wanted, venue.sink.last_order_id)
        while is_short and not listing.is_finished():
            listing.list_more(venue.work)
        return listing

    def _send_all(
        self, session: FixSession, listing: OrderListing, request_id: str, echo: Echo
    ) -> Steps:
        """Each order is shown as it is when it is sent."""
        processor = self._processor
        while not listing.is_finished():
            listing.list_more(processor.venue.work)
            yield
        heading, left = f"584={request_id}\x01911={listing.count}\x01", listing.count
        if not left:
            body = f"{NO_ORDER}55=[N/A]\x0154=7\x0158=no working orders\x01{heading}912=Y\x01"
            _send(session, body, echo, processor.dated_ns)
        for order in listing.oldest_first():
            left -= 1
            place = f"{heading}912={'N' if left else 'Y'}\x01"
            processor.venue.work.add(2 * ENTRY)
            send_status(session, order, echo, place, processor.dated_ns)
            if left:
                yield


def _taken_from(orders: deque[Order]) -> Iterator[Order]:
    """It empties the queue as it goes, so that a long one is never freed at once."""
    while orders:
        yield orders.popleft()


def _id_of(order: Order) -> int:
    return order.order_id


def status_body(order: Order, more: str) -> str:
    ids = f"37={order.order_id}\x0117=0\x0111={order.client_id}\x01"
    return f"{ids}150=I\x01{state_fields(order)}{more}"


def send_status(session: FixSession, order: Order, asker: Echo, more: str, now_ns: int) -> None:
    _send(session, status_body(order, more), echo_of(order.echo).routed_to(asker), now_ns)


def _send(session: FixSession, body: str, echo: Echo, now_ns: int) -> None:
    echoed = echo.body(session.version, EXECUTION_REPORT)
    session.report(EXECUTION_REPORT, f"{body}60={timestamp(now_ns)}\x01{echoed}", echo.routing)
