"""Listening sockets, and the protocol that joins a client's socket to the acceptor."""

import asyncio
import socket
from collections.abc import Callable
from typing import cast

from gateway.config.address import Address
from gateway.config.tables import FixConfig
from gateway.errors import UsageError
from gateway.fix.acceptor import Acceptor

BACKLOG = 1024


def listen(address: Address, key: str) -> socket.socket:
    """`key` says where the address was configured."""
    try:
        family = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((address.host, address.port), family=family, backlog=BACKLOG)
    except OSError as error:
        raise UsageError(
            f"{key}: cannot listen on {address} ({(error.strerror or '').split(' (')[0]}); "
            "stop what is using it, or choose another address"
        ) from None


def bound_address(listener: socket.socket) -> Address:
    return Address(*listener.getsockname()[:2])


async def serve_fix(
    listener: socket.socket, config: FixConfig, acceptor: Callable[[], Acceptor]
) -> asyncio.Server:
    """`acceptor` gives the current one, which is new after a recovery."""
    loop = asyncio.get_running_loop()
    return await loop.create_server(lambda: FixProtocol(acceptor()), sock=listener, backlog=BACKLOG)


class FixProtocol(asyncio.Protocol):
    def __init__(self, acceptor: Acceptor) -> None:
        self._acceptor = acceptor

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        link = cast("asyncio.Transport", transport)
        # With no buffer allowed, a write goes out at once and `resume_writing` means all has gone.
        link.set_write_buffer_limits(0)
        peer = link.get_extra_info("peername")
        self._connection = self._acceptor.connect(link, peer[0] if peer else "")

    def data_received(self, data: bytes) -> None:
        self._acceptor.receive(self._connection, data)

    def eof_received(self) -> bool:
        self._acceptor.end_input(self._connection)
        return True  # What it sent before that is still owed its answers.

    def connection_lost(self, exc: Exception | None) -> None:
        self._acceptor.end_input(self._connection)

    def resume_writing(self) -> None:
        self._acceptor.resume_output(self._connection)
