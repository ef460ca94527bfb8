"""Routes to see the FIX sessions, to shut one out, and to let it in again."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, Field

from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import Admin, Steps, json_answer, to_json
from gateway.admin.http.fields import ActionBody, Name
from gateway.admin.http.filters import OfSessions
from gateway.admin.http.notices import local_time
from gateway.admin.http.slices import in_slices
from gateway.exchange.exchange import Exchange
from gateway.fix.session.session import FixSession
from gateway.journal.records import Disablement
from matching.model.gateway_actions import DisableSession, EnableSession

router = APIRouter(tags=["sessions"])


class OnSession(ActionBody):
    session: Annotated[Name, Field(description="Its CompID.")]


class DisablementView(BaseModel):
    time: str
    operator: str | None = Field(description="A participant is not told.")
    reason: str | None


class SessionView(BaseModel):
    session: str
    participant: str
    role: str
    version: str
    logged_on: bool
    peer: str | None
    next_in: int
    next_out: int
    undelivered_reports: int = Field(description="Reports never yet written to the client.")
    must_reconcile: bool = Field(description="It has yet to confirm being told of a restore.")
    working_orders: int
    cancel_on_disconnect: bool
    max_orders_per_second: int | None
    disabled: DisablementView | None


@router.get("/sessions", response_model=list[SessionView], openapi_extra=OWN_ROWS)
async def sessions(filters: OfSessions, admin: Admin) -> Response:
    """Each FIX session: whether it is logged on or disabled, its numbers, and what it is owed."""

    def read(exchange: Exchange) -> Steps[bytes]:
        views: list[bytes] = []
        in_force = exchange.acceptor.sessions
        for session in filter(None, map(in_force.get, list(in_force))):
            if filters.keeps(session.participant, session=session.comp_id):
                view = _view(exchange, session)
                if filters.firm is not None and view.disabled is not None:
                    view.disabled.operator = view.disabled.reason = None
                views.append(to_json(view))
            yield
        return b"[%b]" % b",".join(views)

    await admin.catch_up()  # What has arrived is read first.
    return json_answer(await in_slices(admin, read))


@router.post("/sessions/disable")
async def disable_session(body: OnSession, admin: Admin) -> SessionView:
    """Log a session out, and refuse its Logons until it is enabled."""

    def disable(exchange: Exchange) -> None:
        session = _find(exchange, body.session)
        if session.comp_id in exchange.acceptor.flags.disabled:
            raise HTTPException(409, f"session {body.session} is already disabled")
        exchange.processor.submit(body.record_of(DisableSession(body.session)))
        why = Disablement(exchange.processor.dated_ns, body.operator, body.reason)
        exchange.acceptor.disable(session, why)

    await admin.ask(disable)
    # A later admin task, so that any cancels on disconnect have been made.
    return await admin.ask(lambda exchange: _view(exchange, _find(exchange, body.session)))


@router.post("/sessions/enable")
async def enable_session(body: OnSession, admin: Admin) -> SessionView:
    """Let a disabled session log on again. Its sequence numbers carry on."""

    def enable(exchange: Exchange) -> SessionView:
        session = _find(exchange, body.session)
        if session.comp_id not in exchange.acceptor.flags.disabled:
            raise HTTPException(409, f"session {body.session} is not disabled")
        exchange.processor.submit(body.record_of(EnableSession(body.session)))
        exchange.acceptor.enable(session)
        return _view(exchange, session)

    return await admin.ask(enable)


def _find(exchange: Exchange, comp_id: str) -> FixSession:
    session = exchange.acceptor.sessions.get(comp_id)
    if session is None:
        raise HTTPException(404, f"no session has the CompID {comp_id}")
    return session


def _view(exchange: Exchange, session: FixSession) -> SessionView:
    config, connection, venue = session.config, session.connection, exchange.venue
    blotter = venue.blotters.get(session.comp_id)  # Only a session that trades has one.
    disabled = None
    if (why := exchange.acceptor.flags.disabled.get(session.comp_id)) is not None:
        time = local_time(venue, why.time_ns)
        disabled = DisablementView(time=time, operator=why.operator, reason=why.reason)
    return SessionView(
        session=session.comp_id,
        participant=session.participant,
        role=config.role,
        version=config.version,
        logged_on=connection is not None,
        peer=None if connection is None else connection.host,
        next_in=session.next_in(),
        next_out=session.outbox.next_out,
        undelivered_reports=session.outbox.undelivered_reports(),
        must_reconcile=session.must_reconcile(),
        working_orders=0 if blotter is None else blotter.working_orders,
        cancel_on_disconnect=config.cancel_on_disconnect,
        max_orders_per_second=config.max_orders_per_second,
        disabled=disabled,
    )
