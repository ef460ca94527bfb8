"""The share of the loop that reads may take while orders are flowing.

A read waits its turn before it starts, and again before each admin task. It is charged for the
time that it then takes. A change never waits here, and has at most one operator's read and one
participant's ahead of it. Participants have a share apart from the operators', and the tokens
that are reading divide each share equally. A token waits only for what it has taken itself.
"""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Generator
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.admin.http.access import is_change
from gateway.admin.http.admin_gateway import AdminGateway, Reader
from gateway.exchange.exchange import Exchange
from gateway.members.operators import TokenOwner

SHARE = 0.05
PARTICIPANTS_SHARE = 0.025
MOST_WAITING = 32  # Requests of one participant.
RETRY_S = 1.0
BURST_S = 0.05  # What can be saved up, so that an occasional read never waits.
QUIET_S = 1.0  # With no order for this long, reads take what they like.
PARSING_S = 0.0002  # What a request has cost before it gets here.
UNPACED = frozenset({"/healthz", "/readyz"})

T = TypeVar("T")

# With the name of the token. None for a change.
_PACER: "ContextVar[tuple[Pacer, str] | None]" = ContextVar("pacer", default=None)


class Pacer:
    def __init__(self, count_orders: Callable[[], int], share: float = SHARE) -> None:
        self.one_task = asyncio.Lock()
        self.one_task_of: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)  # By token.
        self._share = share
        self._count_orders = count_orders
        self._orders = count_orders()
        self._order_seen_s = -QUIET_S
        self._taken_s: dict[str, float] = {}  # By token: what it has yet to earn back.
        self._credited_s = time.monotonic()
        self._queue = asyncio.Lock()
        self._queues: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)  # By token.

    def charge(self, token: str, seconds: float) -> None:
        self._taken_s[token] = self._taken_s.get(token, 0.0) + seconds

    async def admit(self, token: str) -> None:
        """One read each time round the loop, so that sockets are read between any two."""
        async with self._queues[token]:
            while True:
                async with self._queue:
                    await asyncio.sleep(0)
                    if (debt_s := self._debt_s(token)) <= 0:
                        return
                await asyncio.sleep(min(max(debt_s / self._share, 0.001), QUIET_S / 4))

    def _debt_s(self, token: str) -> float:
        now_s, orders = time.monotonic(), self._count_orders()
        if orders != self._orders:
            self._orders, self._order_seen_s = orders, now_s
        earned_s, self._credited_s = (now_s - self._credited_s) * self._share, now_s
        is_quiet = now_s - self._order_seen_s >= QUIET_S
        owing = sorted(self._taken_s.items(), key=lambda item: item[1])
        self._taken_s = {}
        for place, (name, taken_s) in enumerate(owing):  # What one does not need goes to the rest.
            repaid_s = min(taken_s, earned_s / (len(owing) - place))
            earned_s, left_s = earned_s - repaid_s, taken_s - repaid_s
            if left_s > 0:
                self._taken_s[name] = min(left_s, BURST_S) if is_quiet else left_s
        return self._taken_s.get(token, 0.0) - BURST_S


class PacedAdminGateway(AdminGateway):
    def __init__(self, exchange: Exchange) -> None:
        super().__init__(exchange)
        self.pacer = Pacer(self._count_orders)
        self.participants_pacer = Pacer(self._count_orders, PARTICIPANTS_SHARE)

    async def ask(self, question: Reader[T]) -> T:
        if (paced := _PACER.get()) is None:
            return await super().ask(question)
        pacer, token = paced

        def charged(exchange: Exchange) -> T:
            started_s = time.thread_time()
            try:
                return question(exchange)
            finally:
                pacer.charge(token, time.thread_time() - started_s)

        async with pacer.one_task_of[token]:
            await pacer.admit(token)
            async with pacer.one_task:
                return await super().ask(charged)

    def _count_orders(self) -> int:
        return sum(self.exchange.counters.order_latency_seconds.counts)


class Pacing:
    def __init__(
        self,
        app: ASGIApp,
        pacer: Pacer,
        participants_pacer: Pacer,
        owner_of: Callable[[Scope], TokenOwner | None],
    ) -> None:
        self._app = app
        self._pacer = pacer
        self._participants_pacer = participants_pacer
        self._owner_of = owner_of
        self._one_request: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)  # By firm.
        self._waiting: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        _PACER.set(None)  # A connection's next request may inherit this one's context.
        owner = self._owner_of(scope)
        if owner is not None and owner.firm is not None:
            await self._serve_participant(owner.firm, scope, receive, send)
        elif not is_change(scope["method"], scope["path"]) and scope["path"] not in UNPACED:
            token = "" if owner is None else owner.caller.name
            await self._serve(self._pacer, token, scope, receive, send)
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
                await self._serve(self._participants_pacer, firm, scope, receive, send)
        finally:
            self._waiting[firm] -= 1

    async def _serve(
        self, pacer: Pacer, token: str, scope: Scope, receive: Receive, send: Send
    ) -> None:
        _PACER.set((pacer, token))
        pacer.charge(token, PARSING_S)
        await pacer.admit(token)
        await _Charged(self._app(scope, receive, send), partial(pacer.charge, token))


class _Charged:
    """Awaits something, and charges for the time that it runs, not the time that it waits."""

    def __init__(self, work: Awaitable[None], charge: Callable[[float], None]) -> None:
        self._steps = work.__await__()
        self._charge = charge

    def __await__(self) -> Generator[Any, None, None]:
        error: BaseException | None = None
        while True:
            started_s = time.thread_time()
            try:
                awaited = self._steps.send(None) if error is None else self._steps.throw(error)
            except StopIteration:
                return
            finally:
                self._charge(time.thread_time() - started_s)
            try:
                error = yield awaited
            except BaseException as thrown:
                error = thrown
