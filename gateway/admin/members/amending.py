"""A change of members, from edits to the answer: planned off the loop, then made in one turn."""

import asyncio
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import structlog
from fastapi import HTTPException
from pydantic import BaseModel, Field

from gateway.admin.http.access import CALLER
from gateway.admin.http.admin_gateway import AdminGateway, Reader, always_long
from gateway.admin.http.notices import local_time
from gateway.exchange.exchange import Exchange
from gateway.members.checks import InvalidMembersError, first_faults
from gateway.members.edits import Change, Edit, Plan, plan_edits
from matching.base.rejects import Reject
from matching.query import check_members

CHANGES_SHOWN = 100

log = structlog.get_logger()


class ChangeView(BaseModel):
    act: str = Field(description="added, changed or removed.")
    table: str = Field(description="Its heading in the configuration file.")
    id: str
    keys: str


class Amended(BaseModel):
    time: str
    operator: str
    reason: str
    dry_run: bool
    added: int
    changed: int
    removed: int
    changes: list[ChangeView] = Field(description=f"The first {CHANGES_SHOWN}.")


def plan_of(exchange: Exchange, edits: list[Edit]) -> Plan:
    """Raises `InvalidMembersError`."""
    return plan_edits(exchange.config, exchange.venue.reference_data, exchange.registry, edits)


async def amend(
    admin: AdminGateway, planner: Reader[Plan], reason: str, *, dry_run: bool = False
) -> Amended:
    """`planner` runs on a frozen copy of the exchange, and may refuse."""
    operator = CALLER.get().name

    def work_out(exchange: Exchange) -> Plan:
        try:
            return planner(exchange)
        except InvalidMembersError as unsound:
            text = "; ".join(first_faults([str(fault) for fault in unsound.faults]))
            raise HTTPException(422, text) from None

    def carry_out(exchange: Exchange) -> str | None:
        """The time, or None if it must wait."""
        venue = exchange.venue
        if not plan.amendment.is_empty() and exchange.processor.engine.has_clearing_work:
            return None  # The reference data must not change during a daily run.
        try:
            if dry_run and not plan.amendment.is_empty():
                check_members(venue, plan.amendment.applied_to(venue.reference_data))
            elif plan.entries and not dry_run:
                changes = "; ".join(map(str, plan.changes))  # The audit trail has every one.
                exchange.amend(plan, changes, operator, reason)
        except Reject as reject:
            raise HTTPException(409, reject.text) from None
        return local_time(venue, exchange.processor.now_ns)

    async with admin.amending:
        plan = await admin.read(work_out, always_long)
        await _load_dictionaries(admin.exchange, plan)
        while (time := await admin.ask(carry_out)) is None:
            pass  # Each try waits for a turn, and so for a step of the daily run.
    if plan.entries and not dry_run:
        summary = _summary(plan.changes)
        log.info("members_changed", changes=summary, operator=operator, reason=reason)
        await admin.catch_up()
    counts = Counter(change.act for change in plan.changes)
    return Amended(
        time=time,
        operator=operator,
        reason=reason,
        dry_run=dry_run,
        added=counts["added"],
        changed=counts["changed"],
        removed=counts["removed"],
        changes=[
            ChangeView(act=change.act, table=change.heading, id=change.id, keys=change.keys)
            for change in plan.changes[:CHANGES_SHOWN]
        ],
    )


async def _load_dictionaries(exchange: Exchange, plan: Plan) -> None:
    """The largest takes half a second. The thread ends here, as the exchange often forks."""
    loop, prepare = asyncio.get_running_loop(), exchange.acceptor.directory.prepare
    with ThreadPoolExecutor(1) as thread:
        for terms in filter(None, plan.sessions.values()):
            await loop.run_in_executor(thread, prepare, terms)


def _summary(changes: list[Change]) -> str:
    more = [f"and {len(changes) - CHANGES_SHOWN} more"] if len(changes) > CHANGES_SHOWN else []
    return "; ".join([*map(str, changes[:CHANGES_SHOWN]), *more])
