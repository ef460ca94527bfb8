"""Routes that list, add, change and remove operators, and that replace anyone's token."""

import secrets
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import AfterValidator, Field, SecretStr

from gateway.admin.http.admin_gateway import Admin, AdminGateway, get_in_turn
from gateway.admin.http.fields import NO_BODY, ActionBody, Reason
from gateway.admin.members import views
from gateway.admin.members.amending import Amended, amend, plan_of
from gateway.admin.members.change_routes import WHY
from gateway.config.operators import BE_VISIBLE, is_visible
from gateway.config.secret import MIN_TOKEN_LENGTH, check_secret
from gateway.config.tables import OperatorName, Rights, fit_header
from gateway.exchange.exchange import Exchange
from gateway.members.checks import title
from gateway.members.edits import Edit, Plan
from gateway.members.operators import operators_faults, plan_operator
from gateway.members.rows import OPERATOR, PARTICIPANT, REVOKED, RIGHTS, TOKEN
from gateway.members.secrets import looks_random, salt_of, token_hash
from gateway.parsing.fields import must

OperatorId = Annotated[str, Path(alias="name", description="The operator's name.")]
FirmId = Annotated[str, Path(alias="id", description="The participant's id.")]
Why = Annotated[Reason, Query(description=WHY)]

router = APIRouter(tags=["operators"])


def _check_token(token: SecretStr) -> SecretStr:
    """On loopback too, as it holds on every node of a cluster."""
    check_secret(token.get_secret_value(), "")
    if len(token.get_secret_value()) < MIN_TOKEN_LENGTH:
        raise ValueError(f"must have at least {MIN_TOKEN_LENGTH} characters; or leave it out")
    return fit_header(token)


class OperatorView(views.Sourced):
    name: str
    rights: Rights


class NewToken(ActionBody):
    token: Annotated[SecretStr, AfterValidator(_check_token)] | None = Field(
        None, description="By default the exchange makes one, and shows it this once."
    )
    reason: Reason = Field(description=WHY)


class NewOperator(NewToken):
    name: Annotated[OperatorName, must(BE_VISIBLE, is_visible)] = Field(
        description="It cannot be changed later."
    )
    rights: Rights = Field(Rights.READ_ONLY, description="By default read-only.")


class OperatorChange(ActionBody):
    rights: Rights
    reason: Reason = Field(description=WHY)


class TokenIssued(Amended):
    token: str | None = Field(None, description="If the exchange made it. It is not shown again.")


@get_in_turn(router, "/operators")
def operators(exchange: Exchange) -> list[OperatorView]:
    """The operators in force, with their rights."""
    return [
        OperatorView(name=name, rights=row[RIGHTS], source=views.source(exchange, OPERATOR, name))
        for name, row in exchange.registry.in_force(OPERATOR).items()
    ]


@router.post("/operators")
async def add_operator(body: NewOperator, admin: Admin) -> TokenIssued:
    """Add an operator, while trading."""

    def plan(exchange: Exchange, stored: str) -> Plan:
        if exchange.registry.row(OPERATOR, body.name) is not None:
            raise HTTPException(409, f"{title(OPERATOR, body.name)} exists; change it instead")
        return _plan(exchange, body.name, {RIGHTS: body.rights.value, TOKEN: stored})

    return await _issue(admin, body, plan)


@router.patch("/operators/{name:path}")
async def change_operator(name: OperatorId, body: OperatorChange, admin: Admin) -> Amended:
    """Change an operator's rights. The last one with full rights keeps them."""

    def plan(exchange: Exchange) -> Plan:
        row = views.require_row(exchange, OPERATOR, name)
        return _plan(exchange, name, row | {RIGHTS: body.rights.value})

    return await amend(admin, plan, body.reason)


@router.delete("/operators/{name:path}", dependencies=[NO_BODY])
async def remove_operator(name: OperatorId, reason: Why, admin: Admin) -> Amended:
    """Remove an operator, and revoke its token for good. The last one with full rights stays."""

    def plan(exchange: Exchange) -> Plan:
        views.require_row(exchange, OPERATOR, name)
        return _plan(exchange, name, None)

    return await amend(admin, plan, reason)


@router.put("/operator-token/{name:path}")
async def set_operator_token(name: OperatorId, body: NewToken, admin: Admin) -> TokenIssued:
    """Give an operator, such as admin, a new token. The old one is revoked for good."""

    def plan(exchange: Exchange, stored: str) -> Plan:
        return _plan(exchange, name, views.require_row(exchange, OPERATOR, name) | {TOKEN: stored})

    return await _issue(admin, body, plan)


@router.put("/participant-token/{id:path}")
async def set_participant_token(name: FirmId, body: NewToken, admin: Admin) -> TokenIssued:
    """Give a participant a new token. Any old one is revoked for good."""

    def plan(exchange: Exchange, stored: str) -> Plan:
        views.require_row(exchange, PARTICIPANT, name)
        return plan_of(exchange, [Edit(PARTICIPANT, name, {TOKEN: stored})])

    return await _issue(admin, body, plan)


@router.delete("/participant-token/{id:path}", dependencies=[NO_BODY])
async def remove_participant_token(name: FirmId, reason: Why, admin: Admin) -> Amended:
    """Revoke a participant's token for good."""

    def plan(exchange: Exchange) -> Plan:
        if TOKEN not in views.require_row(exchange, PARTICIPANT, name):
            raise HTTPException(409, f"{title(PARTICIPANT, name)} has no token")
        return plan_of(exchange, [Edit(PARTICIPANT, name, {TOKEN: None})])

    return await amend(admin, plan, reason)


def _plan(exchange: Exchange, name: str, row: dict[str, str] | None) -> Plan:
    registry = exchange.registry
    proposed = {
        other: each for other, each in (registry.in_force(OPERATOR) | {name: row}).items() if each
    }
    for fault in operators_faults(proposed, registry):
        raise HTTPException(409, fault)
    return plan_operator(registry, exchange.config.limits, name, row)


async def _issue(
    admin: AdminGateway, body: NewToken, planner: Callable[[Exchange, str], Plan]
) -> TokenIssued:
    """`planner` is given the token's hash."""
    token = _make_token() if body.token is None else body.token.get_secret_value()

    def plan(exchange: Exchange) -> Plan:
        stored = token_hash(token, salt_of(exchange.registry))
        if stored in exchange.token_owners or exchange.registry.row(REVOKED, stored) is not None:
            raise HTTPException(409, "body.token: is in use, or has been revoked; choose another")
        return planner(exchange, stored)

    answer = await amend(admin, plan, body.reason)
    return TokenIssued(**dict(answer), token=token if body.token is None else None)


def _make_token() -> str:
    while not looks_random(token := secrets.token_hex(24)):
        pass
    return token
