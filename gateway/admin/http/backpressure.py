"""The bound on what clients that do not read can make the exchange hold."""

import asyncio
from collections.abc import Callable
from functools import partial

from starlette.types import ASGIApp, Message, Receive, Scope, Send

PIECE_BYTES = 1 << 16
MOST_UNSENT_BYTES = 64 << 20
STALL_S = 30.0
HELD = "zaraba.held_bytes"  # A key of a piece: how much of its answer is waiting in memory.

Peer = tuple[str, int]


class Backpressure:
    """Hands the server an answer piece by piece. It takes one only once the last has gone."""

    def __init__(self, app: ASGIApp, cut_off: Callable[[Peer], None]) -> None:
        self._app = app
        self._cut_off = cut_off
        self._held: dict[Peer, int] = {}  # Sizes of answers, the longest without progress first.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app(scope, receive, partial(self._send, scope["client"], send))

    async def _send(self, peer: Peer, send: Send, message: Message) -> None:
        body = message.get("body", b"")
        held_bytes = message.get(HELD, len(body))
        if held_bytes > PIECE_BYTES:
            self._make_room(held_bytes)
        if len(body) <= PIECE_BYTES:
            await self._send_piece(peer, send, message, held_bytes)
            return
        for start in range(0, len(body), PIECE_BYTES):
            end = start + PIECE_BYTES
            has_more = end < len(body) or message.get("more_body", False)
            piece = {"type": message["type"], "body": body[start:end], "more_body": has_more}
            await self._send_piece(peer, send, piece, len(body))

    async def _send_piece(self, peer: Peer, send: Send, piece: Message, held_bytes: int) -> None:
        self._held[peer] = held_bytes
        timer = asyncio.get_running_loop().call_later(STALL_S, self._cut_off, peer)
        try:
            await send(piece)
            if piece.get("more_body"):
                await asyncio.sleep(0)  # A fast reader of a long answer must not keep the loop.
        finally:
            timer.cancel()
            self._held.pop(peer, None)

    def _make_room(self, wanted_bytes: int) -> None:
        """The longest answer is not counted, or any other would cut it off however it is read."""
        while True:
            sizes = [*self._held.values(), wanted_bytes]
            if sum(sizes) - max(sizes) <= MOST_UNSENT_BYTES:
                return
            peer = next(iter(self._held))
            del self._held[peer]
            self._cut_off(peer)
