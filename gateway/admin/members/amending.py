"""A change of members, from edits to the answer: planned off the loop, then made part by part."""

import asyncio
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

import structlog
from fastapi import HTTPException
from pydantic import BaseModel, Field

from gateway.admin.http.access import CALLER
from gateway.admin.http.admin_gateway import (
    AdminGateway,
    Reader,
    Steps,
    always_long,
    pickled,
    unpickle,
)
from gateway.admin.http.notices import local_time
from gateway.admin.http.room_check import require_room
from gateway.config.tables import Limits, Rights, SessionConfig
from gateway.exchange.exchange import Exchange
from gateway.exchange.room import Growth
from gateway.members.checks import InvalidMembersError, first_faults
from gateway.members.edits import Change, Edit, Plan, plan_edits
from gateway.members.parts import Part, parts_of, unpack_part
from gateway.members.rows import OPERATOR, RIGHTS
from gateway.pipeline.waiters import Waiter
from gateway.system.spool import SEGMENT_BYTES, Spool
from matching.base.rejects import Reject
from matching.model.reference_data import MemberAmendment
from matching.query import check_members, job_before_amendment, restricted_holders

CHANGES_SHOWN = 100
# What a change adds, at most. A part is journaled when it is staged, and when it is put in force.
STATE_A_MEMBER = 2700
STATE_A_PART_BYTE = 3
LOG_A_PART_BYTE = 2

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


@dataclass(frozen=True)
class _Outline:
    """What is small of a plan. If it has several parts, they follow in the spool."""

    limits: Limits
    sessions: dict[str, SessionConfig | None]
    counts: Counter[str]  # By act.
    shown: list[Change]
    facts: dict[str, Any]
    only_part: Part | None
    restricted: set[str]  # The holders whose restrictions it has been checked against.
    refusal: str | None
    growth: Growth

    def summary(self) -> str:
        more = self.counts.total() - len(self.shown)
        return "; ".join([*map(str, self.shown), *([f"and {more} more"] if more else [])])


def require_full_rights(exchange: Exchange, operator: str) -> None:
    """Again, as the change that this one has waited for may have taken them away."""
    if (exchange.registry.row(OPERATOR, operator) or {}).get(RIGHTS) != Rights.FULL:
        raise HTTPException(401, f"operator {operator} lost its rights while this request waited")


def plan_of(exchange: Exchange, edits: list[Edit]) -> Plan:
    """Raises `InvalidMembersError`."""
    return plan_edits(exchange.config, exchange.venue, exchange.registry, edits)


async def amend(
    admin: AdminGateway,
    planner: Reader[Plan],
    reason: str,
    *,
    dry_run: bool = False,
    view: type[Amended] = Amended,
) -> Amended:
    """`planner` runs on a frozen copy of the exchange, and may refuse."""
    operator = CALLER.get().name
    work_out = partial(_work_out, planner, operator, reason, dry_run)
    async with admin.amending:
        require_full_rights(admin.exchange, operator)
        outline, parts = await admin.read_spooled(work_out, always_long)
        while outline is None:
            await admin.in_turns(_await_run)
            outline, parts = await admin.read_spooled(work_out, always_long)
        is_change = bool(outline.counts) and not dry_run
        try:
            # A small change that adds nobody may be just what a shortage calls for.
            if outline.refusal is None and (outline.counts["added"] or outline.only_part is None):
                require_room(admin.exchange, outline.growth)
            if is_change:
                await _load_dictionaries(admin.exchange, outline)
                await admin.in_turns(partial(_carry_out, outline, parts, operator, reason))
            elif outline.refusal is not None:
                raise HTTPException(409, outline.refusal)
        finally:
            for _ in range(0, len(parts), SEGMENT_BYTES):  # What a refusal has left.
                parts.read(SEGMENT_BYTES)
                await asyncio.sleep(0)
    if is_change:
        log.info("members_changed", changes=outline.summary(), operator=operator, reason=reason)
    return view(
        time=await admin.ask(
            lambda exchange: local_time(exchange.venue, exchange.processor.dated_ns)
        ),
        operator=operator,
        reason=reason,
        dry_run=dry_run,
        added=outline.counts["added"],
        changed=outline.counts["changed"],
        removed=outline.counts["removed"],
        changes=[
            ChangeView(act=change.act, table=change.heading, id=change.id, keys=change.keys)
            for change in outline.shown
        ],
        **outline.facts,
    )


def _work_out(
    planner: Reader[Plan], operator: str, reason: str, dry_run: bool, exchange: Exchange
) -> tuple[_Outline | None, list[bytes]]:
    """Off the loop. There is no outline if the check must wait for a daily run."""
    try:
        plan = planner(exchange)
    except InvalidMembersError as unsound:
        text = "; ".join(first_faults([str(fault) for fault in unsound.faults]))
        raise HTTPException(422, text) from None
    venue, refusal = exchange.venue, None
    parts = parts_of(plan, venue, operator, reason)
    first = list(islice(parts, 2))
    is_staged = len(first) > 1
    if (is_staged or dry_run) and not plan.amendment.is_empty():
        if exchange.processor.engine.has_clearing_work:
            return None, []
        try:
            check_members(venue, plan.amendment)
        except Reject as reject:
            refusal = reject.text
    counts = Counter(change.act for change in plan.changes)
    spooled = [pickled((part.to_check(venue), part.packed())) for part in chain(first, parts)]
    size = sum(map(len, spooled))
    outline = _Outline(
        plan.limits,
        plan.sessions,
        counts,
        plan.changes[:CHANGES_SHOWN],
        plan.facts,
        None if is_staged else first[0],
        set(restricted_holders(venue)) if is_staged else set(),
        refusal,
        Growth(STATE_A_MEMBER * counts["added"] + STATE_A_PART_BYTE * size, LOG_A_PART_BYTE * size),
    )
    return outline, spooled if is_staged and not (dry_run or refusal) else []


def _carry_out(
    outline: _Outline, parts: Spool, operator: str, reason: str, exchange: Exchange
) -> Steps[None]:
    part, staged = outline.only_part, exchange.venue.staged
    if part is None:
        try:
            yield from _stage(outline, parts, exchange)
        except Reject as reject:
            exchange.refuse_amendment(outline.summary(), operator, reason, reject.text)
            while staged.parts:
                yield
                exchange.unstage()
            raise HTTPException(409, reject.text) from None
        exchange.amend_next_staged()
    else:
        if not part.amendment.is_empty():
            yield from _await_turn(exchange, part.amendment)
        try:
            exchange.amend(part)
        except Reject as reject:
            raise HTTPException(409, reject.text) from None
    exchange.amend_sessions(outline.sessions, outline.limits)
    while staged.parts:
        yield
        yield from _await_next_staged(exchange)
        exchange.amend_next_staged()


def _stage(outline: _Outline, parts: Spool, exchange: Exchange) -> Steps[None]:
    """It ends in a turn in which the first part can be put in force. Raises `Reject`."""
    if outline.refusal is not None:
        raise Reject(outline.refusal)
    yield from _await_run(exchange)
    while parts:
        exchange.stage(*unpickle(parts))
        yield
        yield from _await_run(exchange)
    yield from _await_next_staged(exchange)
    if newly := restricted_holders(exchange.venue).keys() - outline.restricted:
        raise Reject(f"holder {min(newly)} was restricted while this was checked; send it again")


def _await_run(exchange: Exchange) -> Steps[None]:
    """The reference data must not change during a daily run."""
    while exchange.processor.engine.has_clearing_work:
        yield


def _await_turn(exchange: Exchange, amendment: MemberAmendment) -> Steps[None]:
    """Nor may an account, while it has orders in a sweep or an auction."""
    processor = exchange.processor
    with Waiter(processor.held_back) as waiter:
        while (
            waiter.waits_for(job_before_amendment(exchange.venue, amendment))
            or processor.engine.has_clearing_work
        ):
            yield


def _await_next_staged(exchange: Exchange) -> Steps[None]:
    yield from _await_run(exchange)
    if exchange.venue.jobs.trading:
        part = unpack_part(exchange.venue.staged.parts[0].packed)
        yield from _await_turn(exchange, part.amendment)


async def _load_dictionaries(exchange: Exchange, outline: _Outline) -> None:
    """The largest takes half a second. The thread ends here, as the exchange often forks."""
    loop, prepare = asyncio.get_running_loop(), exchange.acceptor.directory.prepare
    with ThreadPoolExecutor(1) as thread:
        for terms in filter(None, outline.sessions.values()):
            await loop.run_in_executor(thread, prepare, terms)
