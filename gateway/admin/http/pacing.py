"""The share of the loop that reads may take while orders are flowing.

A read waits its turn before it starts, and again before each admin task. It is charged for the
time that it then takes. A change never waits here, and has at most one operator's read and one
participant's ahead of it. Participants have a share and a queue apart from the operators'.
"""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Generator
from contextvars import ContextVar
from typing import Any, TypeVar

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.admin.http.admin_gateway import AdminGateway, Reader
from gateway.exchange.exchange import Exchange

SHARE = 0.05
PARTICIPANTS_SHARE = 0.025
MOST_WAITING = 32  # Requests of one participant.
RETRY_S = 1.0
BURST_S = 0.05  # What can be saved up, so that an occasional read never waits.
QUIET_S = 1.0  # With no order for this long, reads take what they like.
PARSING_S = 0.0002  # What a request has cost before it gets here.
UNPACED = frozenset({"/healthz", "/readyz"})

T = TypeVar("T")

_PACER: "ContextVar[Pacer | None]" = ContextVar("pacer", default=None)  # None for a change.


class Pacer:
    def __init__(self, count_orders: Callable[[], int], share: float = SHARE) -> None:
        self.one_task = asyncio.Lock()
        self.one_long_read = asyncio.Lock()
        self._share = share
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
                wait_s = min(max(debt_s / self._share, 0.001), QUIET_S / 4)

    def _debt_s(self) -> float:
        now_s, orders = time.monotonic(), self._count_orders()
        if orders != self._orders:
            self._orders, self._order_seen_s = orders, now_s
        earned_s = (now_s - self._credited_s) * self._share
        self._credit_s, self._credited_s = min(self._credit_s + earned_s, BURST_S), now_s
        if now_s - self._order_seen_s >= QUIET_S:
            self._credit_s = max(self._credit_s, 0.0)
        return -self._credit_s


class PacedAdminGateway(AdminGateway):
    def __init__(self, exchange: Exchange) -> None:
        super().__init__(exchange)
        self.pacer = Pacer(self._count_orders)
        self.participants_pacer = Pacer(self._count_orders, PARTICIPANTS_SHARE)

    async def ask(self, question: Reader[T]) -> T:
        if (pacer := _PACER.get()) is None:
            return await super().ask(question)

        def charged(exchange: Exchange) -> T:
            started_s = time.thread_time()
            try:
                return question(exchange)
            finally:
                pacer.charge(time.thread_time() - started_s)

        async with pacer.one_task:
            await pacer.admit()
            return await super().ask(charged)

    async def read(self, question: Reader[T], rows: Reader[int]) -> T:
        """A change that needs a long read then waits for one other at most."""
        if (pacer := _PACER.get()) is None:
            return await super().read(question, rows)
        async with pacer.one_long_read:
            await pacer.admit()
            return await super().read(question, rows)

    def _count_orders(self) -> int:
        return sum(self.exchange.counters.order_latency_seconds.counts)


class Pacing:
    def __init__(
        self,
        app: ASGIApp,
        pacer: Pacer,
        participants_pacer: Pacer,
        firm_of: Callable[[Scope], str | None],
    ) -> None:
        self._app = app
        self._pacer = pacer
        self._participants_pacer = participants_pacer
        self._firm_of = firm_of
        self._one_request: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)  # By firm.
        self._waiting: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        _PACER.set(None)  # A connection's next request may inherit this one's context.
        if (firm := self._firm_of(scope)) is not None:
            await self._serve_participant(firm, scope, receive, send)
        elif scope["method"] in ("GET", "HEAD") and scope["path"] not in UNPACED:
            await self._serve(self._pacer, scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _serve_participant(
        self, firm: str, scope: Scope, receive: Receive, send: Send
    ) -> None:
        """One request of each firm at a time, so that the firms share equally."""
        if self._waiting[firm] >= MOST_WAITING:
            await asyncio.sleep(RETRY_S)  # Refused at once, it would come straight back.
            text = f"{firm} has {MOST_WAITING} requests unanswered; wait for those, then try again"
            await JSONResponse({"detail": text}, 429, {"Retry-After": "1"})(scope, receive, send)
            return
        self._waiting[firm] += 1
        try:
            async with self._one_request[firm]:
                await self._serve(self._participants_pacer, scope, receive, send)
        finally:
            self._waiting[firm] -= 1

    async def _serve(self, pacer: Pacer, scope: Scope, receive: Receive, send: Send) -> None:
        _PACER.set(pacer)
        pacer.charge(PARSING_S)
        await pacer.admit()
        await _Charged(self._app(scope, receive, send), pacer)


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
