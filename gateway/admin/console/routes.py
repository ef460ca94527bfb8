"""The console's routes. They are open, as the files hold no data."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse

from gateway.admin.console.files import catalogue, file_answer

router = APIRouter(tags=["open"])

_FILES = catalogue()


@router.get("/", response_class=HTMLResponse)
async def console(request: Request) -> Response:
    """The web console's page, which holds no data."""
    return await console_file("index.html", request)


@router.get("/console/{name:path}", include_in_schema=False)
async def console_file(name: str, request: Request) -> Response:
    try:
        return file_answer(_FILES[name], request.headers.get("if-none-match", ""))
    except (KeyError, FileNotFoundError):
        raise HTTPException(404, "the console has no such file") from None
