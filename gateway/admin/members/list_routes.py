"""Routes that list the members and limits in force, or export them."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import JSON, Admin, AdminGateway, get_in_turn, to_json
from gateway.admin.http.filters import Filters, filtered_by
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
        lists = {key: views.views_of(exchange, heading) for key, heading in LISTS.items()}
        return to_json({**lists, "limits": limits(exchange)})

    headers = {"Content-Type": f"{TOML}; charset=utf-8"} if form == "toml" else JSON
    return SpooledResponse([await admin.read_bytes(read, _size)], headers)


@router.get("/accounts", response_model=list[views.AccountInForce], openapi_extra=OWN_ROWS)
async def accounts(
    filters: Annotated[Filters, filtered_by("participant", "account")], admin: Admin
) -> Response:
    """Every account, with its terms."""
    return await _list(admin, ACCOUNT, filters)


@router.get("/intermediaries", response_model=list[views.IntermediaryInForce])
async def intermediaries(admin: Admin) -> Response:
    """Every intermediary, with its terms."""
    return await _list(admin, INTERMEDIARY, Filters())


@get_in_turn(router, "/limits")
def limits(exchange: Exchange) -> views.LimitsInForce:
    """The keys of [limits] that are in force."""
    keys = dict(exchange.config.limits)
    live = {key: keys.pop(key) for key in LimitTerms.model_fields}
    return views.LimitsInForce(**live, fixed=keys)


async def _list(admin: AdminGateway, heading: str, filters: Filters) -> Response:
    def read(exchange: Exchange) -> list[dict[str, Any]]:
        found = views.views_of(exchange, heading)
        return [view for view in found if filters.keeps(view.get(PARTICIPANT), account=view["id"])]

    return await admin.read_json(read, _size)


def _size(exchange: Exchange) -> int:
    reference_data = exchange.venue.reference_data
    firms = len(reference_data.participants) + len(reference_data.intermediaries)
    return firms + len(reference_data.accounts) + len(exchange.config.sessions)
