"""Routes to see a node's place in its cluster, and to hand the market to a standby."""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from gateway.admin.http.admin_gateway import Admin, AdminGateway
from gateway.admin.http.authority import Authority, Justification
from gateway.admin.http.fields import Name
from gateway.exchange.node_status import NodeStatus, NoSwitchover
from matching.model.commands import RecordGatewayAction
from matching.model.gateway_actions import GatewayAction, SwitchOver, SwitchoverFailed

router = APIRouter(tags=["cluster"])


class NodeView(BaseModel):
    node: str
    role: Literal["primary", "standby"]
    stream: str
    primary: str | None
    epoch: int
    quorum: bool
    lag_messages: int
    position: int


class Switchover(Authority):
    to: Name | None = Field(None, description="A standby's name. By default, any that is fit.")
    reason: Justification = Field("no reason given", description="Why, for the audit trail.")


@router.get("/cluster")
async def cluster(admin: Admin) -> NodeView:
    """This node's role and lag. It answers even while the stream has no quorum."""
    return _view(admin)


@router.post("/switchover")
async def switchover(body: Switchover, admin: Admin) -> NodeView:
    """Log every client out, and hand over to a standby. The answer comes once that has begun."""
    switch_over = _node_status(admin).switch_over
    assert switch_over is not None

    async def record(action: GatewayAction) -> None:
        command = RecordGatewayAction(action, body.operator, body.reason)
        await admin.ask(lambda exchange: exchange.processor.submit(command))

    await record(SwitchOver(body.to))
    try:
        await switch_over(body.to or "")
    except NoSwitchover as cause:
        with suppress(HTTPException):  # A node that has stepped down can journal nothing more.
            await record(SwitchoverFailed(str(cause)))
        raise HTTPException(409, str(cause)) from None
    return _view(admin)


def _node_status(admin: AdminGateway) -> NodeStatus:
    node_status = admin.exchange.runtime.node_status
    if node_status is None:
        raise HTTPException(409, "this exchange runs alone; a cluster needs journal.nats")
    return node_status


def _view(admin: AdminGateway) -> NodeView:
    node_status = _node_status(admin)
    return NodeView(
        node=node_status.node,
        role="primary" if admin.exchange.is_primary else "standby",
        stream=node_status.stream,
        primary=node_status.primary,
        epoch=node_status.epoch,
        quorum=node_status.has_quorum,
        lag_messages=node_status.lag_messages,
        position=admin.exchange.journal.log.end,
    )
