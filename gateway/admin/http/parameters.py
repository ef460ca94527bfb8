"""A query may hold only what its route reads, and each thing once."""

from collections.abc import Iterator

from fastapi import HTTPException, Request
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel

LONGEST_SHOWN = 64


async def check_parameters(request: Request) -> None:
    """A dependency of every route. FastAPI ignores what is unknown, and keeps a repeat's last."""
    if not request.query_params:
        return
    route: APIRoute = request.scope["route"]
    known, seen = list(dict.fromkeys(_names_in(route.dependant))), set()
    for name, _ in request.query_params.multi_items():
        if name in seen or name not in known:
            fault = "is given twice" if name in seen else "is not known"
            takes = ", ".join(known) or "no parameters"
            raise HTTPException(
                422, f"query.{name[:LONGEST_SHOWN]}: {fault}; this route takes {takes}"
            )
        seen.add(name)


def _names_in(dependant: Dependant) -> Iterator[str]:
    for inner in dependant.dependencies:
        yield from _names_in(inner)
    for parameter in dependant.query_params:
        kind = parameter.field_info.annotation
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from (field.alias or name for name, field in kind.model_fields.items())
        else:
            yield parameter.alias
