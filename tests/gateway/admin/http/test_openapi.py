"""The OpenAPI document is valid, and says enough to write a client from."""

import json
import re

import pytest
from fastapi.openapi.models import OpenAPI

from gateway.admin.app import api_document


@pytest.fixture(scope="module")
def document():
    return api_document()


def test_it_is_valid(document):
    assert OpenAPI.model_validate(document).openapi.startswith("3.1")
    named = set(re.findall(r'"#/components/schemas/(.*?)"', json.dumps(document)))
    assert named == set(document["components"]["schemas"])
    ids = []
    for path, operations in document["paths"].items():
        for operation in operations.values():
            ids.append(operation["operationId"])
            given = [key["name"] for key in operation.get("parameters", ()) if key["in"] == "path"]
            assert sorted(given) == sorted(re.findall("{(.*?)}", path))
    assert len(set(ids)) == len(ids)


def test_every_route_says_what_it_does_and_answers(document):
    lacks = []
    for path in (path for path in document["paths"] if path.startswith("/api/v1")):
        for method, operation in document["paths"][path].items():
            answers = operation["responses"]
            forms = answers["200"].get("content", {})
            found = {
                "words": operation.get("summary") and operation.get("description"),
                "tags": operation.get("tags"),
                "security": operation.get("security"),
                "model": forms and all(form.get("schema") for form in forms.values()),
                "401": "401" in answers,
                "422": "422" in answers or "requestBody" not in operation,
            }
            lacks += [f"{method} {path}: {name}" for name, has in found.items() if not has]
    assert lacks == []
