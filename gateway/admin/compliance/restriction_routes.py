"""Routes that make, list and lift restrictions on members, and show whom they apply to."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field, model_validator

from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import Admin, AdminGateway, get_in_turn
from gateway.admin.http.fields import ActionBody, Name
from gateway.admin.http.filters import Filters, OfParticipant
from gateway.admin.http.notices import NoticeView
from gateway.admin.http.sizes import rows_in
from gateway.exchange.exchange import Exchange
from matching.base.codec import to_fields
from matching.base.tags import tag_of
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
from matching.model.reference_data import Participant, ParticipantType
from matching.query import RiskContext, offers_dma, party_of

router = APIRouter(tags=["members"])

IDS_A_ROW = 100  # A list of ids is quick to write.

Lots = Annotated[int, Field(ge=0, lt=10**18, strict=True)]


class OnRestriction(ActionBody):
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


class OnNumber(ActionBody):
    number: Annotated[Lots, Field(description="The restriction's, as /rulings lists it.")]


class Imposed(BaseModel):
    number: int | None = Field(description="To lift it by. Null if it has already ended.")
    notice: NoticeView


@dataclass
class RestrictionView:
    number: int
    measure: str
    terms: dict[str, Any]


@dataclass
class ParticipantView:
    id: str
    name: str
    type: ParticipantType
    clearers: dict[str, str]
    offers_dma: bool
    accounts: list[str]
    dma_sessions: list[str]
    may_not_trade: dict[str, str]  # Why not, by product.
    rulings: list[RestrictionView]


def _participants_size(exchange: Exchange, filters: Filters) -> int:
    house, name = exchange.venue.house, filters.given.get("participant", filters.firm)
    firms = house.participants if name is None else [name]
    rows = rows_in(5 + len(house.accounts_of.get(firm, ())) // IDS_A_ROW for firm in firms)
    return rows + _rulings_size(exchange, Filters(firm=""))


def _rulings_size(exchange: Exchange, filters: Filters) -> int:
    """Finding whom a restriction reaches may go through the firms."""
    firms = 0 if filters == Filters() else len(exchange.venue.house.participants)
    return len(exchange.venue.compliance.restrictions.in_force) * (5 + firms // 5)


@get_in_turn(router, "/participants", OWN_ROWS, _participants_size)
def participants(exchange: Exchange, filters: OfParticipant) -> list[ParticipantView]:
    """Every participant, with its eligibility and the restrictions that apply to it."""
    venue = exchange.venue
    context, in_force = venue.compliance.context, venue.compliance.restrictions.in_force
    firms = venue.house.participants
    if (only := filters.given.get("participant", filters.firm)) is not None:
        firms = {name: firms[name] for name in firms.keys() & {only}}
    views = {
        firm.id: ParticipantView(
            id=firm.id,
            name=firm.name,
            type=firm.type,
            clearers=firm.clearers,
            offers_dma=offers_dma(firm),
            accounts=venue.house.accounts_of[firm.id],
            dma_sessions=[],
            may_not_trade=context.eligibility.obstacles.get(firm.id, {}),
            rulings=[],
        )
        for firm in firms.values()
    }
    for trader in venue.compliance.dma.traders.values():
        if trader.participant in views:
            views[trader.participant].dma_sessions.append(trader.id)
    for restriction in rulings(exchange, Filters()):
        for name in _firms_under(in_force[restriction.number], context) & views.keys():
            views[name].rulings.append(restriction)
    return [view for view in views.values() if filters.keeps(view.id)]


@get_in_turn(router, "/rulings", OWN_ROWS, _rulings_size)
def rulings(exchange: Exchange, filters: OfParticipant) -> list[RestrictionView]:
    """The suspensions, restrictions, caps, individual limits and hedge approvals in force."""
    context, is_all = exchange.venue.compliance.context, filters == Filters()
    return [
        RestrictionView(number, tag_of(type(restriction)), _given(to_fields(restriction)))
        for number, restriction in exchange.venue.compliance.restrictions.in_force.items()
        if is_all or filters.keeps(_firms_under(restriction, context))
    ]


@router.post("/suspend")
async def suspend(body: OnParticipant, admin: Admin) -> Imposed:
    """Suspend a participant, and the firms it clears for. Their orders are cancelled."""
    return await _impose(admin, Suspend(body.participant, **body.extent()), body)


@router.post("/close-only")
async def close_only(body: OnParty, admin: Admin) -> Imposed:
    """Take only closing orders from these accounts. Their opening orders are cancelled."""
    return await _impose(admin, CloseOnly(body.party(), **body.extent()), body)


@router.post("/bar")
async def bar(body: OnParty, admin: Admin) -> Imposed:
    """Bar own-account trading, or a customer. Those accounts' orders are cancelled."""
    return await _impose(admin, BarOrders(body.party(), **body.extent()), body)


@router.post("/cap")
async def cap(body: NewCap, admin: Admin) -> Imposed:
    """Cap order size, daily volume, or net or gross position, in each month."""
    return await _impose(admin, Cap(body.party(), body.capped, body.lots, **body.extent()), body)


@router.post("/holder-limit")
async def set_holder_limit(body: NewLimit, admin: Admin) -> Imposed:
    """Give a holder an individual position limit, in place of the rulebook's."""
    return await _impose(admin, SetHolderLimit(body.holder, body.lots, **body.extent()), body)


@router.post("/hedge-approval")
async def approve_hedge(body: NewHedge, admin: Admin) -> Imposed:
    """Raise one side of a commercial or designated holder's position limit, until a date."""
    hedge = ApproveHedge(body.holder, body.direction, body.lots, **body.extent())
    return await _impose(admin, hedge, body)


@router.post("/lift")
async def lift(body: OnNumber, admin: Admin) -> NoticeView:
    """End a restriction on members."""
    return await admin.take(Lift(body.number), body.reason)


async def _impose(admin: AdminGateway, restriction: Restriction, body: ActionBody) -> Imposed:
    def number(exchange: Exchange) -> int | None:
        in_force = exchange.venue.compliance.restrictions.in_force
        return next((number for number, each in in_force.items() if each == restriction), None)

    notice = await admin.take(restriction, body.reason)
    return Imposed(number=await admin.ask(number), notice=notice)


def _given(terms: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _given(value) if isinstance(value, dict) else value
        for key, value in terms.items()
        if value is not None
    }


def _firms_under(restriction: Restriction, context: RiskContext) -> set[str]:
    if not isinstance(restriction, Suspend):
        return context.firms_of(party_of(restriction))
    months = [month for month in context.every_month() if context.reaches(restriction, month)]
    markets = {context.market_of[month.product] for month in months}

    def is_stopped(firm: Participant) -> bool:
        return restriction.participant in (firm.id, *map(firm.clearers.get, markets))

    return {firm.id for firm in context.eligibility.participants.values() if is_stopped(firm)}
