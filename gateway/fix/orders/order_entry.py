"""Orders, cancels and replaces: each becomes a command, and gets an answer."""

from collections import deque
from collections.abc import Callable
from decimal import Decimal
from typing import Final, final

from gateway.config.tables import Limits
from gateway.fix.orders.decoding import (
    CANCEL,
    REPLACE,
    REQUESTS,
    Decoder,
    read_order_symbol,
    refusal_of,
)
from gateway.fix.orders.echo import NO_ECHO, Echo, echo_of, read_echo
from gateway.fix.orders.encoding import CANCEL_REJECT, EXECUTION_REPORT
from gateway.fix.orders.order_status import send_status
from gateway.fix.orders.repeats import repeated_order
from gateway.fix.orders.reporting import Reporting
from gateway.fix.orders.targets import find_target, is_named_loosely, other_order_fault
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message
from gateway.fix.wire.names import read_name
from gateway.fix.wire.parties import CUSTOMER, name_in
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason
from matching.model.commands import AmendOrder, CancelOrder, Command, EnterOrder, RejectRequest
from matching.model.events import ChangeRejected, OrderRejected
from matching.model.orders import Order
from matching.query import (
    Blotter,
    books_for_order,
    first_expiry,
    job_before_ids,
    job_before_limits,
    job_before_order,
    plain_name,
    would_sweep,
)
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
        check_fields: Callable[[FixSession, Message], Message],
    ) -> None:
        self._check_fields: Final = check_fields
        self._monotonic_ns: Final = monotonic_ns
        self._throttles: Final[dict[str, Throttle]] = {}
        self._processor: Final = processor
        self._reporting: Final = reporting
        self._decoder: Final = Decoder(limits.number_digits, limits.client_id_length)

    def answers(self) -> dict[str, Answer]:
        return dict.fromkeys(REQUESTS, self._submit)

    def must_wait(self, session: FixSession, request: Message) -> bool:
        venue = self._processor.venue
        if not venue.jobs.pending:
            return False
        try:
            symbol, order = self._subject(session, request)
        except Reject:
            return session.comp_id in venue.unrolled  # Yesterday's ids may be what is in doubt.
        if symbol is not None and job_before_order(venue, symbol) is not None:
            return True
        if job_before_ids(venue, session.comp_id, request.fields.get(11, ""), order) is not None:
            return True
        book = venue.books.get(symbol or "")
        if book is None or first_expiry(venue, {book.contract.product}) is None:
            return False
        try:
            command, order = self._preview(session, self._check_fields(session, request))
        except Reject:
            return False
        return job_before_limits(venue, command, order) is not None

    def contracts_of(self, session: FixSession, request: Message) -> list[str]:
        try:
            symbol = self._subject(session, request)[0]
        except Reject:
            return []
        books = [] if symbol is None else books_for_order(self._processor.venue, symbol)
        return [book.contract.symbol for book in books]

    def would_sweep(self, session: FixSession, request: Message) -> bool:
        """Ask it only of a request that has contracts."""
        venue = self._processor.venue
        command, target = self._preview(session, request)
        if isinstance(command, EnterOrder):
            return would_sweep(venue, command.symbol, command.side, command.price, command.lots)
        if isinstance(command, AmendOrder) and target is not None:
            symbol = target.contract.symbol
            return would_sweep(venue, symbol, target.side, command.price, command.lots)
        return False

    def add_session(self, session: FixSession) -> None:
        most = session.config.max_orders_per_second
        if most is not None:
            self._throttles[session.comp_id] = Throttle(most)

    def remove_session(self, session: FixSession) -> None:
        self._throttles.pop(session.comp_id, None)

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        self._answer(session, request, error)

    def _preview(self, session: FixSession, request: Message) -> tuple[Command, Order | None]:
        """The command that it would be, and any order that it would change."""
        target: Order | None = None
        if request.type in (CANCEL, REPLACE):
            request, target, _ = self._aim(session, request, None)
        return self._decoder.decode(session.comp_id, request, session.version.customer_tag), target

    def _subject(self, session: FixSession, request: Message) -> tuple[str | None, Order | None]:
        """Its contract, and any order that it would change. Raises `Reject`."""
        if request.type not in (CANCEL, REPLACE):
            return read_order_symbol(request), None
        order = find_target(self._blotter(session), request.fields, 41)[0]
        return None if order is None else order.contract.symbol, order

    def _submit(self, session: FixSession, message: Message) -> None:
        self._answer(session, message, None)

    def _answer(self, session: FixSession, request: Message, refusal: Reject | None) -> None:
        trader, echo = session.comp_id, read_echo(request, session.version)
        on_behalf_of = "" if echo is NO_ECHO else echo.fields.get(115, "")
        target: Order | None = None
        if request.type in (CANCEL, REPLACE):
            request, target, refusal = self._aim(session, request, refusal)
            if target is not None and not on_behalf_of:
                on_behalf_of = target.on_behalf_of or ""
        try:
            if refusal is not None and not _may_be_repeat(request, refusal):
                if refusal.reason not in (RejectReason.STALE, RejectReason.QUARANTINED):
                    self._check_throttle(trader, request)
                raise refusal
            command = self._decoder.decode(trader, request, session.version.customer_tag)
            _identify(command, request, on_behalf_of, self._kept_echo(request, echo, target))
            if 97 in request.fields and self._answer_repeat(session, request, command, echo):
                return
            if refusal is not None:
                raise refusal
            shortage = self._processor.shortage
            if shortage is not None and _adds(command, target):
                raise shortage.refusal("new order, or replace that does more than reduce one")
            self._check_throttle(trader, request)
            if echo is not NO_ECHO:
                echo.check_size()
                if target is not None and request.type == REPLACE:
                    self._check_same_customer(echo, target)
        except Reject as error:
            command = refusal_of(trader, request, error)
            command.on_behalf_of = on_behalf_of
        self._run(session, request, command, echo)

    def _aim(
        self, session: FixSession, message: Message, refusal: Reject | None
    ) -> tuple[Message, Order | None, Reject | None]:
        """The request with an accepted id in OrigClOrdID, its order, and any cause to refuse it."""
        fields, given_id = message.fields, message.fields.get(41)
        blotter = self._blotter(session)
        try:
            order, target_id = find_target(blotter, fields, 41)
        except Reject as doubt:
            return message, None, doubt
        changes: dict[int, str] | None = None
        if order is None:
            if given_id is not None:
                return message, None, refusal
            text = "give OrigClOrdID (41) or OrderID (37)"
            if 37 in fields:
                text = f"no order has the OrderID {fields[37]}"
            target_id, refusal = "NONE", Reject(text, RejectReason.UNKNOWN_ORDER)
        else:
            if not target_id:
                target_id = order.client_id
                if given_id is not None:
                    text = (
                        f"OrigClOrdID (41) of order {order.order_id} is {target_id}, not {given_id}"
                    )
                    refusal = Reject(text, RejectReason.TERMS_DIFFER)
            refusal = refusal or _id_fault(blotter, fields, order)
            if is_named_loosely(fields, order):
                changes = {55: order.contract.symbol, 48: order.contract.symbol}
            elif target_id == given_id:
                return message, order, refusal
        # A copy, since a fault is held against the request as it came.
        request = Message(message.frame, session.raw_tags)
        request.fields.update(fields)
        request.fields.update(changes or {})
        request.fields[41] = target_id
        return request, order, refusal

    def _answer_repeat(
        self, session: FixSession, request: Message, command: Command, echo: Echo
    ) -> bool:
        """Send the order's status if the request has been accepted before, and say if it has."""
        if request.fields[97] != "Y":
            return False
        blotter = self._blotter(session)
        order = repeated_order(blotter, command)
        if order is not None:
            send_status(session, order, echo, "", self._processor.dated_ns)
        elif isinstance(command, EnterOrder) and blotter.ids.ended_yesterday(
            command.on_behalf_of or "", command.client_id
        ):
            raise Reject(
                f"PossResend (97): order {command.client_id} ended on the previous trading day, "
                "and is not run again; for a new order, leave 97 out",
                RejectReason.STALE,
            )
        return order is not None

    def _check_throttle(self, trader: str, request: Message) -> None:
        throttle = None if request.type == CANCEL else self._throttles.get(trader)
        if throttle is not None and not throttle.allows(self._monotonic_ns()):
            text = f"over the limit of {throttle.most} orders a second (max_orders_per_second)"
            raise Reject(text, RejectReason.THROTTLED)

    def _check_same_customer(self, echo: Echo, order: Order) -> None:
        """Or its reports would name one customer, and its fills be booked to another."""
        customer = plain_name(read_name(name_in(echo.parties, CUSTOMER)))
        is_other = customer not in ("", plain_name(order.customer))
        if order.customer and is_other and self._is_omnibus(order):
            raise Reject(
                "the order's customer (452=3, or 109) cannot change: repeat it or leave it out",
                RejectReason.TERMS_DIFFER,
            )

    def _kept_echo(self, request: Message, echo: Echo, target: Order | None) -> str:
        if target is None or echo is NO_ECHO or echo.text == target.echo:
            return echo.text
        kept = echo_of(target.echo)
        if request.type == CANCEL or self._is_omnibus(target):
            echo = echo.keeping_customer(kept, target.customer)
        return kept.changed_by(echo).text

    def _is_omnibus(self, order: Order) -> bool:
        return self._processor.venue.portfolios[order.account].is_omnibus

    def _blotter(self, session: FixSession) -> Blotter:
        return self._processor.venue.blotters[session.comp_id]

    def _run(self, session: FixSession, request: Message, command: Command, echo: Echo) -> None:
        # A refusal is answered from here, since it echoes the request and not an order.
        encoder = self._reporting.encoder
        for event in self._processor.submit(command):
            if isinstance(event, OrderRejected):
                body = encoder.order_reject(event, request, session.version)
                self._send_refusal(session, EXECUTION_REPORT, body, echo, event.duplicate_of)
            elif isinstance(event, ChangeRejected):
                body = encoder.cancel_reject(event, request)
                self._send_refusal(session, CANCEL_REJECT, body, echo, event.order)

    def _send_refusal(
        self, session: FixSession, kind: str, body: str, echo: Echo, order: Order | None
    ) -> None:
        echo, customer = echo.within_limit(), ""
        if order is not None:
            kept, customer = echo_of(order.echo), order.customer
            if kind == CANCEL_REJECT:
                echo = kept.changed_by(echo.keeping_customer(kept, customer))
            else:  # The reject of a duplicate describes the order that has the id.
                echo = kept.routed_to(echo)
        self._reporting.send(session.comp_id, kind, body, echo, customer)


def _id_fault(blotter: Blotter, fields: dict[int, str], order: Order) -> Reject | None:
    """The core checks a new id among those of the order's party, which may not be the sender."""
    if order.on_behalf_of and 115 not in fields:
        holder = blotter.named("", fields[11])
        # An id of this very order is left to the core, as the request may be a PossResend.
        if holder is not None and holder.order_id != order.order_id:
            text = f"duplicate id: {fields[11]} has been used already"
            return Reject(text, RejectReason.DUPLICATE_ID)
    return other_order_fault(blotter, fields, 41, order)


def _adds(command: Command, order: Order | None) -> bool:
    if not isinstance(command, AmendOrder) or order is None:
        return isinstance(command, EnterOrder)
    old = None if order.price is None else Decimal(order.contract.tick.text(order.price))
    is_moved = command.price is not None and Decimal(command.price) != old
    return is_moved or command.lots >= order.lots


def _may_be_repeat(request: Message, refusal: Reject) -> bool:
    """However old it is, a PossResend of an order that is still known gets its status."""
    return refusal.reason is RejectReason.STALE and request.fields.get(97) == "Y"


def _identify(command: Command, request: Message, on_behalf_of: str, echo: str) -> None:
    if isinstance(command, EnterOrder):
        command.on_behalf_of, command.echo = on_behalf_of, echo
    elif isinstance(command, RejectRequest):
        command.on_behalf_of = on_behalf_of
    else:
        assert isinstance(command, (CancelOrder, AmendOrder))
        command.on_behalf_of, command.echo = on_behalf_of, echo
        command.is_own_id = on_behalf_of != "" and 115 not in request.fields
