"""Requests whose body is a file to import."""

import codecs
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import HTTPException, Request
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from gateway.admin.http.admin_gateway import AdminGateway, always_long
from gateway.admin.http.authority import Justification
from gateway.exchange.exchange import Exchange
from gateway.imports.table import TableError

T = TypeVar("T")

# A route's `openapi_extra`, where the body is a file.
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {"text/csv": {"schema": {"type": "string", "format": "binary"}}},
    }
}


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError("is not a known encoding, such as utf-8, cp932 or windows-1252") from None
    # What Windows calls Shift_JIS has kanji that the standard lacks.
    return "cp932" if codecs.lookup(name).name == "shift_jis" else name


class FileImport(BaseModel):
    # A misspelt dry_run must not be taken for the real thing.
    model_config = ConfigDict(extra="forbid")

    dry_run: bool = Field(False, description="Check the file, and change nothing.")
    encoding: Annotated[str, Field(max_length=40), AfterValidator(_known_encoding)] | None = Field(
        None, description="The file's, such as windows-1252. By default it is detected."
    )
    reason: Justification = Field("imported from a file", description="Why.")


async def read_file(
    request: Request, admin: AdminGateway, parse: Callable[[Exchange, bytes], bytes]
) -> bytes:
    """What `parse` makes of the body, off the loop and on a frozen copy of the exchange."""
    parts = [part async for part in request.stream()]
    read = refusing_bad_files(lambda exchange: parse(exchange, b"".join(parts)))
    return await admin.read(read, always_long)


def refusing_bad_files(read: Callable[[Exchange], T]) -> Callable[[Exchange], T]:
    def refusing(exchange: Exchange) -> T:
        try:
            return read(exchange)
        except TableError as error:
            raise HTTPException(422, str(error)) from None

    return refusing
