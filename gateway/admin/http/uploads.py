"""Requests whose body is a file to import."""

import codecs
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, Field

from gateway.admin.http.fields import Reason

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
    dry_run: bool = Field(False, description="Check the file, and change nothing.")
    encoding: Annotated[str, Field(max_length=40), AfterValidator(_known_encoding)] | None = Field(
        None, description="The file's, such as windows-1252. By default it is detected."
    )
    reason: Reason = Field("imported from a file", description="Why.")
