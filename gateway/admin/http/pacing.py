"""The share of the loop that reads may take while orders are flowing.

A read waits its turn before it starts, and again before each admin task. It is charged for the
time that it then takes. A change never waits here, and has at most one read's task ahead of it.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Generator
from contextvars import ContextVar
from typing import Any, TypeVar

from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.admin.http.admin_gateway import AdminGateway, Reader
from gateway.exchange.exchange import Exchange

SHARE = 0.05
BURST_S = 0.05  # What can be saved up, so that an occasional read never waits.
QUIET_S = 1.0  # With no order for this long, reads take what they like.
PARSING_S = 0.0002  # What a request has cost before it gets here.
UNPACED = frozenset({"/healthz", "/readyz"})

T = TypeVar("T")

_IS_READ = ContextVar("is_read", default=False)


class Pacer:
    def __init__(self, count_orders: Callable[[], int]) -> None:
        self._count_orders = count_orders
        self._orders = count_orders()
        self._order_seen_s = -QUIET_S
        self._credit_s = BURST_S
        self._credited_s = time.monotonic()
        self._queue = asyncio.Lock()

    def charge(self, seconds: float) -> None:
        self._credit_s -= seconds

    async def admit(self) -> None:
        """One read each time round the loop, so that sockets are read between any two."""
        async with self._queue:
            wait_s = 0.0
            while True:
                await asyncio.sleep(wait_s)
                if (debt_s := self._debt_s()) <= 0:
                    return
                wait_s = min(max(debt_s / SHARE, 0.001), QUIET_S / 4)

    def _debt_s(self) -> float:
        now_s, orders = time.monotonic(), self._count_orders()
        if orders != self._orders:
            self._orders, self._order_seen_s = orders, now_s
        earned_s = (now_s - self._credited_s) * SHARE
        self._credit_s, self._credited_s = min(self._credit_s + earned_s, BURST_S), now_s
        if now_s - self._order_seen_s >= QUIET_S:
            self._credit_s = max(self._credit_s, 0.0)
        return -self._credit_s


class PacedAdminGateway(AdminGateway):
    def __init__(self, exchange: Exchange) -> None:
        super().__init__(exchange)
        self.pacer = Pacer(lambda: sum(self.exchange.counters.order_latency_seconds.counts))
        self._one_task = asyncio.Lock()
        self._one_long_read = asyncio.Lock()

    async def ask(self, question: Reader[T]) -> T:
        if not _IS_READ.get():
            return await super().ask(question)

        def charged(exchange: Exchange) -> T:
            started_s = time.thread_time()
            try:
                return question(exchange)
            finally:
                self.pacer.charge(time.thread_time() - started_s)

        async with self._one_task:
            await self.pacer.admit()
            return await super().ask(charged)

    async def read(self, question: Reader[T], rows: Reader[int]) -> T:
        """A change that needs a long read then waits for one other at most."""
        if not _IS_READ.get():
            return await super().read(question, rows)
        async with self._one_long_read:
            await self.pacer.admit()
            return await super().read(question, rows)


class Pacing:
    def __init__(self, app: ASGIApp, pacer: Pacer) -> None:
        self._app = app
        self._pacer = pacer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_read = scope["method"] in ("GET", "HEAD") and scope["path"] not in UNPACED
        _IS_READ.set(is_read)  # A connection's next request may inherit this one's context.
        if is_read:
            self._pacer.charge(PARSING_S)
            await self._pacer.admit()
            await _Charged(self._app(scope, receive, send), self._pacer)
        else:
            await self._app(scope, receive, send)


class _Charged:
    """Awaits something, and charges for the time that it runs, not the time that it waits."""

    def __init__(self, work: Awaitable[None], pacer: Pacer) -> None:
        self._steps = work.__await__()
        self._pacer = pacer

    def __await__(self) -> Generator[Any, None, None]:
        error: BaseException | None = None
        while True:
            started_s = time.thread_time()
            try:
                awaited = self._steps.send(None) if error is None else self._steps.throw(error)
            except StopIteration:
                return
            finally:
                self._pacer.charge(time.thread_time() - started_s)
            try:
                error = yield awaited
            except BaseException as thrown:
                error = thrown
