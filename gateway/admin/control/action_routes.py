"""Routes for the operator's actions on the market. Each answers with its notice."""

from dataclasses import replace
from typing import Annotated, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field, field_validator, model_validator

from gateway.admin.http.access import PUBLIC
from gateway.admin.http.admin_gateway import Admin, get_in_turn
from gateway.admin.http.confirmation import Confirm
from gateway.admin.http.fields import ActionBody, Name, Price, Scoped, within_digits
from gateway.admin.http.notices import NoticeView, Terms, notice_view, schedule_terms, scope_terms
from gateway.exchange.exchange import Exchange
from matching.model.operator_actions import (
    BustTrade,
    CorrectTrade,
    Halt,
    RestoreCentralMonth,
    Resume,
    SetBasePrice,
    SetCentralMonth,
    SetLimitWidth,
    SetReferencePrice,
)
from matching.query import NOTICES_KEPT_NS

router = APIRouter(tags=["operator actions"])


class OnMonth(ActionBody):
    symbol: Annotated[Name, Field(description="A contract month.")]


class NewPrice(OnMonth):
    price: Annotated[Price, Field(description="Rounded to the nearest tick.")]


class CentralMonth(OnMonth):
    restore: bool = Field(False, strict=True, description="Take its naming back.")


class NewWidth(Scoped):
    width: Price | None = Field(None, description="From the base price to each limit.")
    restore: bool = Field(False, strict=True, description="Go back to the rulebook's width.")

    @model_validator(mode="after")
    def _sets_or_restores(self) -> Self:
        if self.restore == (self.width is not None):
            raise ValueError("give either a width, or restore to go back to the rulebook's")
        return self


class OnTrade(ActionBody):
    trade_id: int = Field(ge=1, lt=2**63, description="Tag 527 of its fills.")

    @field_validator("trade_id", mode="before")
    @classmethod
    def _is_no_flag(cls, value: object) -> object:
        if isinstance(value, bool):  # It would pass for trade 1.
            raise ValueError("must be a whole number")
        return value


class Correction(OnTrade):
    price: Annotated[Price, Field(description="On the tick, and within the price limits.")]


class InForce(BaseModel):
    halts: list[Terms]
    limit_widths: list[Terms]
    central_months: list[str]
    hours: list[Terms]
    calendar: list[Terms]
    contract_dates: list[Terms]


@get_in_turn(router, "/measures", PUBLIC)
def measures(exchange: Exchange) -> InForce:
    """The halts, limit widths, central months and changes of schedule that are in force."""
    venue, schedule = exchange.venue, exchange.venue.schedule
    named = [product.named_central_month for product in venue.product_states.values()]
    return InForce(
        halts=[scope_terms(scope) for scope in venue.halts],
        limit_widths=[scope_terms(scope) | {"width": width} for scope, width in venue.limit_widths],
        central_months=[symbol for symbol in named if symbol in venue.books],
        **schedule_terms(replace(schedule.changes, hours=schedule.hours_in_force())),
    )


@get_in_turn(router, "/notices", rows=lambda exchange: 10 * len(exchange.venue.notices))
def notices(exchange: Exchange) -> list[NoticeView]:
    """The operator actions of the last 5 days, with who took each, when and why."""
    venue, since_ns = exchange.venue, exchange.processor.now_ns - NOTICES_KEPT_NS
    return [notice_view(venue, notice) for notice in venue.notices if notice.time_ns > since_ns]


@router.post("/halt")
async def halt(body: Scoped, admin: Admin) -> NoticeView:
    """Stop matching until it is resumed, across sessions if need be."""
    return await admin.take(Halt(body.scope()), body.reason)


@router.post("/resume")
async def resume(body: Scoped, admin: Admin) -> NoticeView:
    """Lift the operator's halts that lie within the scope."""
    return await admin.take(Resume(body.scope()), body.reason)


@router.post("/base-price")
async def set_base_price(body: NewPrice, admin: Admin, confirm: Confirm = False) -> NoticeView:
    """Set a month's base price for this trading day. Orders outside the limits are cancelled."""
    price = within_digits(admin, "price", body.price)
    return await admin.take(SetBasePrice(body.symbol, price), body.reason, confirm=confirm)


@router.post("/limit-width")
async def set_limit_width(body: NewWidth, admin: Admin, confirm: Confirm = False) -> NoticeView:
    """Set the width of the price limits, for minis and rolling spots too. Orders outside go."""
    width = body.width and within_digits(admin, "width", body.width)
    return await admin.take(SetLimitWidth(body.scope(), width), body.reason, confirm=confirm)


@router.post("/reference-price")
async def set_reference_price(body: NewPrice, admin: Admin, confirm: Confirm = False) -> NoticeView:
    """Move the centre of the dynamic breaker's band, until the next trade."""
    price = within_digits(admin, "price", body.price)
    return await admin.take(SetReferencePrice(body.symbol, price), body.reason, confirm=confirm)


@router.post("/central-month")
async def set_central_month(body: CentralMonth, admin: Admin) -> NoticeView:
    """Name the month that triggers its product's static breaker."""
    action = RestoreCentralMonth if body.restore else SetCentralMonth
    return await admin.take(action(body.symbol), body.reason)


@router.post("/bust")
async def bust(body: OnTrade, admin: Admin) -> NoticeView:
    """Undo a trade whose day has not been run. Its lots do not return to the book."""
    return await admin.take(BustTrade(body.trade_id), body.reason)


@router.post("/correct")
async def correct(body: Correction, admin: Admin, confirm: Confirm = False) -> NoticeView:
    """Change the price of a trade of this trading day."""
    price = within_digits(admin, "price", body.price)
    return await admin.take(CorrectTrade(body.trade_id, price), body.reason, confirm=confirm)
