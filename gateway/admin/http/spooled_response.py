"""An answer of any length, sent without ever being copied whole."""

from collections.abc import AsyncIterator, Mapping, Sequence

from fastapi import Request, Response
from starlette.types import Receive, Scope, Send

from gateway.admin.http.backpressure import HELD, PIECE_BYTES
from gateway.system.spool import Spool


class SpooledResponse(Response):
    def __init__(
        self,
        spools: Sequence[Spool],
        headers: Mapping[str, str],
        more: AsyncIterator[Spool] | None = None,
    ) -> None:
        """Each of `more` is asked for only once those before it have gone."""
        self.status_code, self.background = 200, None
        length = {} if more else {"Content-Length": str(sum(map(len, spools)))}
        self.init_headers({**headers, **length})
        self._spools = spools
        self._more = more

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        await _send(self._spools, send)
        request = Request(scope, receive)
        while self._more is not None and not await request.is_disconnected():
            if (spool := await anext(self._more, None)) is None:
                break
            await _send([spool], send)
        await send({"type": "http.response.body"})


async def _send(spools: Sequence[Spool], send: Send) -> None:
    for spool in spools:
        while spool:
            held = {HELD: sum(map(len, spools)), "more_body": True}
            await send({"type": "http.response.body", "body": spool.read(PIECE_BYTES), **held})
