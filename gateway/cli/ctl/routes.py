"""The routes of an OpenAPI document, each with the name and the inputs of its command."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from gateway.admin.http.access import API

Schema = dict[str, Any]

VERBS = {"get": "", "post": "", "put": "set-", "patch": "change-", "delete": "remove-"}


class Place(StrEnum):
    PATH = "path"
    QUERY = "query"
    BODY = "body"  # One key of it.
    WHOLE_BODY = "whole body"  # One whose keys are not fixed, such as prices by symbol.
    FILE = "file"  # The body is a file, byte for byte.


@dataclass(frozen=True)
class Input:
    name: str
    place: Place
    schema: Schema
    required: bool


@dataclass(frozen=True)
class ApiRoute:
    method: str
    path: str
    description: str
    inputs: tuple[Input, ...]
    is_patch: bool = False  # A null in its body removes a term.


def routes_of(document: Schema) -> dict[str, ApiRoute]:
    """By command name. Where two paths give one name, the shorter has it, and a GET first."""
    schemas = document["components"]["schemas"]
    routes: dict[str, ApiRoute] = {}
    for path in sorted((path for path in document["paths"] if path.startswith(API)), key=len):
        words = "-".join(word for word in path.removeprefix(API).split("/")[1:] if "{" not in word)
        for method in sorted(document["paths"][path], key=list(VERBS).index):
            operation = document["paths"][path][method]
            title = operation["summary"].lower().replace(" ", "-")
            names = [VERBS[method] + words, title, operation["operationId"]]
            if method in ("patch", "delete") and title.startswith(VERBS[method]):
                names.insert(0, title)  # It acts on one of the things that the path names.
            routes[next(name for name in names if name not in routes)] = ApiRoute(
                method.upper(),
                path,
                operation.get("description", operation["summary"]),
                (*_parameters(operation, schemas), *_body(operation, schemas)),
                method == "patch" or "x-patch" in operation,
            )
    return dict(sorted(routes.items()))


def _parameters(operation: Schema, schemas: Schema) -> list[Input]:
    return [
        Input(
            given["name"], Place(given["in"]), _plain(given["schema"], schemas), given["required"]
        )
        for given in operation.get("parameters", ())
    ]


def _body(operation: Schema, schemas: Schema) -> list[Input]:
    if "requestBody" not in operation:
        return []
    if "text/csv" in operation["requestBody"]["content"]:
        return [Input("file", Place.FILE, {"description": "The file, or - to read stdin."}, True)]
    body = _plain(operation["requestBody"]["content"]["application/json"]["schema"], schemas)
    if "properties" not in body:
        return [Input("body", Place.WHOLE_BODY, body, True)]
    return [
        Input(name, Place.BODY, _plain(schema, schemas), name in body.get("required", ()))
        for name, schema in body["properties"].items()
    ]


def _plain(schema: Schema, schemas: Schema) -> Schema:
    """With references followed, and a choice of types cut down to one: text if that will do."""
    if "$ref" in schema:
        schema = schemas[schema["$ref"].rpartition("/")[2]] | schema
    if isinstance(schema.get("type"), list):
        rest = {key: value for key, value in schema.items() if key != "type"}
        schema = rest | {"anyOf": [{"type": kind} for kind in schema["type"]]}
    if "anyOf" in schema:
        choices = [_plain(choice, schemas) for choice in schema["anyOf"]]
        kinds = [choice for choice in choices if choice.get("type") != "null"]
        chosen = next((kind for kind in kinds if kind.get("type") == "string"), kinds[0])
        schema = chosen | schema | {"nullable": len(kinds) < len(choices)}
    inner = {
        key: _plain(schema[key], schemas)
        for key in ("items", "additionalProperties")
        if isinstance(schema.get(key), dict)
    }
    return schema | inner
