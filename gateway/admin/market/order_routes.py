"""Routes to find resting orders, and to cancel them."""

from collections.abc import Iterator
from datetime import date
from heapq import nsmallest
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.fields import Name, Scoped
from gateway.admin.http.filters import CONTRACT, Filters, filtered_by
from gateway.admin.http.notices import NoticeView
from gateway.exchange.exchange import Exchange
from matching.model.operator_actions import CancelOrders, Scope
from matching.model.orders import Order, PositionEffect, Side, TimeInForce
from matching.query import Blotter, OperatorRemoval, Venue

LARGEST_ID = 2**62
LONGEST_PAGE = 1000

router = APIRouter(tags=["orders"])


class Owner(BaseModel):
    participant: Name | None = Field(None, description="Only this participant's.")
    account: Name | None = Field(None, description="Only this account's.")
    session: Name | None = Field(None, description="Only those sent under this CompID.")
    order_id: int | None = Field(None, ge=1, le=LARGEST_ID, strict=True, description="One OrderID.")


class OrderFilter(BaseModel):
    order_id: int | None = Field(None, ge=1, le=LARGEST_ID, description="One OrderID.")
    client_id: Name | None = Field(None, description="The order's latest ClOrdID.")
    after: int = Field(0, ge=0, le=LARGEST_ID, description="The page before's next_after.")
    limit: int = Field(100, ge=1, le=LONGEST_PAGE, description="Orders on a page.")


class Cancellation(Owner, Scoped):
    def narrowing(self) -> dict[str, object]:
        return super().narrowing() | {key: getattr(self, key) for key in Owner.model_fields}


class OrderView(BaseModel):
    order_id: int
    session: str
    client_id: str
    participant: str
    account: str
    symbol: str
    side: Side
    price: str | None
    quantity: int
    leaves: int
    condition: TimeInForce
    good_till: date | None
    effect: PositionEffect


class OrderPage(BaseModel):
    orders: list[OrderView]
    total: int
    next_after: int | None


class Cancelled(NoticeView):
    cancelled: int


@router.get("/orders", response_model=OrderPage, openapi_extra=OWN_ROWS)
async def orders(
    search: Annotated[OrderFilter, Query()],
    filters: Annotated[Filters, filtered_by("participant", "account", "session", *CONTRACT)],
    admin: Admin,
) -> Response:
    """The resting orders that fit everything given, oldest first, a page at a time."""

    def read(exchange: Exchange) -> OrderPage:
        venue = exchange.venue
        found = [
            order
            for order in _resting(venue, filters)
            if search.order_id in (None, order.order_id)
            and (search.client_id is None or search.client_id == _client_id(order))
        ]
        later = [order for order in found if order.order_id > search.after]
        shown = nsmallest(search.limit, later, key=lambda order: order.order_id)
        return OrderPage(
            orders=[_view(venue, order) for order in shown],
            total=len(found),
            next_after=shown[-1].order_id if len(shown) < len(later) else None,
        )

    def size(exchange: Exchange) -> int:
        return sum(blotter.working_orders for blotter in _blotters(exchange.venue, filters))

    return await admin.read_json(read, size)


@router.post("/cancel-orders")
async def cancel_orders(body: Cancellation, admin: Admin) -> Cancelled:
    """Cancel the resting orders that fit everything given, even in a non-cancel period."""
    action = CancelOrders(body.scope(), body.participant, body.account, body.session, body.order_id)
    earlier_jobs = 0

    def begin(exchange: Exchange) -> CancelOrders:
        nonlocal earlier_jobs
        earlier_jobs = exchange.venue.jobs.last_number
        return action

    def look(exchange: Exchange) -> tuple[int, list[OperatorRemoval]]:
        new = [job for job in exchange.venue.jobs.pending.values() if job.number > earlier_jobs]
        return _leaving(exchange), [job for job in new if isinstance(job, OperatorRemoval)]

    notice, (leaving, jobs) = await admin.take_and_see(begin, body.reason, look)
    return Cancelled(**dict(notice), cancelled=leaving + sum(job.removed for job in jobs))


def _blotters(venue: Venue, filters: Filters) -> list[Blotter]:
    """Those whose orders the filters could keep, so that a small firm's read is short."""
    house, account = venue.house, filters.given.get("account")
    owner = house.firm_of(account) if account is not None and account in house.accounts else None
    senders = filters.only("participant", "session")
    return [
        blotter
        for blotter in venue.blotters.values()
        if blotter.working_orders and owner in (None, blotter.participant)
        if senders.keeps(blotter.participant, session=blotter.id)
    ]


def _leaving(exchange: Exchange) -> int:
    """Earlier work has all run, except in a quarantined product, where nothing does."""
    products = exchange.venue.product_states.values()
    return sum(len(product.leaving) for product in products if not product.quarantined)


def _resting(venue: Venue, filters: Filters) -> Iterator[Order]:
    scope = Scope(*map(filters.given.get, CONTRACT))
    owners = filters.only("participant", "account", "session")
    covered = {
        book.contract.symbol
        for product in venue.product_states.values()
        for book in product.books()
        if product.covers(scope, book.contract.symbol)
    }
    return (
        order
        for blotter in _blotters(venue, filters)
        for symbol, orders in blotter.by_contract.by_symbol().items()
        if symbol in covered
        for order in orders.after(0, orders.size())
        if owners.keeps(
            venue.portfolios[order.account].participant, account=order.account, session=order.trader
        )
    )


def _client_id(order: Order) -> str:
    """The engine keeps one character for each byte on the wire."""
    return order.client_id.encode("latin-1").decode(errors="backslashreplace")


def _view(venue: Venue, order: Order) -> OrderView:
    return OrderView(
        order_id=order.order_id,
        session=order.trader,
        client_id=_client_id(order),
        participant=venue.portfolios[order.account].participant,
        account=order.account,
        symbol=order.contract.symbol,
        side=order.side,
        price=None if order.price is None else order.contract.tick.text(order.price),
        quantity=order.lots,
        leaves=order.leaves_lots,
        condition=order.time_in_force,
        good_till=order.good_till,
        effect=order.effect,
    )
