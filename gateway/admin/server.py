"""The admin port: uvicorn, on the exchange's own event loop."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from gateway.admin.app import build_app
from gateway.admin.desk import Desk
from gateway.exchange import Exchange

MOST_CONNECTIONS = 512


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # The exchange decides when to stop.


class AdminServer:
    def __init__(self, exchange: Exchange) -> None:
        self.desk = Desk(exchange)
        tls = exchange.config.admin.tls
        self._uvicorn = _Uvicorn(
            uvicorn.Config(
                build_app(self.desk),
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=False,
                server_header=False,
                proxy_headers=False,
                limit_concurrency=MOST_CONNECTIONS,
                timeout_graceful_shutdown=1,
                ssl_context_factory=None if tls is None else lambda *_: tls.context(),
            )
        )

    def start(self, listener: socket.socket) -> None:
        self._serving = asyncio.create_task(self._uvicorn.serve([listener]))

    async def stop(self) -> None:
        self._uvicorn.should_exit = True
        await self._serving
