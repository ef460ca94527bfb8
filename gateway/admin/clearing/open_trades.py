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

from gateway.admin.clearing.pages import RowPage
from gateway.admin.http.admin_gateway import AtDesk
from gateway.admin.http.columns import Cells
from gateway.admin.http.sheets import ALSO_CSV, Groups, Paging, Sheet, answer_page
from gateway.exchange.exchange import Exchange
from matching.accounts.clearing_house import ClearingHouse
from matching.clearing.trades import deal_of, trades_of
from matching.model.clearing.records import Deal, Docket
from matching.model.clearing.reports import COLUMNS, Table
from matching.model.orders import Side
from matching.rulebook.clearing_terms import TradeKind

router = APIRouter(tags=["clearing: now"])

_by_id = attrgetter("trade_id")


class OfOpenDay(Paging):
    day: date | None = Field(None, description="If not the earliest that has not been run.")


@router.get("/open-trades", response_model=RowPage, responses=ALSO_CSV)
async def open_trades(paging: Annotated[OfOpenDay, Query()], desk: AtDesk) -> Response:
    """Each part of each side of an open day's trades, on and off the book, as they stand."""
    day = paging.day or await desk.ask(lambda exchange: exchange.venue.house.earliest().day)

    def size(exchange: Exchange) -> int:
        docket = _docket(exchange.venue.house, day)
        return 4 * (len(trades_of(exchange.venue, docket)) + len(docket.deals))

    def groups(exchange: Exchange, first: int) -> Groups:
        venue, docket = exchange.venue, _docket(exchange.venue.house, day)
        trades = trades_of(venue, docket)
        later = islice(trades, bisect_left(trades, first, key=_by_id), None)
        off_book = [
            deal
            for trade_id, deal in sorted(docket.deals.items())
            if trade_id >= first and deal.kind is not TradeKind.ON_BOOK
        ]
        deals = merge((deal_of(venue, docket, trade) for trade in later), off_book, key=_by_id)
        return ((deal.trade_id, _rows(venue.house, deal)) for deal in deals)

    columns = [at for at in COLUMNS[Table.TRADES] if at != "variation"]
    sheet = Sheet([*columns, "offered_in"], groups, size)
    return await answer_page(desk, sheet, paging, f"open-trades-{day}", {"trading_day": day})


def _docket(house: ClearingHouse, day: date) -> Docket:
    docket, open_day = house.docket(day), house.earliest().day
    if docket is None:
        advice = f"; see /api/v1/reports/{day}/trades" if day < open_day else ""
        raise HTTPException(404, f"{day} is not open, and {open_day} is{advice}")
    return docket


def _rows(house: ClearingHouse, deal: Deal) -> Iterator[Cells]:
    contract = house.specification(deal.symbol)
    price = None if deal.price is None else contract.text(deal.price)
    for side in Side:
        for part in deal.parts(side):
            firm = house.firm_of(part.account)
            yield (
                *(deal.trade_id, deal.time_ns, deal.kind, deal.symbol, side, price, part.lots),
                *(firm, house.clearer(firm, contract.market), part.account, part.customer),
                *(part.effect, part.origin, part.case if part.is_offered() else None),
            )
