"""TLS between a client's socket and the acceptor.

The event loop's own TLS hides a connection until its handshake is over, and does not count what
waits in the socket's buffer. The acceptor needs both, so the records are made here, in memory.
"""

import asyncio
import ssl
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

RECORD_BYTES = 16 * 1024
NAME_KINDS = ("commonName", "DNS", "email", "URI")


class TlsTransport:
    """A transport that takes plain text."""

    def __init__(self, transport: asyncio.Transport, context: ssl.SSLContext) -> None:
        self.is_established = False
        self.input_ended = False
        self._transport = transport
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._output_ended = False
        self._sent_bytes = 0  # Encrypted, and given to the transport.
        self._in_hand: deque[tuple[int, int]] = deque()  # Where each write ended, and its size.
        self._in_hand_bytes = 0

    def decrypt(self, chunk: bytes) -> bytes:
        """The text that this chunk completes. Raises `ssl.SSLError`."""
        if self._output_ended or self.input_ended:
            return b""
        self._incoming.write(chunk)
        pieces: list[bytes] = []
        try:
            if not self.is_established:
                self._tls.do_handshake()
                self.is_established = True
            while piece := self._tls.read(RECORD_BYTES):
                pieces.append(piece)
            self.input_ended = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLZeroReturnError:
            self.input_ended = True
        finally:
            self._flush()
        return b"".join(pieces)

    def certificate_names(self) -> list[str]:
        """The common and alternative names in the client's certificate, once it is verified."""
        certificate: Any = self._tls.getpeercert() or {}
        subject = [pair for part in certificate.get("subject", ()) for pair in part]
        pairs = [*subject, *certificate.get("subjectAltName", ())]
        return [name for kind, name in pairs if kind in NAME_KINDS]

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._tls.write(rest) :]
        except ssl.SSLError:
            self.abort()
            return
        self._flush()
        self._in_hand.append((self._sent_bytes, len(data)))
        self._in_hand_bytes += len(data)

    def get_write_buffer_size(self) -> int:
        """The plain text of each write that has not wholly left this process."""
        gone = self._sent_bytes - self._transport.get_write_buffer_size()
        while self._in_hand and self._in_hand[0][0] <= gone:
            self._in_hand_bytes -= self._in_hand.popleft()[1]
        return self._in_hand_bytes

    def is_closing(self) -> bool:
        return self._transport.is_closing()

    def pause_reading(self) -> None:
        self._transport.pause_reading()

    def resume_reading(self) -> None:
        self._transport.resume_reading()

    def can_write_eof(self) -> bool:
        return True

    def write_eof(self) -> None:
        self._send_close_notify()
        self._transport.write_eof()

    def close(self) -> None:
        self._send_close_notify()
        self._transport.close()

    def abort(self) -> None:
        self._transport.abort()

    def _send_close_notify(self) -> None:
        if self.is_established and not self._output_ended:
            with suppress(ssl.SSLError):  # It would like to wait for the client's.
                self._tls.unwrap()
            self._flush()
        self._output_ended = True

    def _flush(self) -> None:
        if (records := self._outgoing.read()) and not self._transport.is_closing():
            self._sent_bytes += len(records)
            self._transport.write(records)


class Handshakes:
    """Takes one step of one handshake in each pass of the loop, so a flood cannot hold it up."""

    def __init__(self) -> None:
        self._steps: dict[TlsTransport, Callable[[], None]] = {}
        self._is_due = False

    def add(self, transport: TlsTransport, step: Callable[[], None]) -> None:
        self._steps[transport] = step
        self._carry_on()

    def forget(self, transport: TlsTransport) -> None:
        self._steps.pop(transport, None)

    def _carry_on(self) -> None:
        if self._steps and not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_soon(self._take_step)

    def _take_step(self) -> None:
        self._is_due = False
        if self._steps:
            step = self._steps.pop(next(iter(self._steps)))
            self._carry_on()
            step()
