"""Routes to see a node's place in its cluster, to switch over, and to apply the primary's file."""

import asyncio
from contextlib import suppress
from functools import partial
from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from gateway.admin.http.admin_gateway import Admin, AdminGateway, always_long
from gateway.admin.http.confirmation import Confirm
from gateway.admin.http.fields import ActionBody, Name, Reason
from gateway.config import Config, load_config
from gateway.exchange.exchange import Exchange
from gateway.exchange.node_status import NodeStatus, NoSwitchover
from gateway.exchange.terms import check_applicable, terms_in_force
from gateway.members.file_rows import rows_of_file
from gateway.members.settings import changed_own_keys, with_own_keys_of
from gateway.system.errors import UsageError
from matching.model.gateway_actions import (
    ApplyFile,
    ApplyFileFailed,
    GatewayAction,
    SwitchOver,
    SwitchoverFailed,
)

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
    file_differs: list[str] = Field(description="The terms in which its file is not in force.")
    clock_differs_seconds: int = Field(description="Ahead of the primary's, or 0 if they agree.")


class Switchover(ActionBody):
    to: Name | None = Field(None, description="A standby's name. By default, any that is fit.")
    reason: Reason = Field("no reason given", description="Why, for the audit trail.")


class FileChange(ActionBody):
    reason: Reason = Field(description="Why, for the audit trail.")


class FileApplied(BaseModel):
    changed: list[str] = Field(description="The terms in which the file differed.")
    needs_restart: list[str] = Field(description="This node's own keys, which stay until then.")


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


@router.post("/apply-file")
async def apply_file(body: FileChange, admin: Admin, confirm: Confirm = False) -> FileApplied:
    """Read the primary's file and rulebook again, log every client out, and put them in force."""
    apply = _node_status(admin).apply_file
    assert apply is not None

    async def record(action: GatewayAction) -> None:
        await admin.ask(lambda exchange: exchange.processor.submit(body.record_of(action)))

    async with admin.amending:
        await admin.catch_up()
        running = admin.exchange.config
        try:
            loaded = await asyncio.to_thread(load_config, running.path, confirm=confirm)
            file = with_own_keys_of(running, loaded)
            await asyncio.to_thread(rows_of_file, file, admin.exchange.registry)  # It hashes.
        except UsageError as refusal:
            raise HTTPException(422, str(refusal)) from None
        changed = await admin.read(partial(_check_file, file), always_long)
        await record(ApplyFile(changed))
        try:
            await apply(file)
        except UsageError as refusal:
            if admin.exchange.acceptor.is_taking_logons:
                await record(ApplyFileFailed(str(refusal)))
            raise HTTPException(409, str(refusal)) from None
    return FileApplied(changed=list(changed), needs_restart=[*changed_own_keys(running, loaded)])


def _check_file(file: Config, exchange: Exchange) -> tuple[str, ...]:
    try:
        check_applicable(file, exchange.journal.history)
        return terms_in_force(file, exchange.journal.history).differences
    except UsageError as refusal:
        raise HTTPException(409, str(refusal)) from None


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
        file_differs=list(status.differences),
        clock_differs_seconds=status.clock_differs_seconds,
    )
