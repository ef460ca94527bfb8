"""Orders, cancels and replaces: each becomes a command, and gets an answer."""

from collections import deque
from collections.abc import Callable
from typing import Final, final

from gateway.config.tables import Limits
from gateway.fix.orders.decoding import CANCEL, REPLACE, REQUESTS, Decoder, refusal_of
from gateway.fix.orders.encoding import CANCEL_REJECT, EXECUTION_REPORT
from gateway.fix.orders.reporting import Reporting
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message, read_count
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason
from matching.model.commands import Command
from matching.model.events import ChangeRejected, OrderRejected
from matching.rulebook.local_time import SECOND_NS


@final
class Throttle:
    """A limit on orders in any one second. What it refuses does not count."""

    def __init__(self, most: int) -> None:
        self.most: Final = most
        self._passed_ns: Final[deque[int]] = deque()

    def allows(self, monotonic_ns: int) -> bool:
        passed_ns = self._passed_ns
        while passed_ns and monotonic_ns - passed_ns[0] >= SECOND_NS:
            passed_ns.popleft()
        if len(passed_ns) >= self.most:
            return False
        passed_ns.append(monotonic_ns)
        return True


@final
class OrderEntryService(Service):
    def __init__(
        self,
        processor: CommandProcessor,
        limits: Limits,
        reporting: Reporting,
        monotonic_ns: Callable[[], int],
    ) -> None:
        self._monotonic_ns: Final = monotonic_ns
        self._throttles: Final[dict[str, Throttle]] = {}
        self._processor: Final = processor
        self._reporting: Final = reporting
        self._decoder: Final = Decoder(limits.number_digits, limits.client_id_length)

    def answers(self) -> dict[str, Answer]:
        return dict.fromkeys(REQUESTS, self._submit)

    def add_session(self, session: FixSession) -> None:
        most = session.config.max_orders_per_second
        if most is not None:
            self._throttles[session.comp_id] = Throttle(most)

    def remove_session(self, session: FixSession) -> None:
        self._throttles.pop(session.comp_id, None)

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        aimed = self._with_target(session, request)
        if aimed is not None:
            self._run(session, aimed, refusal_of(session.comp_id, aimed, error))

    def _submit(self, session: FixSession, message: Message) -> None:
        throttle = None if message.type == CANCEL else self._throttles.get(session.comp_id)
        if throttle is not None and not throttle.allows(self._monotonic_ns()):
            text = f"over the limit of {throttle.most} orders a second (max_orders_per_second)"
            self.refuse(session, message, Reject(text, RejectReason.THROTTLED))
            return
        request = self._with_target(session, message)
        if request is not None:
            command = self._decoder.decode(session.comp_id, request, session.version.customer_tag)
            self._run(session, request, command)

    def _with_target(self, session: FixSession, message: Message) -> Message | None:
        """The request with an OrigClOrdID, where it gave only an OrderID. None once refused."""
        fields = message.fields
        if message.type not in (CANCEL, REPLACE) or 41 in fields:
            return message
        order = self._processor.venue.blotters[session.comp_id].find(read_count(fields.get(37, "")))
        # A copy, since a fault is held against the request as it came.
        request = Message(message.frame, session.raw_tags)
        request.fields[41] = "NONE" if order is None else order.client_id
        if order is not None:
            return request
        text = "give OrigClOrdID (41) or OrderID (37)"
        if 37 in fields:
            text = f"no order has the OrderID {fields[37]}"
        refusal = refusal_of(session.comp_id, request, Reject(text, RejectReason.UNKNOWN_ORDER))
        self._run(session, request, refusal)
        return None

    def _run(self, session: FixSession, message: Message, command: Command) -> None:
        # A refusal is answered from here, since it echoes the request and not an order.
        for event in self._processor.submit(command):
            if isinstance(event, OrderRejected):
                body = self._reporting.encoder.order_reject(event, message)
                self._reporting.send(session.comp_id, EXECUTION_REPORT, body)
            elif isinstance(event, ChangeRejected):
                body = self._reporting.encoder.cancel_reject(event, message)
                self._reporting.send(session.comp_id, CANCEL_REJECT, body)
