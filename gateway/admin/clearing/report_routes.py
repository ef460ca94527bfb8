"""Routes for the tables of a day that has been run."""

from datetime import date
from typing import Annotated

import msgspec
from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from gateway.admin.clearing.pages import ReportIndex, RowPage
from gateway.admin.http.admin_gateway import AtDesk, always_long
from gateway.admin.http.report_files import filed
from gateway.admin.http.sheets import (
    ALSO_CSV,
    Format,
    Paging,
    Selection,
    answer,
    answer_list,
    answer_page,
    described,
)
from gateway.exchange.exchange import Exchange
from matching.model.clearing.reports import COLUMNS, Table

router = APIRouter(tags=["clearing: reports"])


class Early(Selection):
    so_far: bool = Field(False, description="Before the day's run, show what is filed so far.")


class EarlyPaging(Paging, Early):
    pass


@router.get("/reports", response_model=ReportIndex)
async def reports(desk: AtDesk) -> Response:
    """The `days` that have been run, and the `tables` that each has."""

    def read(exchange: Exchange) -> bytes:
        return msgspec.json.encode({"days": exchange.cabinet.days(), "tables": list(Table)})

    return answer(await desk.read(read, always_long), Format.JSON, "reports")


@router.get("/reports/{day}/{table}", response_model=RowPage, responses=ALSO_CSV)
async def report(
    day: date,
    table: Annotated[Table, Path(description=f"One of {', '.join(Table)}.")],
    paging: Annotated[EarlyPaging, Query()],
    desk: AtDesk,
) -> Response:
    """One table of a day that has been run: a page of `rows` as JSON, or all of it as CSV."""
    sheet, facts = filed(day, table, so_far=paging.so_far), {"trading_day": day, "table": table}
    return await answer_page(desk, sheet, paging, f"{table}-{day}", facts)


@router.get("/statements/{day}", responses=described(COLUMNS[Table.STATEMENTS]))
async def statements(day: date, chosen: Annotated[Selection, Query()], desk: AtDesk) -> Response:
    """Each account's variation, margin, collateral and call, from that day's run."""
    sheet = filed(day, Table.STATEMENTS).narrowed(chosen)
    return await answer_list(desk, sheet, chosen.format, f"statements-{day}")


@router.get("/delivery-notices/{day}", responses=described(COLUMNS[Table.DELIVERIES]))
async def delivery_notices(day: date, chosen: Annotated[Early, Query()], desk: AtDesk) -> Response:
    """A notice to each side, for each time that a delivery was allocated or changed that day."""
    sheet = filed(day, Table.DELIVERIES, so_far=chosen.so_far).narrowed(chosen)
    return await answer_list(desk, sheet, chosen.format, f"delivery-notices-{day}")


@router.get("/invoices/{day}", responses=described(COLUMNS[Table.INVOICES]))
async def invoices(day: date, chosen: Annotated[Early, Query()], desk: AtDesk) -> Response:
    """The invoices and credit notes issued that day, and the deliverers' copies."""
    sheet = filed(day, Table.INVOICES, so_far=chosen.so_far).narrowed(chosen)
    return await answer_list(desk, sheet, chosen.format, f"invoices-{day}")
