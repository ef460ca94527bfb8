"""Routes for DMA sessions: their brokers' controls, and the kill switch."""

from dataclasses import dataclass
from typing import Self

from fastapi import APIRouter
from pydantic import Field, model_validator

from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import Admin, get_in_turn
from gateway.admin.http.fields import ActionBody, Name
from gateway.admin.http.filters import OfSessions
from gateway.admin.http.notices import NoticeView
from gateway.exchange.exchange import Exchange
from matching.model.member_actions import KillDma, ReleaseDma

router = APIRouter(tags=["members"])


class OnDmaSessions(ActionBody):
    session: Name | None = Field(None, description="One DMA session.")
    participant: Name | None = Field(None, description="Every DMA session of a broker.")

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.session is None) == (self.participant is None):
            raise ValueError("give either a session or a participant")
        return self


@dataclass
class DmaView:
    session: str
    participant: str
    accounts: list[str]
    controls: dict[str, str]
    killed: bool


def _size(exchange: Exchange, **_: object) -> int:
    return len(exchange.venue.compliance.dma.traders)


@get_in_turn(router, "/dma-sessions", OWN_ROWS, _size)
def dma_sessions(exchange: Exchange, filters: OfSessions) -> list[DmaView]:
    """Every DMA session, with the controls in force and whether it has been killed."""
    dma = exchange.venue.compliance.dma
    return [
        DmaView(
            session=name,
            participant=trader.participant,
            accounts=list(trader.dma_accounts or ()),
            controls=trader.controls,
            killed=dma.kill_on(name) is not None,
        )
        for name, trader in dma.traders.items()
        if filters.keeps(trader.participant, session=name)
    ]


@router.post("/kill-switch")
async def kill_switch(body: OnDmaSessions, admin: Admin) -> NoticeView:
    """Cancel the orders of a DMA session, or of all a broker's, and refuse new ones."""
    return await admin.take(KillDma(body.participant, body.session), body.reason)


@router.post("/kill-switch/release")
async def release_kill_switch(body: OnDmaSessions, admin: Admin) -> NoticeView:
    """Let a DMA session, or all a broker's, trade again."""
    return await admin.take(ReleaseDma(body.participant, body.session), body.reason)
