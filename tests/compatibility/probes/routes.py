"""The admin API: what each route takes and answers, and the columns of reports and imports."""

from functools import cache

from gateway.admin.app import api_document, open_routes
from gateway.admin.clearing.statement import SECTIONS
from gateway.admin.http.access import API
from gateway.admin.http.columns import names_of
from gateway.imports.prices import BASE_COLUMNS, SETTLEMENT_COLUMNS
from matching.model.clearing.reports import COLUMNS
from tests.compatibility.listing import marked
from tests.compatibility.probes.schemas import answer_lines, input_lines

document = cache(api_document)


def lines(_folder):
    definitions = document()["components"]["schemas"]
    for path, operations in document()["paths"].items():
        for method, operation in operations.items():
            yield from _operation(f"{path} {method.upper()}", operation, definitions)
    yield from _beyond_the_document()


def _operation(route, operation, definitions):
    yield route
    if "security" not in operation:
        yield f"{route}: needs no token"
    for parameter in operation.get("parameters", ()):
        name = f"{route} {parameter['name']}"
        yield from input_lines(parameter["schema"], definitions, name, parameter["required"])
    body = operation.get("requestBody", {})
    for media_type, form in body.get("content", {}).items():
        if media_type == "application/json":
            is_required = body.get("required", False)
            yield from input_lines(form["schema"], definitions, f"{route} body", is_required)
        else:
            yield f"{route}: takes {media_type}"
    for media_type, form in operation["responses"]["200"].get("content", {}).items():
        if media_type != "application/json":
            yield f"{route}: answers {media_type}"
        elif form.get("schema"):
            yield from answer_lines(form["schema"], definitions, f"{route} answer")


def _beyond_the_document():
    definitions = document()["components"]["schemas"]
    yield from (f"{route.path} GET" for route in open_routes.routes if not route.include_in_schema)
    yield from answer_lines(definitions["Refusal"], definitions, "any refusal")
    for table, columns in COLUMNS.items():
        for place, column in enumerate(names_of(columns), 1):
            yield f"{API}/reports/{{day}}/{table} GET column.{column}: number {place}"
    for section, table in SECTIONS.items():
        yield f"{API}/statement/{{day}}/{{participant}} GET answer.{section}: rows of {table}"
    imports = {"base-prices": BASE_COLUMNS, "settlement-prices/{day}": SETTLEMENT_COLUMNS}
    for path, columns in imports.items():
        for column in (*columns.required, *columns.optional, *columns.aliases):
            yield marked(f"{API}/imports/{path} POST column.{column}", column in columns.required)
