"""Listening sockets, and the protocol that joins a client's socket to the acceptor."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import cast

from gateway.config.address import Address
from gateway.config.tables import FixConfig
from gateway.fix.acceptor import Acceptor
from gateway.fix.transport.connection import Transport
from gateway.fix.transport.tls import Handshakes, TlsTransport
from gateway.system.errors import UsageError

BACKLOG = 1024
# A client's machine that acknowledges nothing for this long has gone, whatever its HeartBtInt.
VANISHED_SECONDS = 60
PROBES = 3


def bind(address: Address, key: str) -> socket.socket:
    """Until it listens, a client is refused at once. `key` says where the address was set."""
    try:
        family = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)[0][0]
        with ExitStack() as on_failure:
            port = on_failure.enter_context(socket.socket(family))
            port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            if family == socket.AF_INET6:
                port.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            port.bind((address.host, address.port))
            on_failure.pop_all()
    except OSError as error:
        raise _cannot_listen(address, key, error) from None
    return port


def listen(address: Address, key: str) -> socket.socket:
    return start_listening(bind(address, key), key)


def start_listening(port: socket.socket, key: str) -> socket.socket:
    try:
        port.listen(BACKLOG)
    except OSError as error:
        with port:
            raise _cannot_listen(bound_address(port), key, error) from None
    return port


def _cannot_listen(address: Address, key: str, error: OSError) -> UsageError:
    return UsageError(
        f"{key}: cannot listen on {address} ({error.strerror}); "
        "stop what is using it, or choose another address"
    )


def bound_address(listener: socket.socket) -> Address:
    return Address(*listener.getsockname()[:2])


async def serve_fix(
    listener: socket.socket, config: FixConfig, acceptor: Callable[[], Acceptor]
) -> asyncio.Server:
    """`acceptor` gives the current one, which is new after a recovery."""
    context, handshakes = config.tls.context() if config.tls else None, Handshakes()

    def protocol() -> FixProtocol:
        if context is None:
            return FixProtocol(acceptor())
        return TlsFixProtocol(acceptor(), context, handshakes)

    return await asyncio.get_running_loop().create_server(protocol, sock=listener, backlog=BACKLOG)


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


class FixProtocol(asyncio.Protocol):
    def __init__(self, acceptor: Acceptor) -> None:
        self._acceptor = acceptor

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        stream = cast("asyncio.Transport", transport)
        # With no buffer allowed, a write goes out at once and `resume_writing` means all has gone.
        stream.set_write_buffer_limits(0)
        if (link := stream.get_extra_info("socket")) is not None:
            _notice_vanishing(link)
        peer = stream.get_extra_info("peername")
        self._connection = self._acceptor.connect(self._link_over(stream), peer[0] if peer else "")

    def _link_over(self, transport: asyncio.Transport) -> Transport:
        return transport

    def data_received(self, data: bytes) -> None:
        self._acceptor.receive(self._connection, data)

    def eof_received(self) -> bool:
        self._acceptor.end_input(self._connection)
        return True  # What it sent before that is still owed its answers.

    def connection_lost(self, exc: Exception | None) -> None:
        self._acceptor.end_input(self._connection)

    def resume_writing(self) -> None:
        self._acceptor.resume_output(self._connection)


class TlsFixProtocol(FixProtocol):
    """The acceptor has the connection from the start, so its limits cover the handshake."""

    def __init__(self, acceptor: Acceptor, context: ssl.SSLContext, handshakes: Handshakes) -> None:
        super().__init__(acceptor)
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
            self._acceptor.break_off(self._connection, f"TLS failed: {reason} (fix.tls)")
            return
        if text:
            self._acceptor.receive(self._connection, text)
        if self._transport.input_ended:
            self._acceptor.end_input(self._connection)
