"""Routes that list the members and limits in force, or export them."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

import msgspec
from fastapi import APIRouter, Query, Response

from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import JSON, Admin, get_in_turn, to_json
from gateway.admin.http.filters import Filters, filtered_by
from gateway.admin.http.sizes import accounts_to_read, rows_in
from gateway.admin.http.spooled_response import SpooledResponse
from gateway.admin.members import views
from gateway.admin.members.terms import LimitTerms
from gateway.exchange.exchange import Exchange
from gateway.members.export import members_toml
from gateway.members.rows import ACCOUNT, INTERMEDIARY, PARTICIPANT, SESSION

TOML = "text/toml"
LISTS = {
    "participants": PARTICIPANT,
    "intermediaries": INTERMEDIARY,
    "accounts": ACCOUNT,
    "sessions": SESSION,
}

router = APIRouter(tags=["members"])


@router.get(
    "/members",
    response_model=views.MembersInForce,
    responses={200: {"content": {TOML: {"schema": {"type": "string"}}}}},
)
async def members(
    admin: Admin, form: Annotated[Literal["json", "toml"], Query(alias="format")] = "json"
) -> Response:
    """All members and limits in force, without secrets. As TOML, they are the file's tables."""

    def read(exchange: Exchange) -> bytes:
        if form == "toml":
            return members_toml(exchange.registry, exchange.config.limits).encode()
        lists = {key: _encoded(views.views_of(exchange, heading)) for key, heading in LISTS.items()}
        return to_json({**lists, "limits": limits(exchange)})

    headers = {"Content-Type": f"{TOML}; charset=utf-8"} if form == "toml" else JSON
    return SpooledResponse([await admin.read_bytes(read, _size)], headers)


@router.get("/accounts", response_model=list[views.AccountInForce], openapi_extra=OWN_ROWS)
async def accounts(
    filters: Annotated[Filters, filtered_by("participant", "account")], admin: Admin
) -> Response:
    """Every account, with its terms."""

    def read(exchange: Exchange) -> list[msgspec.Raw]:
        names = accounts_to_read(exchange.venue, filters)
        found = (views.view_of(exchange, ACCOUNT, name) for name in names)
        return _encoded(
            view for view in found if filters.keeps(view[PARTICIPANT], account=view["id"])
        )

    return await admin.read_json(
        read, lambda at: rows_in(2 for _ in accounts_to_read(at.venue, filters))
    )


@router.get("/intermediaries", response_model=list[views.IntermediaryInForce])
async def intermediaries(admin: Admin) -> Response:
    """Every intermediary, with its terms."""
    return await admin.read_json(
        lambda exchange: _encoded(views.views_of(exchange, INTERMEDIARY)),
        lambda exchange: 2 * len(exchange.venue.reference_data.intermediaries),
    )


@get_in_turn(router, "/limits")
def limits(exchange: Exchange) -> views.LimitsInForce:
    """The keys of [limits] that are in force."""
    keys = dict(exchange.config.limits)
    live = {key: keys.pop(key) for key in LimitTerms.model_fields}
    return views.LimitsInForce(**live, fixed=keys)


def _encoded(found: Iterable[dict[str, Any]]) -> list[msgspec.Raw]:
    """One by one, as a million of them take much less room so."""
    return [msgspec.Raw(to_json(view)) for view in found]


def _size(exchange: Exchange) -> int:
    reference_data = exchange.venue.reference_data
    firms = len(reference_data.participants) + len(reference_data.intermediaries)
    return 2 * (firms + len(reference_data.accounts) + len(exchange.config.sessions))
