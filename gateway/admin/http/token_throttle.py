"""Slows, logs and counts wrong tokens, before anything else can show whether one is right."""

import asyncio
import hmac
import time
from collections.abc import Awaitable, Callable

import structlog
from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.admin.http.pacing import UNPACED
from gateway.pipeline.counters import Counters
from gateway.system.guess_throttle import GuessThrottle

TICK_S = 0.1
CONNECTION = "connection"  # In a scope's state: a dictionary that lasts as long as its connection.
TOO_MANY = "too many wrong tokens have come from this address, so this one was not checked"

log = structlog.get_logger()


class TokenThrottle:
    def __init__(
        self,
        app: ASGIApp,
        identify: Callable[[Scope], Awaitable[object]],
        counters: Callable[[], Counters],
        in_force: Callable[[], frozenset[str]],
    ) -> None:
        self._app = app
        self._identify = identify
        self._counters = counters
        self._in_force = in_force
        self._throttle = GuessThrottle(time.monotonic_ns, asyncio.Event.set, self._count_slowed)
        self._timer: asyncio.TimerHandle | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] in UNPACED:  # A health check never waits, so it must try no token.
            scope["headers"] = [pair for pair in scope["headers"] if pair[0] != b"authorization"]
        scheme, _, token = Headers(scope=scope).get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not token or await self._check(scope, token.encode()):
            await self._app(scope, receive, send)
        else:
            await JSONResponse({"detail": TOO_MANY}, 429, {"Retry-After": "8"})(
                scope, receive, send
            )

    async def _check(self, scope: Scope, token: bytes) -> bool:
        """Whether it was checked. The application refuses one that is wrong."""
        host, connection, turn = scope["client"][0], scope["state"][CONNECTION], asyncio.Event()
        # The token that has just worked here is no guess. Any other ends that, as a proxy may
        # carry a guesser's requests on an operator's connection.
        is_proven = hmac.compare_digest(token, connection.pop("token", b""))
        try:
            if not (is_proven or await self._wait(turn, host, token)):
                self._counters().refused_tokens += 1
                return False
            self._throttle.begin(turn, host)
            if await self._identify(scope) is None:
                self._throttle.note_wrong(host, (token, hash(self._in_force())))
                self._counters().refused_tokens += 1
                log.warning("token_refused", peer=host)
            else:
                connection["token"] = token
            return True
        finally:
            self._throttle.finish(turn)

    async def _wait(self, turn: asyncio.Event, host: str, token: bytes) -> bool:
        secret = token, hash(self._in_force())  # One that was wrong may have been put in force.
        while (may_check := self._throttle.may_check(turn, host, secret)) is None:
            if self._timer is None:
                self._tick()
            await turn.wait()
        return may_check

    def _tick(self) -> None:
        self._throttle.keep_time()
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(TICK_S, self._tick) if self._throttle.waiting else None

    def _count_slowed(self) -> None:
        self._counters().slowed_attempts["admin"] += 1
