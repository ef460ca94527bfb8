"""The state of one order, or of all that a session has working. Nothing here changes any."""

from collections import deque
from collections.abc import Callable
from typing import Final, final

from gateway.fix.orders.decoding import MASS_STATUS, ORDER_STATUS, read_selection, selects_months
from gateway.fix.orders.echo import Echo, echo_of, read_echo
from gateway.fix.orders.encoding import EXECUTION_REPORT, state_fields
from gateway.fix.orders.targets import find_target, other_order_fault
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message, plain_text, timestamp
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason
from matching.model.orders import Order
from matching.query import check_listed, select_orders

# A long answer goes out this many reports at a time, and only while the client keeps up.
REPORTS_A_SLICE: Final = 256
# A session may have this many mass status requests waiting for the rest of their answers.
MOST_UNFINISHED: Final = 16

NO_ORDER: Final = "37=NONE\x0117=0\x01150=I\x0139=8\x0138=0\x0114=0\x01151=0\x016=0\x01"


@final
class _MassStatusAnswer:
    """The orders that were working when a request came. Each is shown as it is when it is sent."""

    def __init__(self, request_id: str, echo: Echo, orders: list[Order]) -> None:
        self.echo: Final = echo
        self.heading: Final = f"584={request_id}\x01911={len(orders)}\x01"
        self.unsent: Final = deque(orders)


@final
class OrderStatusService(Service):
    """It refuses with a BusinessMessageReject, as a report with 39=8 would call an order dead."""

    def __init__(self, processor: CommandProcessor, wake: Callable[[], None]) -> None:
        self._processor: Final = processor
        self._wake: Final = wake
        self._queues: Final[dict[FixSession, deque[_MassStatusAnswer]]] = {}

    def answers(self) -> dict[str, Answer]:
        return {ORDER_STATUS: self._answer_status, MASS_STATUS: self._answer_mass_status}

    def disconnected(self, session: FixSession) -> None:
        self._queues.pop(session, None)

    def finish_turn(self) -> None:
        for session in list(self._queues):
            if session.connection is not None and session.connection.has_room():
                self._send_slice(session)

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
        echo, now_ns = read_echo(request, session.version).within_limit(), self._processor.now_ns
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
        echo = read_echo(request, session.version).within_limit()
        try:
            answer = _MassStatusAnswer(request.fields[584], echo, self._select(session, request))
        except Reject as error:
            self.refuse(session, request, error)
            return
        queue = self._queues.setdefault(session, deque())
        queue.append(answer)
        if len(queue) == 1:
            self._send_slice(session)

    def _select(self, session: FixSession, request: Message) -> list[Order]:
        venue = self._processor.venue
        fields, products = request.fields, venue.product_states
        symbol, side, account = read_selection(fields, "MassStatusReqType", 585, products)
        check_listed(venue, symbol)
        if session in self._queues and len(self._queues[session]) >= MOST_UNFINISHED:
            text = f"at the limit of {MOST_UNFINISHED} mass status requests still being answered"
            raise Reject(text, RejectReason.THROTTLED)
        blotter = venue.blotters[session.comp_id]
        return select_orders(
            blotter, symbol, side, account, fields.get(115, ""), selects_months(fields)
        )

    def _send_slice(self, session: FixSession) -> None:
        queue, now_ns = self._queues[session], self._processor.now_ns
        for _ in range(REPORTS_A_SLICE):
            answer = queue[0]
            place = f"{answer.heading}912={'N' if len(answer.unsent) > 1 else 'Y'}\x01"
            if answer.unsent:
                send_status(session, answer.unsent.popleft(), answer.echo, place, now_ns)
            else:
                body = f"{NO_ORDER}55=[N/A]\x0154=7\x0158=no working orders\x01{place}"
                _send(session, body, answer.echo, now_ns)
            if not answer.unsent:
                queue.popleft()
            if not queue:
                del self._queues[session]
                return
        self._wake()


def send_status(session: FixSession, order: Order, asker: Echo, more: str, now_ns: int) -> None:
    ids = f"37={order.order_id}\x0117=0\x0111={order.client_id}\x01"
    body = f"{ids}150=I\x01{state_fields(order)}{more}"
    _send(session, body, echo_of(order.echo).routed_to(asker), now_ns)


def _send(session: FixSession, body: str, echo: Echo, now_ns: int) -> None:
    echoed = echo.body(session.version, EXECUTION_REPORT)
    session.report(EXECUTION_REPORT, f"{body}60={timestamp(now_ns)}\x01{echoed}", echo.routing)
