"""Routes for the tables of a day that has been run."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel, Field

from gateway.admin.http.admin_gateway import Admin, always_long
from gateway.admin.http.report_files import report_sheet
from gateway.admin.http.sheets import (
    ALSO_CSV,
    Paging,
    RowPage,
    Selection,
    answer_list,
    answer_page,
    described,
)
from matching.model.clearing.reports import COLUMNS, Report

router = APIRouter(tags=["clearing: reports"])


class ReportIndex(BaseModel):
    days: list[date]
    tables: list[Report]


class SoFar(Selection):
    so_far: bool = Field(False, description="Before the day's run, show what is stored so far.")


class SoFarPaging(Paging, SoFar):
    pass


@router.get("/reports", response_model=ReportIndex)
async def reports(admin: Admin) -> Response:
    """The `days` that have been run, and the `tables` that each has."""
    return await admin.read_json(
        lambda exchange: {"days": exchange.report_store.days(), "tables": list(Report)}, always_long
    )


@router.get("/reports/{day}/{table}", response_model=RowPage, responses=ALSO_CSV)
async def report(
    day: date,
    table: Annotated[Report, Path(description=f"One of {', '.join(Report)}.")],
    paging: Annotated[SoFarPaging, Query()],
    admin: Admin,
) -> Response:
    """One table of a day that has been run: a page of `rows` as JSON, or all of it as CSV."""
    sheet = report_sheet(day, table, so_far=paging.so_far)
    facts = {"trading_day": day, "table": table}
    return await answer_page(admin, sheet, paging, f"{table}-{day}", facts)


@router.get("/statements/{day}", responses=described(COLUMNS[Report.STATEMENTS]))
async def statements(day: date, chosen: Annotated[Selection, Query()], admin: Admin) -> Response:
    """Each account's variation, margin, collateral and call, from that day's run."""
    sheet = report_sheet(day, Report.STATEMENTS).narrowed(chosen)
    return await answer_list(admin, sheet, chosen.format, f"statements-{day}")


@router.get("/delivery-notices/{day}", responses=described(COLUMNS[Report.DELIVERIES]))
async def delivery_notices(day: date, chosen: Annotated[SoFar, Query()], admin: Admin) -> Response:
    """A notice to each side, for each time that a delivery was allocated or changed that day."""
    sheet = report_sheet(day, Report.DELIVERIES, so_far=chosen.so_far).narrowed(chosen)
    return await answer_list(admin, sheet, chosen.format, f"delivery-notices-{day}")


@router.get("/invoices/{day}", responses=described(COLUMNS[Report.INVOICES]))
async def invoices(day: date, chosen: Annotated[SoFar, Query()], admin: Admin) -> Response:
    """The invoices and credit notes issued that day, and the deliverers' copies."""
    sheet = report_sheet(day, Report.INVOICES, so_far=chosen.so_far).narrowed(chosen)
    return await answer_list(admin, sheet, chosen.format, f"invoices-{day}")
