"""Routes that make, list and lift rulings on members, and show whom they bear on."""

from datetime import date
from typing import Annotated, Any, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field, model_validator

from gateway.admin.compliance import views
from gateway.admin.http.admin_gateway import Admin, AdminGateway
from gateway.admin.http.authority import Authority
from gateway.admin.http.fields import Name
from gateway.admin.http.notices import NoticeView, notice_view
from gateway.exchange.exchange import Exchange
from matching.model.member_actions import (
    ApproveHedge,
    BarOrders,
    Business,
    Cap,
    CapKind,
    CloseOnly,
    Direction,
    Lift,
    Party,
    Restriction,
    SetHolderLimit,
    Suspend,
)

router = APIRouter()

Lots = Annotated[int, Field(ge=0, lt=10**18, strict=True)]


class OnRestriction(Authority):
    within: list[Name] = Field(
        default=[], max_length=100, description="Markets, products or months. None means all."
    )
    until: date | None = Field(None, description="Its last trading day.")

    def extent(self) -> dict[str, Any]:
        return {"within": tuple(sorted(set(self.within))), "until": self.until}


class OnParticipant(OnRestriction):
    participant: Name


class OnParty(OnRestriction):
    participant: Name | None = None
    business: Business | None = Field(None, description="Only own, or only customers', accounts.")
    holder: Name | None = Field(None, description="A customer or an intermediary, at any broker.")
    account: Name | None = None
    everyone: bool = Field(False, strict=True, description="Needed if nobody is named.")

    @model_validator(mode="after")
    def _names_someone(self) -> Self:
        if self.everyone == bool(self.participant or self.holder or self.account):
            raise ValueError("give either a participant, holder or account, or else everyone")
        return self

    def party(self) -> Party:
        return Party(self.participant, self.business, self.holder, self.account)


class NewCap(OnParty):
    capped: CapKind
    lots: Lots


class NewLimit(OnRestriction):
    holder: Name
    lots: Annotated[Lots, Field(description="The limit in each month.")]


class NewHedge(NewLimit):
    within: list[Name] = Field(min_length=1, max_length=100, description="Its contract months.")
    until: date = Field(description="Its last trading day.")
    direction: Direction


class OnNumber(Authority):
    number: Annotated[Lots, Field(description="The ruling's, as /rulings lists it.")]


class RestrictionMade(BaseModel):
    number: int | None = Field(description="To lift it by. Null if it has already ended.")
    notice: NoticeView


@router.get("/participants")
async def participants(admin: Admin) -> list[views.ParticipantView]:
    """Every participant, with its standing and the rulings that bear on it."""
    return await admin.ask(lambda exchange: views.participants(exchange.venue))


@router.get("/rulings")
async def rulings(admin: Admin) -> list[views.RestrictionView]:
    """The suspensions, restrictions, caps, individual limits and hedge approvals in force."""
    return await admin.ask(lambda exchange: views.rulings(exchange.venue))


@router.post("/suspend")
async def suspend(body: OnParticipant, admin: Admin) -> RestrictionMade:
    """Suspend a participant, and the firms it clears for. Their orders are cancelled."""
    return await _rule(admin, Suspend(body.participant, **body.extent()), body)


@router.post("/close-only")
async def close_only(body: OnParty, admin: Admin) -> RestrictionMade:
    """Take only closing orders from these accounts. Their opening orders are cancelled."""
    return await _rule(admin, CloseOnly(body.party(), **body.extent()), body)


@router.post("/bar")
async def bar(body: OnParty, admin: Admin) -> RestrictionMade:
    """Bar own-account trading, or a customer. Those accounts' orders are cancelled."""
    return await _rule(admin, BarOrders(body.party(), **body.extent()), body)


@router.post("/cap")
async def cap(body: NewCap, admin: Admin) -> RestrictionMade:
    """Cap order size, daily volume, or net or gross position, in each month."""
    return await _rule(admin, Cap(body.party(), body.capped, body.lots, **body.extent()), body)


@router.post("/holder-limit")
async def set_holder_limit(body: NewLimit, admin: Admin) -> RestrictionMade:
    """Give a holder an individual position limit, in place of the rulebook's."""
    return await _rule(admin, SetHolderLimit(body.holder, body.lots, **body.extent()), body)


@router.post("/hedge-approval")
async def approve_hedge(body: NewHedge, admin: Admin) -> RestrictionMade:
    """Raise one side of a commercial or designated holder's position limit, until a date."""
    hedge = ApproveHedge(body.holder, body.direction, body.lots, **body.extent())
    return await _rule(admin, hedge, body)


@router.post("/lift")
async def lift(body: OnNumber, admin: Admin) -> NoticeView:
    """End a ruling on members."""
    notice = await admin.take(Lift(body.number), body.operator, body.reason)
    return notice_view(admin.exchange.venue, notice)


async def _rule(admin: AdminGateway, restriction: Restriction, body: Authority) -> RestrictionMade:
    def number(exchange: Exchange) -> int | None:
        in_force = exchange.venue.compliance.restrictions.in_force
        return next((number for number, each in in_force.items() if each == restriction), None)

    notice = await admin.take(restriction, body.operator, body.reason)
    return RestrictionMade(
        number=await admin.ask(number), notice=notice_view(admin.exchange.venue, notice)
    )
