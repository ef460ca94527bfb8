"""What a request passes before any route sees it: the token, and the limit on its size."""

import hmac
from hashlib import sha256

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

API = "/api/v1"


class Guard:
    def __init__(self, app: ASGIApp, token: str, most_bytes: int) -> None:
        self._app = app
        self._token_digest = sha256(token.encode()).digest()
        self._most_bytes = most_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        if not scope["path"].startswith(API):
            await self._app(scope, receive, send)
        elif not self._has_token(headers):
            detail = {"detail": "send the admin token as 'Authorization: Bearer TOKEN'"}
            await JSONResponse(detail, 401, {"WWW-Authenticate": "Bearer"})(scope, receive, send)
        elif (body := await self._read_body(headers, receive)) is None:
            text = f"the body is over the limit of {self._most_bytes} bytes (admin_body_bytes)"
            await JSONResponse({"detail": text}, 413)(scope, receive, send)
        else:
            # curl labels a body as a form unless told otherwise, and every body here is JSON.
            others = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
            scope["headers"] = [*others, (b"content-type", b"application/json")]
            await self._app(scope, _replaying(body, receive), send)

    def _has_token(self, headers: Headers) -> bool:
        scheme, _, offered = headers.get("authorization", "").partition(" ")
        # Digests are of one length, so the comparison does not give away the token's.
        digest = sha256(offered.strip().encode("latin-1")).digest()
        matches = hmac.compare_digest(digest, self._token_digest)
        return matches and scheme.lower() == "bearer"

    async def _read_body(self, headers: Headers, receive: Receive) -> bytes | None:
        if int(headers.get("content-length", "0")) > self._most_bytes:
            return None
        body = bytearray()
        while len(body) <= self._most_bytes:
            message = await receive()
            body += message.get("body", b"")
            if not message.get("more_body") and len(body) <= self._most_bytes:
                return bytes(body)
        return None


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
