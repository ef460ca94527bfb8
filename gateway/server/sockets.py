"""The protocol that joins a client's socket to the acceptor."""

import asyncio
import socket
import ssl
from contextlib import suppress
from typing import Protocol, cast

from gateway.fix.acceptor import Acceptor
from gateway.fix.transport.connection import Transport
from gateway.fix.transport.tls import Handshakes, TlsTransport

# A client's machine that acknowledges nothing for this long has gone, whatever its HeartBtInt.
VANISHED_SECONDS = 60
PROBES = 3


def _notice_vanishing(link: socket.socket) -> None:
    """Probe an idle link from half the time on. Probes stop while output is unacknowledged."""
    idle_seconds = VANISHED_SECONDS // 2
    options = {
        "TCP_KEEPIDLE": idle_seconds,
        "TCP_KEEPALIVE": idle_seconds,  # Its name on macOS.
        "TCP_KEEPINTVL": max(idle_seconds // PROBES, 1),
        "TCP_KEEPCNT": PROBES,
        "TCP_USER_TIMEOUT": VANISHED_SECONDS * 1000,
    }
    with suppress(OSError):  # The client may have left already.
        link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in options.items():
            if hasattr(socket, name):
                link.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


class Peers(Protocol):
    """The connections of one port that hold a socket."""

    def add(self, peer: "FixProtocol", /) -> None: ...
    def discard(self, peer: "FixProtocol", /) -> None: ...


class FixProtocol(asyncio.Protocol):
    def __init__(self, acceptor: Acceptor, peers: Peers | None = None) -> None:
        self._acceptor = acceptor
        self._peers: Peers = set() if peers is None else peers

    def is_logged_on(self) -> bool:
        return self._acceptor.is_logged_on(self.connection)

    def break_off(self, cause: str) -> None:
        self._peers.discard(self)
        self._acceptor.break_off(self.connection, cause)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        stream = cast("asyncio.Transport", transport)
        # With no buffer allowed, a write goes out at once and `resume_writing` means all has gone.
        stream.set_write_buffer_limits(0)
        if (link := stream.get_extra_info("socket")) is not None:
            _notice_vanishing(link)
        peer = stream.get_extra_info("peername")
        self.connection = self._acceptor.connect(self._link_over(stream), peer[0] if peer else "")
        self._peers.add(self)

    def _link_over(self, transport: asyncio.Transport) -> Transport:
        return transport

    def data_received(self, data: bytes) -> None:
        self._acceptor.receive(self.connection, data)

    def eof_received(self) -> bool:
        self._acceptor.end_input(self.connection)
        return True  # What it sent before that is still owed its answers.

    def connection_lost(self, exc: Exception | None) -> None:
        self._peers.discard(self)
        self._acceptor.end_input(self.connection)

    def resume_writing(self) -> None:
        self._acceptor.resume_output(self.connection)


class TlsFixProtocol(FixProtocol):
    """The acceptor has the connection from the start, so its limits cover the handshake."""

    def __init__(
        self,
        acceptor: Acceptor,
        context: ssl.SSLContext,
        handshakes: Handshakes,
        peers: Peers | None = None,
    ) -> None:
        super().__init__(acceptor, peers)
        self._context = context
        self._handshakes = handshakes
        self._early = b""  # What waits for its step of the handshake.

    def _link_over(self, transport: asyncio.Transport) -> Transport:
        self._transport = TlsTransport(transport, self._context)
        return self._transport

    def data_received(self, data: bytes) -> None:
        if self._transport.is_established:
            self._decrypt(data)
        else:
            self._early += data
            self._transport.pause_reading()
            self._handshakes.add(self._transport, self._shake_hands)

    def connection_lost(self, exc: Exception | None) -> None:
        self._handshakes.forget(self._transport)
        super().connection_lost(exc)

    def _shake_hands(self) -> None:
        chunk, self._early = self._early, b""
        if not self._transport.is_closing():
            self._transport.resume_reading()
            self._decrypt(chunk)

    def _decrypt(self, chunk: bytes) -> None:
        try:
            text = self._transport.decrypt(chunk)
        except ssl.SSLError as error:
            reason = (error.reason or "unknown").lower().replace("_", " ")
            if isinstance(error, ssl.SSLCertVerificationError):
                reason += f": {error.verify_message}"
            self._acceptor.break_off(self.connection, f"TLS failed: {reason} (fix.tls)")
            return
        if text:
            self._acceptor.receive(self.connection, text)
        if self._transport.input_ended:
            self._acceptor.end_input(self.connection)
