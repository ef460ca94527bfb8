"""The console's files, sent without holding the loop. They are open, as they hold no data."""

import asyncio
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse
from starlette.types import Receive, Scope, Send

STATIC = Path(__file__).with_name("static")
CHART_LIBRARY = "vendor/plotly.min.js"

_SLICE_BYTES = 64 * 1024
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Cache-Control": "no-cache",  # The browser keeps a copy, and asks whether it is still good.
    "Content-Security-Policy": "; ".join(_POLICY),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


router = APIRouter(tags=["open"])


def _catalogue() -> dict[str, Path]:
    """Every file that may be asked for, by name. No path is ever made from a request."""
    files = {
        path.relative_to(STATIC).as_posix(): path
        for path in STATIC.rglob("*")
        if path.suffix in _MEDIA_TYPES
    }
    plotly = find_spec("plotly")  # Only its script is wanted, so it is not imported.
    if plotly is not None and plotly.origin is not None:
        files[CHART_LIBRARY] = Path(plotly.origin).parent / "package_data/plotly.min.js"
    return files


_FILES = _catalogue()


@router.get("/", response_class=HTMLResponse)
async def console(request: Request) -> Response:
    """The web console's page, which holds no data."""
    return await console_file("index.html", request)


@router.get("/console/{name:path}", include_in_schema=False)
async def console_file(name: str, request: Request) -> Response:
    try:
        return _file_answer(_FILES[name], request.headers.get("if-none-match", ""))
    except (KeyError, FileNotFoundError):
        raise HTTPException(404, "the console has no such file") from None


def _file_answer(path: Path, cached_tags: str) -> Response:
    """`cached_tags` is the request's If-None-Match."""
    facts = path.stat()
    tag = f'"{facts.st_mtime_ns:x}-{facts.st_size:x}"'
    headers = _HEADERS | {"ETag": tag}
    if tag in cached_tags:
        return Response(status_code=304, headers=headers)
    return _Sliced(path, headers | {"Content-Length": str(facts.st_size)})


class _Sliced(Response):
    """Starlette's FileResponse reads on threads, which a process that forks must not have."""

    def __init__(self, path: Path, headers: dict[str, str]) -> None:
        super().__init__(headers=headers, media_type=_MEDIA_TYPES[path.suffix])
        self._path = path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        with self._path.open("rb") as file:
            while part := file.read(_SLICE_BYTES):
                await send({"type": "http.response.body", "body": part, "more_body": True})
                await asyncio.sleep(0)  # Sending yields only when the reader is slow.
        await send({"type": "http.response.body"})
