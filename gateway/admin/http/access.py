"""What a request passes before any route sees it: its token, its rights and its size."""

from contextvars import ContextVar

from fastapi import HTTPException, Request
from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.admin.http.room_check import require_room
from gateway.admin.http.tokens import Tokens
from gateway.config.tables import Rights
from gateway.exchange.room import Growth
from gateway.members.operators import TokenHolder

API = "/api/v1"
IMPORTS = f"{API}/imports/"
# Any other request that is not a GET is taken for a change, so a new route is safe by default.
READING_POSTS = frozenset({f"{API}/rehearse-default"})
METRICS = "/metrics"

# A route's `openapi_extra`, if a participant's token may read it.
SHOWS = "x-participant-token"
PUBLIC = {SHOWS: "public"}
OWN_ROWS = {SHOWS: "own rows"}  # The route narrows its answer by its `Filters`.
FOR_OPERATORS = (
    "this needs an operator's token; a participant's only reads its own rows and market data"
)

# Only the request's own task may read these: an admin task runs in another context.
CALLER: ContextVar[TokenHolder] = ContextVar("caller")
FIRM: ContextVar[str | None] = ContextVar("firm")  # The participant whose token it is.
IS_CHANGE = ContextVar("is_change", default=False)


def caller_name() -> str:
    """Empty on a route that needs no token."""
    caller = CALLER.get(None)
    return "" if caller is None else caller.name


def is_change(method: str, path: str) -> bool:
    return method not in ("GET", "HEAD") and not (method == "POST" and path in READING_POSTS)


async def check_reach(request: Request) -> None:
    """A dependency of every route: one that does not say what it shows a participant is closed."""
    if FIRM.get() is not None and SHOWS not in (request.scope["route"].openapi_extra or {}):
        raise HTTPException(403, FOR_OPERATORS)


class AccessControl:
    def __init__(self, app: ASGIApp, tokens: Tokens, *, guards_metrics: bool) -> None:
        self._app = app
        self._tokens = tokens
        self._guards_metrics = guards_metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        owner = self._tokens.owner_of(scope)
        firm = None if owner is None else owner.firm
        IS_CHANGE.set(is_change(scope["method"], scope["path"]))
        is_import = firm is None and IS_CHANGE.get() and scope["path"].startswith(IMPORTS)
        is_guarded = scope["path"] == METRICS and (self._guards_metrics or firm is not None)
        FIRM.set(None)  # A connection's next request may inherit this one's context.
        if not (is_guarded or scope["path"].startswith(API)):
            await self._app(scope, receive, send)
        elif owner is None:
            detail = {"detail": "send an operator's token as 'Authorization: Bearer TOKEN'"}
            await JSONResponse(detail, 401, {"WWW-Authenticate": "Bearer"})(scope, receive, send)
        elif firm is not None and scope["method"] not in ("GET", "HEAD"):
            await JSONResponse({"detail": FOR_OPERATORS}, 403)(scope, receive, send)
        elif owner.caller.rights is Rights.READ_ONLY and IS_CHANGE.get():
            text = (
                f"operator {owner.caller.name} has read-only rights, and a change needs full ones"
            )
            await JSONResponse({"detail": text}, 403)(scope, receive, send)
        elif is_import and (shortage := scope["app"].state.gateway.exchange.processor.shortage):
            await JSONResponse({"detail": shortage.refusal("import").text}, 503)(
                scope, receive, send
            )
        else:
            try:
                body = await self._read_body(scope, receive, is_import=is_import)
                if self._tokens.owner_of(scope) != owner:  # A body can take as long as it likes.
                    raise HTTPException(401, "this token's rights changed while the body was sent")
            except HTTPException as refusal:
                answer = JSONResponse({"detail": refusal.detail}, refusal.status_code)
                await answer(scope, receive, send)
                return
            # curl labels a body as a form unless told otherwise, and all but files are JSON.
            others = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
            scope["headers"] = [*others, (b"content-type", b"application/json")]
            earlier = CALLER.set(owner.caller)
            FIRM.set(firm)
            try:
                await self._app(scope, _replaying(body, receive), send)
            finally:
                CALLER.reset(earlier)

    async def _read_body(self, scope: Scope, receive: Receive, *, is_import: bool) -> bytearray:
        limit = "import_bytes" if is_import else "admin_body_bytes"
        most: int = getattr(scope["app"].state.gateway.exchange.config.limits, limit)
        declared = int(Headers(scope=scope).get("content-length", "0"))
        body, has_more, allowed = bytearray(), True, 0
        while (size := max(declared, len(body))) <= most:
            if not has_more:
                return body  # To copy a large file would hold up orders.
            if is_import and size > allowed:
                allowed = max(declared, 2 * len(body))
                require_room(scope["app"].state.gateway.exchange, Growth(allowed - len(body)))
            message = await receive()
            body += message.get("body", b"")
            has_more = message.get("more_body", False)
        raise HTTPException(413, f"the body is over the limit of {most} bytes ({limit})")


def _replaying(body: bytearray, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
