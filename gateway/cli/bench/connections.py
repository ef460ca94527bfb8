"""Many connections served from one thread, cheaply enough not to be the bottleneck."""

import selectors
import time
from collections.abc import Callable, Sequence
from typing import Final

from gateway.cli.bench.wire import PAUSE_SECONDS, STALL_SECONDS, Wire, ends_a_flood

_TAIL_BYTES = 512


class MarkCounter:
    """Counts a mark in a stream that may be cut anywhere."""

    def __init__(self, mark: bytes) -> None:
        self._mark: Final = mark
        self._edge = b""
        self.count = 0

    def feed(self, chunk: bytes) -> None:
        reach = len(self._mark) - 1
        self.count += (self._edge + chunk[:reach]).count(self._mark) + chunk.count(self._mark)
        self._edge = (self._edge + chunk[-reach:])[-reach:]


class NonBlockingConnection:
    """A connection that never blocks. `on_chunk` is given all that it reads."""

    def __init__(self, wire: Wire, on_chunk: Callable[[bytes], None]) -> None:
        wire.link.setblocking(False)
        self.wire: Final = wire
        self.unsent: Final = bytearray()
        self.tail = b""
        self._on_chunk: Final = on_chunk

    def write(self) -> None:
        try:
            del self.unsent[: self.wire.link.send(self.unsent)]
        except BlockingIOError:
            return

    def read(self) -> None:
        chunk = self.wire.receive(self.tail)
        self.tail = (self.tail + chunk[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        self._on_chunk(chunk)


def poll_until(connections: Sequence[NonBlockingConnection], done: Callable[[], bool]) -> None:
    """Write and read them all, pausing as `Wire.flood` does, until `done`."""
    with selectors.DefaultSelector() as selector:
        for connection in connections:
            selector.register(connection.wire.link, selectors.EVENT_READ, connection)
        while not done():
            for connection in connections:
                if connection.unsent:
                    connection.write()
            time.sleep(PAUSE_SECONDS)
            ready = selector.select(STALL_SECONDS)
            if not ready:
                raise TimeoutError("timed out")
            for key, _ in ready:
                key.data.read()


def drain(connections: Sequence[NonBlockingConnection]) -> None:
    """Read all that the exchange has for them so far."""
    for connection in connections:
        connection.tail = b""
        connection.unsent.extend(connection.wire.encode_flood([]))
    poll_until(connections, lambda: all(ends_a_flood(each.tail) for each in connections))
