"""Routes to see a node's place in its cluster, and to hand the market to a standby."""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from gateway.admin.http.admin_gateway import Admin, AdminGateway
from gateway.admin.http.fields import ActionBody, Name, Reason
from gateway.exchange.node_status import NodeStatus, NoSwitchover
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


class Switchover(ActionBody):
    to: Name | None = Field(None, description="A standby's name. By default, any that is fit.")
    reason: Reason = Field("no reason given", description="Why, for the audit trail.")


@router.get("/cluster")
async def cluster(admin: Admin) -> NodeView:
    """This node's role and lag. It answers even while the stream has no quorum."""
    return _view(admin)


@router.post("/switchover")
async def switchover(body: Switchover, admin: Admin) -> NodeView:
    """Log every client out, and hand over to a standby. The answer comes once that has begun."""
    status = _node_status(admin)
    switch_over = status.switch_over
    assert switch_over is not None

    async def record(action: GatewayAction) -> None:
        await admin.ask(lambda exchange: exchange.processor.submit(body.record_of(action)))

    await record(SwitchOver(body.to))
    try:
        await switch_over(body.to or "")
    except NoSwitchover as cause:
        if status.primary == status.node:  # A node that has stepped down can journal nothing more.
            with suppress(HTTPException):
                await record(SwitchoverFailed(str(cause)))
        raise HTTPException(409, str(cause)) from None
    return _view(admin)


def _node_status(admin: AdminGateway) -> NodeStatus:
    status = admin.exchange.runtime.node_status
    if status is None:
        raise HTTPException(409, "this exchange runs alone; a cluster needs journal.nats")
    return status


def _view(admin: AdminGateway) -> NodeView:
    status = _node_status(admin)
    return NodeView(
        node=status.node,
        role="primary" if admin.exchange.is_primary else "standby",
        stream=status.stream,
        primary=status.primary,
        epoch=status.epoch,
        quorum=status.has_quorum,
        lag_messages=status.lag_messages,
        position=admin.exchange.journal.log.end,
    )
