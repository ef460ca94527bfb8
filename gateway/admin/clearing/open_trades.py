"""The trades of a day that has not been run, as corrections and give-ups have left them."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from heapq import merge
from itertools import islice
from operator import attrgetter
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import Field

from gateway.admin.http.access import OWN_ROWS
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.columns import Cells
from gateway.admin.http.sheets import (
    ALSO_CSV,
    Groups,
    Paging,
    RowPage,
    Selection,
    Sheet,
    answer_page,
    select,
)
from gateway.exchange.exchange import Exchange
from matching.model.clearing.records import ClearedTrade, ClearingDay
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.orders import Side
from matching.query import ClearingHouse, as_cleared, trades_of
from matching.rulebook.clearing_terms import TradeKind

router = APIRouter(tags=["clearing: now"])

_by_id = attrgetter("trade_id")


class OfOpenDay(Paging):
    day: date | None = Field(None, description="If not the earliest that has not been run.")


@router.get("/open-trades", response_model=RowPage, responses=ALSO_CSV, openapi_extra=OWN_ROWS)
async def open_trades(
    paging: Annotated[OfOpenDay, Query()], filters: Selection, admin: Admin
) -> Response:
    """Each allocation of each side of an open day's trades, on and off the book, as they stand."""
    day = paging.day or await admin.ask(lambda exchange: exchange.venue.house.earliest().day)

    def size(exchange: Exchange) -> int:
        clearing_day = _clearing_day(exchange.venue.house, day)
        return 4 * (len(trades_of(exchange.venue, clearing_day)) + len(clearing_day.cleared_trades))

    def groups(exchange: Exchange, first: int) -> Groups:
        venue, clearing_day = exchange.venue, _clearing_day(exchange.venue.house, day)
        trades = trades_of(venue, clearing_day)
        later = islice(trades, bisect_left(trades, first, key=_by_id), None)
        off_book = [
            cleared
            for trade_id, cleared in sorted(clearing_day.cleared_trades.items())
            if trade_id >= first and cleared.kind is not TradeKind.ON_BOOK
        ]
        on_book = (as_cleared(venue, clearing_day, trade) for trade in later)
        in_order = merge(on_book, off_book, key=_by_id)
        return ((trade.trade_id, _rows(venue.house, trade)) for trade in in_order)

    columns = [column for column in COLUMNS[Report.TRADES] if column != "variation"]
    sheet = await select(admin, Sheet([*columns, "offered_in"], groups, size), filters)
    return await answer_page(admin, sheet, paging, f"open-trades-{day}", {"trading_day": day})


def _clearing_day(house: ClearingHouse, day: date) -> ClearingDay:
    clearing_day, open_day = house.clearing_day(day), house.earliest().day
    if clearing_day is None:
        advice = f"; see /api/v1/reports/{day}/trades" if day < open_day else ""
        raise HTTPException(404, f"{day} is not open, and {open_day} is{advice}")
    return clearing_day


def _rows(house: ClearingHouse, trade: ClearedTrade) -> Iterator[Cells]:
    contract = house.specification(trade.symbol)
    price = None if trade.price is None else contract.text(trade.price)
    for side in Side:
        terms = (trade.trade_id, trade.time_ns, trade.kind, trade.symbol, side, price)
        for allocation in trade.allocations(side):
            account, lots = allocation.account, allocation.lots
            firm = house.firm_of(account)
            owners = (firm, house.clearer(firm, contract.market), account, allocation.customer)
            offered_in = allocation.case if allocation.is_offered() else None
            yield (*terms, lots, *owners, allocation.effect, allocation.origin, offered_in)
