"""Routes for the tables of a day that has been run."""

from datetime import date
from typing import Annotated

import msgspec
from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from gateway.admin.clearing.pages import ReportIndex, RowPage
from gateway.admin.http.admin_gateway import Admin, always_long
from gateway.admin.http.report_files import filed
from gateway.admin.http.sheets import (
    ALSO_CSV,
    Paging,
    Selection,
    SheetFormat,
    answer,
    answer_list,
    answer_page,
    described,
)
from gateway.exchange.exchange import Exchange
from matching.model.clearing.reports import COLUMNS, Report

router = APIRouter(tags=["clearing: reports"])


class Early(Selection):
    so_far: bool = Field(False, description="Before the day's run, show what is filed so far.")


class EarlyPaging(Paging, Early):
    pass


@router.get("/reports", response_model=ReportIndex)
async def reports(admin: Admin) -> Response:
    """The `days` that have been run, and the `tables` that each has."""

    def read(exchange: Exchange) -> bytes:
        return msgspec.json.encode({"days": exchange.report_store.days(), "tables": list(Report)})

    return answer(await admin.read(read, always_long), SheetFormat.JSON, "reports")


@router.get("/reports/{day}/{table}", response_model=RowPage, responses=ALSO_CSV)
async def report(
    day: date,
    table: Annotated[Report, Path(description=f"One of {', '.join(Report)}.")],
    paging: Annotated[EarlyPaging, Query()],
    admin: Admin,
) -> Response:
    """One table of a day that has been run: a page of `rows` as JSON, or all of it as CSV."""
    sheet, facts = filed(day, table, so_far=paging.so_far), {"trading_day": day, "table": table}
    return await answer_page(admin, sheet, paging, f"{table}-{day}", facts)


@router.get("/statements/{day}", responses=described(COLUMNS[Report.STATEMENTS]))
async def statements(day: date, chosen: Annotated[Selection, Query()], admin: Admin) -> Response:
    """Each account's variation, margin, collateral and call, from that day's run."""
    sheet = filed(day, Report.STATEMENTS).narrowed(chosen)
    return await answer_list(admin, sheet, chosen.format, f"statements-{day}")


@router.get("/delivery-notices/{day}", responses=described(COLUMNS[Report.DELIVERIES]))
async def delivery_notices(day: date, chosen: Annotated[Early, Query()], admin: Admin) -> Response:
    """A notice to each side, for each time that a delivery was allocated or changed that day."""
    sheet = filed(day, Report.DELIVERIES, so_far=chosen.so_far).narrowed(chosen)
    return await answer_list(admin, sheet, chosen.format, f"delivery-notices-{day}")


@router.get("/invoices/{day}", responses=described(COLUMNS[Report.INVOICES]))
async def invoices(day: date, chosen: Annotated[Early, Query()], admin: Admin) -> Response:
    """The invoices and credit notes issued that day, and the deliverers' copies."""
    sheet = filed(day, Report.INVOICES, so_far=chosen.so_far).narrowed(chosen)
    return await answer_list(admin, sheet, chosen.format, f"invoices-{day}")
