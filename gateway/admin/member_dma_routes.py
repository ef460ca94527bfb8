"""Routes for DMA sessions: their brokers' controls, and the kill switch."""

from typing import Annotated, Self

from fastapi import APIRouter
from pydantic import Field, model_validator

from gateway.admin import member_views as views
from gateway.admin.authority import Authority
from gateway.admin.desk import AtDesk
from gateway.admin.notices import NoticeView, notice_view
from gateway.admin.terms import Name, Price
from gateway.config.fields import decimal_text
from matching.charter import MAX_DISTANCE, MAX_LOTS, MAX_VALUE, POSITION_LIMIT
from matching.member_measures import ChangeDmaControls, KillDma, ReleaseDma

router = APIRouter()

Lots = Annotated[int, Field(ge=0, lt=10**18, strict=True)]


class OnSwitch(Authority):
    session: Name | None = Field(None, description="One DMA session.")
    participant: Name | None = Field(None, description="Every DMA session of a broker.")

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.session is None) == (self.participant is None):
            raise ValueError("give either a session or a participant")
        return self


class NewControls(Authority):
    session: Name
    max_order_lots: Lots | None = None
    max_order_value: Price | None = Field(None, description="Price x lots x multiplier.")
    max_price_distance_percent: Price | None = Field(
        None, description="From the last price, or else the base price."
    )
    position_limits: dict[Name, Lots | None] = Field(
        default={}, max_length=1000, description="Lots by product code."
    )

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.controls():
            raise ValueError("give a control to change, or null for one to remove")
        return self

    def controls(self) -> dict[str, str | None]:
        names = [at for at in (MAX_LOTS, MAX_VALUE, MAX_DISTANCE) if at in self.model_fields_set]
        given = {name: getattr(self, name) for name in names}
        given |= {POSITION_LIMIT + code: lots for code, lots in self.position_limits.items()}
        return {name: None if at is None else decimal_text(at) for name, at in given.items()}


@router.get("/dma-sessions")
async def dma_sessions(desk: AtDesk) -> list[views.DmaView]:
    """Every DMA session, with the controls in force and whether it has been killed."""
    return await desk.ask(lambda exchange: views.dma_sessions(exchange.venue))


@router.post("/dma-controls")
async def change_dma_controls(body: NewControls, desk: AtDesk) -> NoticeView:
    """Change a DMA session's controls. One that is left out stays, and null removes one."""
    change = ChangeDmaControls(body.session, body.controls())
    return notice_view(desk.exchange.venue, await desk.take(change, body.operator, body.reason))


@router.post("/kill-switch")
async def kill_switch(body: OnSwitch, desk: AtDesk) -> NoticeView:
    """Cancel the orders of a DMA session, or of all a broker's, and refuse new ones."""
    kill = KillDma(body.participant, body.session)
    return notice_view(desk.exchange.venue, await desk.take(kill, body.operator, body.reason))


@router.post("/kill-switch/release")
async def release_kill_switch(body: OnSwitch, desk: AtDesk) -> NoticeView:
    """Let a DMA session, or all a broker's, trade again."""
    release = ReleaseDma(body.participant, body.session)
    return notice_view(desk.exchange.venue, await desk.take(release, body.operator, body.reason))
