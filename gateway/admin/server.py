"""The admin port: uvicorn, on the exchange's own event loop."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import uvicorn
from starlette.types import Scope

from gateway.admin.app import build_app
from gateway.admin.history.audit_client import AuditClient
from gateway.admin.http.backpressure import Backpressure, Peer
from gateway.admin.http.pacing import PacedAdminGateway, Pacing
from gateway.admin.http.token_throttle import CONNECTION, TokenThrottle
from gateway.admin.http.tokens import Tokens
from gateway.exchange.exchange import Exchange
from gateway.members.operators import TokenOwner
from gateway.system.connection_limit import one_too_many
from gateway.system.descriptors import DescriptorBudget

HANDSHAKE_S = 10.0


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # The exchange decides when to stop.


class AdminServer:
    def __init__(self, exchange: Exchange, descriptors: DescriptorBudget) -> None:
        self._descriptors = descriptors
        self.gateway = PacedAdminGateway(exchange)
        self._audit_client = AuditClient(self.gateway)
        app = build_app(self.gateway)
        app.state.audit_client = self._audit_client
        self._tokens: Tokens = app.state.tokens
        tls = exchange.config.admin.tls
        self._tls = None if tls is None else tls.context()
        self._peers: dict[socket.socket, Peer] = {}  # Oldest first.
        self._operators: set[Peer] = set()  # Those that have sent an operator's token.
        pacers = self.gateway.pacer, self.gateway.participants_pacer
        self._handshakes: set[asyncio.Task[None]] = set()
        paced = Pacing(Backpressure(app, self._cut_off), *pacers, self._identify)
        self._uvicorn = _Uvicorn(
            uvicorn.Config(
                TokenThrottle(
                    paced,
                    self._tokens.identify,
                    lambda: self.gateway.exchange.counters,
                    self._tokens.in_force,
                ),
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=False,
                server_header=False,
                proxy_headers=False,
                timeout_graceful_shutdown=1,
            )
        )

    def start(self, listener: socket.socket) -> None:
        self._uvicorn.config.load()
        self._serving = asyncio.create_task(self._uvicorn.serve([]))
        self._accepting = asyncio.create_task(self._accept(listener))

    async def stop(self) -> None:
        self._accepting.cancel()
        self._uvicorn.should_exit = True
        await self._serving
        self._audit_client.stop()

    def _identify(self, scope: Scope) -> TokenOwner | None:
        owner = self._tokens.owner_of(scope)
        if owner is not None and owner.firm is None:
            self._operators.add(scope["client"])
        return owner

    def _to_evict(self) -> socket.socket:
        """Behind a proxy, brokers and operators come from one host. A broker's goes first."""
        hosts = {sock: peer[0] for sock, peer in self._peers.items()}
        others = {sock: hosts[sock] for sock in hosts if self._peers[sock] not in self._operators}
        return one_too_many(others if 2 * len(others) > len(hosts) else hosts)

    def _cut_off(self, peer: Peer) -> None:
        connections: list[Any] = list(self._uvicorn.server_state.connections)
        for connection in connections:
            if connection.client == peer:
                connection.transport.abort()

    async def _accept(self, listener: socket.socket) -> None:
        """uvicorn would accept without limit, and wait for ever for a first request."""
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        while True:
            try:
                client, address = await loop.sock_accept(listener)
            except OSError:
                self._make_room()
                await asyncio.sleep(0.1)
                continue
            self._peers[client] = address[:2]
            self._make_room()
            handshake = loop.create_task(self._connect(client))
            self._handshakes.add(handshake)
            handshake.add_done_callback(self._handshakes.discard)

    def _make_room(self) -> None:
        """Idle connections must not use up the journal's descriptors."""
        self._peers = {sock: peer for sock, peer in self._peers.items() if sock.fileno() >= 0}
        self._operators.intersection_update(self._peers.values())
        while len(self._peers) > self._descriptors.admin_connections():
            evicted = self._to_evict()
            with suppress(OSError):
                evicted.shutdown(socket.SHUT_RDWR)
            self._cut_off(self._peers.pop(evicted))  # One that is not being read would not notice.

    async def _connect(self, client: socket.socket) -> None:
        config, state = self._uvicorn.config, self._uvicorn.server_state
        http: Any = config.http_protocol_class
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: http(config=config, server_state=state, app_state={CONNECTION: {}}),
                client,
                ssl=self._tls,
                ssl_handshake_timeout=None if self._tls is None else HANDSHAKE_S,
            )
        except OSError:
            client.close()
