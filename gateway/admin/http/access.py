"""What a request passes before any route sees it: its token, its rights and its size."""

import hmac
from collections.abc import Iterable
from contextvars import ContextVar
from hashlib import sha256

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.config.tables import Limits, OperatorConfig, Rights

API = "/api/v1"
IMPORTS = f"{API}/imports/"
# Any other request that is not a GET is taken for a change, so a new route is safe by default.
READING_POSTS = frozenset({f"{API}/rehearse-default"})

# Only the request's own task may read these: an admin task runs in another context.
CALLER: ContextVar[OperatorConfig] = ContextVar("caller")
IS_CHANGE = ContextVar("is_change", default=False)


def is_change(method: str, path: str) -> bool:
    return method not in ("GET", "HEAD") and not (method == "POST" and path in READING_POSTS)


class AccessControl:
    def __init__(self, app: ASGIApp, operators: Iterable[OperatorConfig], limits: Limits) -> None:
        self._app = app
        self._operators = [
            (sha256(each.token.get_secret_value().encode()).digest(), each) for each in operators
        ]
        self._limits = limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        limit = "import_bytes" if scope["path"].startswith(IMPORTS) else "admin_body_bytes"
        most_bytes: int = getattr(self._limits, limit)
        IS_CHANGE.set(is_change(scope["method"], scope["path"]))
        if not scope["path"].startswith(API):
            await self._app(scope, receive, send)
        elif (caller := self._owner_of_token(headers)) is None:
            detail = {"detail": "send an operator's token as 'Authorization: Bearer TOKEN'"}
            await JSONResponse(detail, 401, {"WWW-Authenticate": "Bearer"})(scope, receive, send)
        elif caller.rights is Rights.READ_ONLY and IS_CHANGE.get():
            text = f"operator {caller.name} has read-only rights, and a change needs full ones"
            await JSONResponse({"detail": text}, 403)(scope, receive, send)
        elif (body := await self._read_body(headers, receive, most_bytes)) is None:
            text = f"the body is over the limit of {most_bytes} bytes ({limit})"
            await JSONResponse({"detail": text}, 413)(scope, receive, send)
        else:
            # curl labels a body as a form unless told otherwise, and all but files are JSON.
            others = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
            scope["headers"] = [*others, (b"content-type", b"application/json")]
            earlier = CALLER.set(caller)
            try:
                await self._app(scope, _replaying(body, receive), send)
            finally:
                CALLER.reset(earlier)

    def _owner_of_token(self, headers: Headers) -> OperatorConfig | None:
        scheme, _, offered = headers.get("authorization", "").partition(" ")
        # Digests are of one length, so the comparison does not give away the token's.
        digest = sha256(offered.strip().encode("latin-1")).digest()
        owners = [each for known, each in self._operators if hmac.compare_digest(digest, known)]
        return owners[0] if owners and scheme.lower() == "bearer" else None

    async def _read_body(self, headers: Headers, receive: Receive, most: int) -> bytearray | None:
        if int(headers.get("content-length", "0")) > most:
            return None
        body = bytearray()
        while len(body) <= most:
            message = await receive()
            body += message.get("body", b"")
            if not message.get("more_body") and len(body) <= most:
                return body  # To copy a large file would hold up orders.
        return None


def _replaying(body: bytearray, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
