"""The OpenAPI document, with the refusals that FastAPI cannot see in a route's signature."""

from typing import Any

from fastapi import FastAPI

from gateway.admin.http.access import API, PUBLIC, SHOWS

REFUSAL = {
    "title": "Refusal",
    "type": "object",
    "properties": {"detail": {"type": "string", "description": "The cause, and what to do."}},
    "required": ["detail"],
}
MEANINGS = {
    401: "No known token was sent.",
    403: "The token has read-only rights, or is a participant's and this is not its own.",
    404: "Something that the request names does not exist.",
    409: "The exchange's state or rules forbid it. Nothing has changed.",
    413: "The body is over its limit.",
    422: "The request is malformed. Nothing has changed.",
    429: "Too many wrong tokens from this address, or requests from this firm. Try again.",
    503: "The exchange failed while working on it. Check its state before trying again.",
}


class DocumentedApp(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        schemas = document["components"]["schemas"]
        schemas["Refusal"] = REFUSAL
        for stock in ("HTTPValidationError", "ValidationError"):  # We never answer in that form.
            schemas.pop(stock, None)
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                for media_type, form in operation["responses"]["200"].get("content", {}).items():
                    if media_type.startswith("text/"):
                        form.setdefault("schema", {"type": "string"})
                for status in _refusals(method.upper(), path, operation):
                    operation["responses"][str(status)] = _refusal(status)
        return document


def _refusals(method: str, path: str, operation: dict[str, Any]) -> list[int]:
    has_body = "requestBody" in operation
    has_input = has_body or "parameters" in operation
    if not path.startswith(API):
        return [422, 503] if path == "/readyz" else [422]
    is_for_anyone = operation.get(SHOWS) == PUBLIC[SHOWS]
    applies = {403: not is_for_anyone, 404: has_input, 409: method != "GET", 413: has_body}
    return [status for status in MEANINGS if applies.get(status, True)]


def _refusal(status: int) -> dict[str, Any]:
    schema = {"$ref": "#/components/schemas/Refusal"}
    return {"description": MEANINGS[status], "content": {"application/json": {"schema": schema}}}
