"""Routes that show, add, change and remove one member, and that change the limits."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import BaseModel, Field, create_model

from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.fields import AS_PATCH, NO_BODY, ActionBody, Name, Reason
from gateway.admin.http.filters import require_own
from gateway.admin.members import terms, views
from gateway.admin.members.amending import Amended, amend, plan_of
from gateway.exchange.exchange import Exchange
from gateway.members.checks import table_of, title
from gateway.members.edits import Edit, Plan
from gateway.members.rows import ACCOUNT, ID_KEYS, INTERMEDIARY, LIMITS, PARTICIPANT, SESSION

WHY = "Why. It goes into the audit trail."

Id = Annotated[str, Path(alias="id", description="Its id, or a session's CompID.")]

router = APIRouter(tags=["members"])


class _Audited(ActionBody):
    reason: Reason = Field(description=WHY)


class LimitsChange(terms.LimitTerms, _Audited):
    pass


@router.patch("/limits", description=f"Change keys of [limits]. {AS_PATCH}")
async def change_limits(body: LimitsChange, admin: Admin) -> Amended:
    edit = Edit(LIMITS, "", _keys_to_change(body))
    return await amend(admin, lambda exchange: plan_of(exchange, [edit]), body.reason)


def _add_routes(heading: str, path: str, keys: type[BaseModel], view: type[BaseModel]) -> None:
    id_key, noun = ID_KEYS[heading], heading.capitalize()
    identity: dict[str, Any] = {id_key: (Name, Field(description="It cannot be changed later."))}
    change_body: Any = create_model(f"{noun}Change", __base__=(keys, _Audited))
    add_body: Any = create_model(f"New{noun}", __base__=(keys, _Audited), **identity)
    # Any id but a CompID may hold a slash.
    one = f"{path}/{{id}}" if heading == SESSION else f"{path}/{{id:path}}"
    shows = None if heading == INTERMEDIARY else OWN_ROWS

    @router.get(
        one,
        name=heading,
        description=f"One {heading}'s terms.",
        response_model=view,
        openapi_extra=shows,
    )
    async def show(name: Id, admin: Admin) -> dict[str, Any]:
        await require_own(admin, heading, name)
        return await admin.ask(lambda exchange: views.view_of(exchange, heading, name))

    @router.post(path, name=f"add_{heading}", description=f"Add a new {heading}, while trading.")
    async def add(body: add_body, admin: Admin) -> Amended:
        def plan(exchange: Exchange) -> Plan:
            name = getattr(table_of(heading, getattr(body, id_key), {}), id_key)
            if views.row_of(exchange, heading, name) is not None:
                raise HTTPException(409, f"{title(heading, name)} exists; change it instead")
            given = terms.keys_given(body, beside=("reason", id_key))
            return plan_of(exchange, [Edit(heading, name, given)])

        return await amend(admin, plan, body.reason)

    @router.patch(one, name=f"change_{heading}", description=f"Change one {heading}. {AS_PATCH}")
    async def change(name: Id, body: change_body, admin: Admin) -> Amended:
        edit = Edit(heading, name, _keys_to_change(body))

        def plan(exchange: Exchange) -> Plan:
            views.require_row(exchange, heading, name)
            return plan_of(exchange, [edit])

        return await amend(admin, plan, body.reason)

    @router.delete(
        one,
        name=f"remove_{heading}",
        description=f"Remove one {heading} that nothing relies on.",
        dependencies=[NO_BODY],
    )
    async def remove(
        name: Id, reason: Annotated[Reason, Query(description=WHY)], admin: Admin
    ) -> Amended:
        def plan(exchange: Exchange) -> Plan:
            views.require_row(exchange, heading, name)
            own = exchange.registry.row(SESSION, name)
            is_implied = (
                own is not None and PARTICIPANT not in own and name in exchange.venue.blotters
            )
            if is_implied and heading in (PARTICIPANT, ACCOUNT):
                text = f"session {name} names no participant, and so needs this {heading}"
                raise HTTPException(409, f"{text}; remove the session first")
            return plan_of(exchange, [Edit(heading, name, None)])

        return await amend(admin, plan, reason)


def _keys_to_change(body: BaseModel) -> dict[str, Any]:
    keys = terms.keys_given(body, beside=("reason",))
    if not keys:
        raise HTTPException(422, "body: give a key to change, or null for one to be reset")
    return keys


_add_routes(PARTICIPANT, "/participants", terms.ParticipantTerms, views.ParticipantInForce)
_add_routes(INTERMEDIARY, "/intermediaries", terms.IntermediaryTerms, views.IntermediaryInForce)
_add_routes(ACCOUNT, "/accounts", terms.AccountTerms, views.AccountInForce)
_add_routes(SESSION, "/sessions", terms.SecretSessionTerms, views.SessionInForce)
