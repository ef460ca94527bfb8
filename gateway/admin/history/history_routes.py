"""Routes that read the journal: messages, orders and the audit trail."""

from functools import partial
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

import msgspec
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field, model_validator

from gateway.admin.history.audit_client import Audit, AuditClient
from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import Admin, json_answer
from gateway.admin.http.fields import Name
from gateway.admin.http.filters import Filters, filtered_by
from gateway.audit.queries import Commands, Messages, Orders, Outcomes, Page, Row
from gateway.exchange.exchange import Exchange
from gateway.fix.wire.names import read_name

LONGEST_PAGE = 500

router = APIRouter(tags=["history"])

T = TypeVar("T")
Status = Literal["working", "filled", "cancelled", "expired", "rejected"]
Kind = Literal["operator", "command", "in", "out", "notice", "resend"]
_filtered_by = partial(filtered_by, "participant", "session", of_past=True, ignores_blanks=True)
OfSession = Annotated[Filters, _filtered_by()]
OfOrders = Annotated[Filters, _filtered_by("account", "symbol")]


class SearchQuery(BaseModel):
    limit: int = Field(100, ge=1, le=LONGEST_PAGE, description="Rows on a page, at most.")
    after: str = Field(
        "",
        pattern=r"^([0-9]{1,18}-[0-9]{1,9}(-(s|[0-9]{1,19}))?)?$",
        description="The page before's next_after, for what is older.",
    )

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """A form sends the boxes that were left empty."""
        return {key: value for key, value in given.items() if value != ""}


class OnOrder(SearchQuery):
    order: Name | None = Field(None, description="The order that last had this ClOrdID or OrderID.")
    order_id: int | None = Field(None, ge=1, lt=2**62, description="The same, by OrderID alone.")
    client_id: Name | None = Field(None, description="The same, by ClOrdID alone.")

    @model_validator(mode="after")
    def _names_no_more_than_one(self) -> Self:
        if self.names() > 1:
            raise ValueError("give only one of order, order_id and client_id")
        return self

    def names(self) -> int:
        return sum(name is not None for name in (self.order, self.order_id, self.client_id))


class MessageQuery(OnOrder):
    rejected: bool = Field(False, description="Only rejects, of any kind.")


class HistoryQuery(OnOrder):
    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if not self.names():
            raise ValueError("give one of order, order_id and client_id")
        return self


class OrderQuery(SearchQuery):
    q: Name | None = Field(None, description="An OrderID, or any ClOrdID that the order has had.")
    status: Status | None = None


class AuditQuery(SearchQuery):
    kind: Kind | None = Field(None, description="Only entries of this kind.")


class FieldView(BaseModel):
    tag: int
    name: str | None
    value: str
    meaning: str | None


class Recorded(BaseModel):
    id: str = Field(description="Its place in the journal.")
    time: str
    session: str | None
    symbol: str | None


class WithDelivery(Recorded):
    delivery: Literal["written", "owed", "redelivered", "dropped"] | None = Field(
        description="What has become of it, if it is a report."
    )
    redelivery: bool = Field(description="Whether it is a report sent afresh after a reset.")


class MessageView(WithDelivery):
    direction: Literal["in", "out"]
    sequence: int
    type: str
    name: str
    summary: str
    reason: str | None = Field(description="Why, if it is a reject.")
    order_id: int | None
    client_id: str | None
    fields: list[FieldView]


class FoundOrder(Recorded):
    status: Status | Literal["finished"]
    order_id: int | None
    client_id: str | None
    account: str | None
    side: Literal["buy", "sell"] | None
    price: str | None
    quantity: int | None
    filled: int
    leaves: int
    reason: str | None = Field(description="Why it was rejected, or cancelled unasked.")


class AuditEntryView(WithDelivery):
    kind: Kind
    name: str
    summary: str
    operator: str | None
    reason: str | None = Field(description="The operator's.")
    refused: str | None = Field(description="Why the exchange refused it.")
    terms: dict[str, Any]


class SearchPage(BaseModel, Generic[T]):
    rows: list[T]
    next_after: str | None = Field(description="Null if nothing older is left to search.")
    searched_to: str | None = Field(description="How far back the search got, if it goes on.")
    kept_from: str | None = Field(
        description="On the last page: the time of the oldest record, if older ones are deleted."
    )


class _RawPage(msgspec.Struct):
    """A page whose rows are only moved about."""

    rows: list[msgspec.Raw]
    next_after: str | None
    searched_to: str | None
    kept_from: str | None


@router.get("/messages", response_model=SearchPage[MessageView], openapi_extra=OWN_ROWS)
async def messages(
    query: Annotated[MessageQuery, Query()], filters: OfSession, client: Audit
) -> Response:
    """FIX messages in and out, decoded, newest first, with the reason for each reject."""
    page = await _search(client, Messages(**dict(query), **_terms(filters)), filters)
    return json_answer(msgspec.json.encode(page))


@router.get("/order-history", response_model=SearchPage[MessageView], openapi_extra=OWN_ROWS)
async def order_history(
    query: Annotated[HistoryQuery, Query()], filters: OfSession, client: Audit
) -> Response:
    """One order's messages, oldest first. If they fill a page, the next has the earlier ones."""
    page = await _search(client, Messages(**dict(query), **_terms(filters)), filters)
    page.rows.reverse()
    return json_answer(msgspec.json.encode(page))


@router.get("/order-search", response_model=SearchPage[FoundOrder], openapi_extra=OWN_ROWS)
async def order_search(
    query: Annotated[OrderQuery, Query()], filters: OfOrders, admin: Admin, client: Audit
) -> Response:
    """Working, finished and rejected orders, newest first."""
    terms = dict(query) | _terms(filters)
    raw = await _search(client, Orders(name=terms.pop("q"), **terms), filters)
    rows = [msgspec.json.decode(row) for row in raw.rows]
    page = Page(rows, raw.next_after, raw.searched_to, raw.kept_from)
    await admin.ask(partial(_mark_working, page.rows))
    # The rest of those with no status are listed where they ended, unless asked for by a ClOrdID.
    if ended := [row for row in page.rows if row["status"] is None and row["named"]]:
        found = msgspec.json.decode(await client.ask(Outcomes(ended), filters), type=Page)
        for row, outcome in zip(ended, found.rows, strict=True):
            row.update(outcome)
    page.rows = [
        row for row in page.rows if row["status"] and query.status in (None, row["status"])
    ]
    for row in page.rows:
        del row["named"]
    return json_answer(msgspec.json.encode(page))


@router.get("/audit", response_model=SearchPage[AuditEntryView])
async def audit(
    query: Annotated[AuditQuery, Query()], filters: OfSession, client: Audit
) -> Response:
    """The audit trail, newest first. The kind `operator` is who did what, and why."""
    page = await _search(client, Commands(**dict(query), **_terms(filters)), filters)
    return json_answer(msgspec.json.encode(page))


def _terms(filters: Filters) -> dict[str, Any]:
    return {key: name for key, name in filters.given.items() if key != "participant"}


async def _search(
    client: AuditClient, topic: Messages | Orders | Commands, filters: Filters
) -> _RawPage:
    page = msgspec.json.decode(await client.ask(topic, filters), type=_RawPage)
    # A name that is not in force may be a member's that has gone, or what a refused order gave.
    if not (page.rows or page.next_after or topic.after):
        filters.require_known()
    return page


def _mark_working(rows: list[Row], exchange: Exchange) -> None:
    for row in rows:
        blotter = exchange.venue.blotters.get(row["session"]) if row["status"] is None else None
        order = None if blotter is None else blotter.find(row["order_id"])
        if order is not None and order.leaves_lots:
            row.update(
                status="working",
                client_id=read_name(order.client_id),
                price=None if order.price is None else order.contract.tick.text(order.price),
                quantity=order.lots,
                filled=order.filled_lots,
                leaves=order.leaves_lots,
            )
