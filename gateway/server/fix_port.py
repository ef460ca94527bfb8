"""The FIX port: it takes connections a few at a time, and no more than there are files for."""

import asyncio
import socket
from collections.abc import Callable

from gateway.config.tables import FixConfig
from gateway.fix.acceptor import Acceptor
from gateway.fix.transport.tls import Handshakes
from gateway.server.sockets import FixProtocol, TlsFixProtocol
from gateway.system.connection_limit import one_too_many
from gateway.system.descriptors import DescriptorBudget

CONNECTIONS_A_STEP = 16
RETRY_S = 0.1


class FixPort:
    def __init__(
        self,
        listener: socket.socket,
        config: FixConfig,
        acceptor: Callable[[], Acceptor],
        budget: DescriptorBudget,
    ) -> None:
        """`acceptor` gives the current one, which is new after a recovery."""
        self._listener = listener
        self._acceptor = acceptor
        self._budget = budget
        self._tls = config.tls.context() if config.tls else None
        self._handshakes = Handshakes()
        self._open: dict[FixProtocol, None] = {}  # Oldest first.
        listener.setblocking(False)
        self._accepting = asyncio.create_task(self._accept())

    def close(self) -> None:
        self._accepting.cancel()
        self._listener.close()

    def add(self, peer: FixProtocol) -> None:
        self._open[peer] = None
        self._make_room()

    def discard(self, peer: FixProtocol) -> None:
        self._open.pop(peer, None)

    async def _accept(self) -> None:
        """The loop's own server would take a whole storm at once, and every descriptor."""
        loop = asyncio.get_running_loop()
        while True:
            clients = []
            try:
                clients.append((await loop.sock_accept(self._listener))[0])
                for _ in range(min(CONNECTIONS_A_STEP, self._budget.fix_connections() // 4) - 1):
                    clients.append(self._listener.accept()[0])
            except OSError:
                if not clients:  # The machine is out of descriptors, or our limit has been lowered.
                    self._make_room()
                    await asyncio.sleep(RETRY_S)
            await asyncio.gather(*map(self._connect, clients))

    async def _connect(self, client: socket.socket) -> None:
        try:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await asyncio.get_running_loop().connect_accepted_socket(self._protocol, client)
        except OSError:
            client.close()

    def _protocol(self) -> FixProtocol:
        if self._tls is None:
            return FixProtocol(self._acceptor(), self)
        return TlsFixProtocol(self._acceptor(), self._tls, self._handshakes, self)

    def _make_room(self) -> None:
        """A session that is logged on never gives way, so a newcomer may have to."""
        excess = len(self._open) - self._budget.fix_connections()
        if excess <= 0:
            return
        cause = f"too many connections for the limit of {self._budget.limit()} open files"
        spare = [each for each in self._open if not each.is_logged_on()]
        idle = {each: each.connection.host for each in spare if each.connection.logon is None}
        checking = {each: each.connection.host for each in spare if each not in idle}
        for _ in range(min(excess, len(spare))):
            # The larger group, or Logons that await their passwords would keep all others out.
            hosts = idle if len(idle) >= len(checking) else checking
            evicted = one_too_many(hosts)
            del hosts[evicted]
            evicted.break_off(cause)
