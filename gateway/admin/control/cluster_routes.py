"""Routes to see a node's place in its cluster, and to hand the market to a standby."""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from gateway.admin.http.admin_gateway import AtDesk, Desk
from gateway.admin.http.authority import Authority, Justification
from gateway.admin.http.fields import Name
from gateway.exchange.node_status import NoSwitchover, Standing
from matching.model.commands import RecordAction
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
async def cluster(desk: AtDesk) -> NodeView:
    """This node's role and lag. It answers even while the stream has no quorum."""
    return _view(desk)


@router.post("/switchover")
async def switchover(body: Switchover, desk: AtDesk) -> NodeView:
    """Log every client out, and hand over to a standby. The answer comes once that has begun."""
    switch_over = _standing(desk).switch_over
    assert switch_over is not None

    async def record(action: GatewayAction) -> None:
        command = RecordAction(action, body.operator, body.reason)
        await desk.ask(lambda exchange: exchange.clerk.submit(command))

    await record(SwitchOver(body.to))
    try:
        await switch_over(body.to or "")
    except NoSwitchover as cause:
        with suppress(HTTPException):  # A node that has stepped down can journal nothing more.
            await record(SwitchoverFailed(str(cause)))
        raise HTTPException(409, str(cause)) from None
    return _view(desk)


def _standing(desk: Desk) -> Standing:
    standing = desk.exchange.host.standing
    if standing is None:
        raise HTTPException(409, "this exchange runs alone; a cluster needs journal.nats")
    return standing


def _view(desk: Desk) -> NodeView:
    standing = _standing(desk)
    return NodeView(
        node=standing.node,
        role="primary" if desk.exchange.is_primary else "standby",
        stream=standing.stream,
        primary=standing.primary,
        epoch=standing.epoch,
        quorum=standing.has_quorum,
        lag_messages=standing.lag_messages,
        position=desk.exchange.journal.log.end,
    )
