"""A FIX client that writes and reads millions of messages, and only counts what it reads."""

import select
import socket
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Final

from gateway.cli.bench.connections import MarkCounter
from gateway.cli.bench.measure import BenchError
from gateway.cli.bench.wire import EXCHANGE_ID, PAUSE_SECONDS
from zaraba.connection import host_and_port
from zaraba.message import format_value

STALL_SECONDS: Final = 300
_BATCH: Final = 500
_CHUNK_BYTES: Final = 1 << 20
_TAIL_BYTES: Final = 600


def frame(comp_id: str, number: int, text: str, now: str) -> bytes:
    """`text` is a MsgType and its fields, as "1|112=hello|". NOW in it is the time."""
    kind, _, fields = text.partition("|")
    body = f"35={kind}|49={comp_id}|56={EXCHANGE_ID}|34={number}|52={now}|{fields}"
    body = body.replace("=NOW|", f"={now}|")
    head = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
    return b"%b10=%03d\x01" % (head, sum(head) % 256)


def time_stamp() -> str:
    return format_value(52, datetime.now(UTC))


class HeavyClient:
    def __init__(self, address: str, comp_id: str) -> None:
        self.comp_id: Final = comp_id
        self.link: Final = socket.create_connection(host_and_port(address), STALL_SECONDS)
        self.link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.link.setblocking(False)
        self.is_reading = True
        self._sent = 0
        self._queued: Iterator[str] = iter(())
        self._unsent = b""
        self._marks: dict[str, MarkCounter] = {}
        self._tail = b""

    def log_on(self) -> None:
        answers = self.count("35=A")
        self.queue(["A|98=0|108=0|141=Y|"])
        pump([self], lambda: answers.count > 0)

    def count(self, field: str) -> MarkCounter:
        """Counts that field, such as "150=F", from now on."""
        self._marks[field] = MarkCounter(f"\x01{field}\x01".encode())
        return self._marks[field]

    def queue(self, messages: Iterable[str]) -> None:
        """They are encoded as the socket takes them, so their time stamps are fresh."""
        self._queued = chain(self._queued, messages)

    def queue_bytes(self, content: bytes) -> None:
        self._unsent += content

    def expect(self, field: str, count: int, messages: Iterable[str] = ()) -> None:
        """Send these, and read until that field has come so many times. Any more is a failure."""
        expect_each([self], field, count, lambda _: messages)

    def write(self) -> bool:
        """Says whether there is more."""
        if not self._unsent:
            now, first = time_stamp(), self._sent + 1
            texts = list(islice(self._queued, _BATCH))
            if not texts:
                self._queued = iter(())
                return False
            frames = (frame(self.comp_id, *each, now) for each in enumerate(texts, first))
            self._unsent, self._sent = b"".join(frames), self._sent + len(texts)
        with suppress(BlockingIOError):
            self._unsent = self._unsent[self.link.send(self._unsent) :]
        return True

    def read(self) -> None:
        chunk = self.link.recv(_CHUNK_BYTES)
        if not chunk:
            raise BenchError(f"{self.comp_id} was dropped after {self.last_read()}")
        self._tail = (self._tail + chunk[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        for mark in self._marks.values():
            mark.feed(chunk)

    def last_read(self) -> str:
        return self._tail.decode("latin-1").replace("\x01", "|")


def pump(clients: Sequence[HeavyClient], done: Callable[[], bool]) -> None:
    """Write and read them all until `done`."""
    while not done():
        poller = select.poll()
        for client in clients:
            writing = select.POLLOUT if client.write() else 0
            poller.register(client.link, writing | (select.POLLIN if client.is_reading else 0))
        time.sleep(PAUSE_SECONDS)  # The machine may have no core to spare for a client.
        ready = dict(poller.poll(STALL_SECONDS * 1000))
        if not ready:
            raise BenchError(f"{clients[0].comp_id} heard nothing after {clients[0].last_read()}")
        for client in clients:
            if ready.get(client.link.fileno(), 0) & ~select.POLLOUT:
                client.read()


def expect_each(
    clients: Sequence[HeavyClient],
    field: str,
    count: int,
    messages: Callable[[HeavyClient], Iterable[str]] = lambda _: (),
) -> None:
    marks = [client.count(field) for client in clients]
    refusals = [client.count(each) for client in clients for each in {"35=3", "35=j"} - {field}]
    if field == "150=0":
        refusals += [client.count("150=8") for client in clients]
    for client in clients:
        client.queue(messages(client))
    pump(
        clients,
        lambda: all(mark.count >= count for mark in marks) or any(no.count for no in refusals),
    )
    for client, mark in zip(clients, marks, strict=True):
        if mark.count != count:
            raise BenchError(
                f"{client.comp_id} was due {field} {count} times, and had it {mark.count} times; "
                f"the last that it read is {client.last_read()}"
            )
