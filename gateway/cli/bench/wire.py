"""The benchmark's FIX connection. It encodes before the clock starts and checks after it stops."""

import re
import selectors
import socket
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Final

from gateway.cli.bench.measure import BenchError
from gateway.cli.bench.orders import SYMBOL, BenchOrder, half_crossing
from zaraba.connection import host_and_port
from zaraba.message import Fields, Message, Splitter, Value, encode, format_value, pairs

COMP_ID = "BROKER1"
EXCHANGE_ID = "ZARABA"
PASSWORD = "bench"

WARM_UP_ORDERS = 1_000
TRAILER = b"\x0110="
ACK = b"\x01150=0\x01"
STALL_SECONDS = 30
PAUSE_SECONDS = 0.001

_CHUNK_BYTES = 1 << 20
_BATCH_ORDERS = 20_000  # Few enough to be sent before their time stamps go stale.
_END = "end-of-flood"
_END_MARK = f"\x01112={_END}\x01".encode()
_MSG_TYPE = re.compile(rb"\x0135=([^\x01]*)")
# The notices of a daily run, which come unasked.
_NOTICES = ("B", "AP", "BA", "AX", "AZ")
_ANSWER = re.compile(rb"\x0135=(?!(?:%b)\x01)" % "|".join(_NOTICES).encode())
_EXEC_TYPE = re.compile(rb"\x01150=([^\x01]*)")


class Wire:
    def __init__(self, link: socket.socket, sent: int = 0, comp_id: str = COMP_ID) -> None:
        self.link: Final = link
        self.sent = sent
        self._comp_id: Final = comp_id

    def encode_orders(self, orders: Sequence[BenchOrder]) -> list[bytes]:
        now, frames = _now(), []
        for order in orders:
            ids = {11: f"o{self.sent}", 1: order.account, 55: order.symbol}
            terms = {54: "1" if order.buy else "2", 38: "1", 40: "2", 44: str(order.price), 59: "0"}
            frames.append(self._encode("D", now, {**ids, **terms, 60: now}))
        return frames

    def encode_flood(self, orders: Sequence[BenchOrder]) -> bytes:
        """The orders and then a TestRequest, whose answer marks the end of their reports."""
        return b"".join([*self.encode_orders(orders), self._encode("1", _now(), {112: _END})])

    def flood(self, encoded: bytes) -> list[bytes]:
        """Write as fast as the exchange reads, and return all that it answers."""
        unsent, chunks, tail = memoryview(encoded), list[bytes](), b""
        with selectors.DefaultSelector() as selector:
            selector.register(self.link, selectors.EVENT_READ | selectors.EVENT_WRITE)
            while not ends_a_flood(tail):
                # Waking for every report would cost the client half a core, and would slow an
                # exchange that writes each report by itself. The socket's buffers cover the pause.
                time.sleep(PAUSE_SECONDS)
                ready = selector.select(STALL_SECONDS)
                if not ready:
                    raise TimeoutError("timed out")
                if ready[0][1] & selectors.EVENT_READ:
                    chunks.append(self.receive(tail))
                    tail = (tail + chunks[-1][-512:])[-512:]
                if ready[0][1] & selectors.EVENT_WRITE:
                    unsent = unsent[self.link.send(unsent[:_CHUNK_BYTES]) :]
                    if not unsent:
                        selector.modify(self.link, selectors.EVENT_READ)
        return chunks

    def enter(self, orders: Sequence[BenchOrder]) -> None:
        """Send any number of orders, untimed, and check their reports."""
        for start in range(0, len(orders), _BATCH_ORDERS):
            batch = orders[start : start + _BATCH_ORDERS]
            check_reports(batch, b"".join(self.flood(self.encode_flood(batch))))

    def receive(self, before: bytes) -> bytes:
        """The next bytes. Those `before` them may hold a Logout that explains a closed socket."""
        if chunk := self.link.recv(_CHUNK_BYTES):
            return chunk
        last = "".join(f" after {message}" for message in Splitter().feed(before)[-1:])
        raise BenchError(f"the exchange closed the connection{last}")

    def receive_answers(self, count: int, received: bytes = b"") -> bytes:
        """Read on from `received` until there are at least that many whole answers."""
        while not _ends_a_message(received) or len(_ANSWER.findall(received)) < count:
            received += self.receive(received)
        return received

    def log_on(self) -> None:
        # No heartbeats: the sequence numbers of the orders are fixed before they are sent.
        self._request("Logon", "A", {98: "0", 108: "0", 553: self._comp_id, 554: PASSWORD}, "A")

    def subscribe(self) -> None:
        """Ask for increments of the book and the trades, and read the snapshot that comes first."""
        kinds: list[tuple[int, Value]] = [(267, 3), (269, "0"), (269, "1"), (269, "2")]
        request: list[tuple[int, Value]] = [(262, "m"), (263, "1"), (264, 0), (265, 1)]
        self._request("subscription", "V", [*request, *kinds, (146, 1), (55, SYMBOL)], "W")

    def _request(self, name: str, msg_type: str, body: Fields, answer_type: str) -> None:
        self.link.sendall(self._encode(msg_type, _now(), body))
        answer = Message.parse(self.receive_answers(1))
        if answer.type != answer_type:
            raise BenchError(f"the {name} was answered with {answer}")

    def _encode(self, msg_type: str, now: str, body: Fields) -> bytes:
        self.sent += 1
        header: dict[int, Value] = {35: msg_type, 49: self._comp_id, 56: EXCHANGE_ID, 34: self.sent}
        return encode("FIX.4.4", [*header.items(), (52, now), *pairs(body)])


@contextmanager
def logged_on(address: str, comp_id: str = COMP_ID, after: Wire | None = None) -> Iterator[Wire]:
    """A connection whose numbers and order ids start afresh, or carry on `after` another's."""
    try:
        with socket.create_connection(host_and_port(address), STALL_SECONDS) as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            wire = Wire(link, after.sent if after else 0, comp_id)
            wire.log_on()
            yield wire
    except OSError as error:
        raise BenchError(f"the connection to the exchange failed: {error}") from None


@contextmanager
def warmed_up(address: str) -> Iterator[Wire]:
    """A logged-on connection that has traded a little and left the book empty."""
    with logged_on(address) as wire:
        wire.enter(half_crossing(WARM_UP_ORDERS))
        yield wire


def check_reports(orders: Sequence[BenchOrder], answers: bytes) -> int:
    """Require an ack for each order, two fills for each trade and no other answer; count them."""
    msg_types = Counter(_MSG_TYPE.findall(answers))
    exec_types = Counter(_EXEC_TYPE.findall(answers))
    passing = {"0", *_NOTICES}
    if {kind.decode() for kind in msg_types} - passing - {"8"} or exec_types.keys() - {b"0", b"F"}:
        for message in Splitter().feed(answers):
            if message.type not in passing and message.get(150) not in ("0", "F"):
                raise BenchError(f"an answer is neither an ack nor a fill: {message}")
    acks, fills = exec_types[b"0"], exec_types[b"F"]
    fills_due = 2 * sum(order.crosses for order in orders)
    if (acks, fills) != (len(orders), fills_due):
        raise BenchError(
            f"{len(orders)} acks and {fills_due} fills were due, but {acks} and {fills} came"
        )
    return acks + fills


def ends_a_flood(tail: bytes) -> bool:
    """Whether the last bytes read hold the whole answer to the TestRequest of `encode_flood`."""
    return _END_MARK in tail and _ends_a_message(tail)


def _ends_a_message(stream: bytes) -> bool:
    return stream[-8:-4] == TRAILER


def _now() -> str:
    return format_value(52, datetime.now(UTC))
