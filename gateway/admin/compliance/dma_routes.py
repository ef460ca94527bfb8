"""Routes for DMA sessions: their brokers' controls, and the kill switch."""

from typing import Self

from fastapi import APIRouter
from pydantic import Field, model_validator

from gateway.admin.compliance import views
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.authority import Authority
from gateway.admin.http.fields import Name
from gateway.admin.http.notices import NoticeView, notice_view
from matching.model.member_actions import KillDma, ReleaseDma

router = APIRouter()


class OnSwitch(Authority):
    session: Name | None = Field(None, description="One DMA session.")
    participant: Name | None = Field(None, description="Every DMA session of a broker.")

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.session is None) == (self.participant is None):
            raise ValueError("give either a session or a participant")
        return self


@router.get("/dma-sessions")
async def dma_sessions(admin: Admin) -> list[views.DmaView]:
    """Every DMA session, with the controls in force and whether it has been killed."""
    return await admin.ask(lambda exchange: views.dma_sessions(exchange.venue))


@router.post("/kill-switch")
async def kill_switch(body: OnSwitch, admin: Admin) -> NoticeView:
    """Cancel the orders of a DMA session, or of all a broker's, and refuse new ones."""
    kill = KillDma(body.participant, body.session)
    return notice_view(admin.exchange.venue, await admin.take(kill, body.operator, body.reason))


@router.post("/kill-switch/release")
async def release_kill_switch(body: OnSwitch, admin: Admin) -> NoticeView:
    """Let a DMA session, or all a broker's, trade again."""
    release = ReleaseDma(body.participant, body.session)
    return notice_view(admin.exchange.venue, await admin.take(release, body.operator, body.reason))
