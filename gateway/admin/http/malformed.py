"""Says what is wrong with a request that does not fit its route, in JSON's words, not Python's."""

import re
from collections.abc import Mapping
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

FAULTS_SHOWN = 10

# By how pydantic's name for a fault begins. The first that fits is used.
_ADVICE: dict[str | tuple[str, ...], str] = {
    "missing": "is required; add it",
    "extra_forbidden": "is not known; /openapi.json gives those that are",
    ("timezone_", "datetime_"): "must be a time with its offset, such as 2026-09-01T15:45:00+09:00",
    "date_": "must be a day of the calendar, such as 2026-09-01",
    "time_": "must be a time of day, such as 15:45",
    ("int_type", "int_parsing", "int_from_float"): "must be a whole number",
    "bool_": "must be true or false",
    "string_type": "must be text in quotes",
    "string_unicode": "must be text in Unicode",
    ("list_type", "tuple_type"): "must be a list",
    ("dict_type", "model_"): "must be a JSON object",
}


async def explain(_request: Request, error: RequestValidationError) -> JSONResponse:
    causes = [cause_of(fault) for fault in error.errors()[:FAULTS_SHOWN]]
    return JSONResponse({"detail": "; ".join(causes).encode(errors="replace").decode()}, 422)


def cause_of(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "json_invalid":
        return f"the body is not JSON, at character {fault['loc'][-1]}"
    if tuple(fault["loc"]) == ("body",) and fault["type"] != "value_error":
        return "the body must be a JSON object; /openapi.json gives its keys"
    return f"{'.'.join(map(str, fault['loc']))}: {_advice(fault)}"


def _advice(fault: Mapping[str, Any]) -> str:
    for kinds, advice in _ADVICE.items():
        if fault["type"].startswith(kinds):
            return advice
    if fault["type"].endswith("too_short") and fault["ctx"]["min_length"] == 1:
        return "must not be empty"
    text = re.sub(r"^[A-Z][a-z]+ should", "must", fault["msg"])
    return text.replace(" after validation", "").removeprefix("Value error, ")
