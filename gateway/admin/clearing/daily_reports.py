"""Routes for the tables of a day that has been run."""

import time
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field

from gateway.admin.http.access import FIRM, OWN_ROWS, PUBLIC
from gateway.admin.http.admin_gateway import Admin, always_long, json_answer, to_json
from gateway.admin.http.report_files import PUBLIC_TABLES, report_sheet
from gateway.admin.http.sheets import (
    ALSO_CSV,
    FILTERED,
    InFormat,
    OfAccounts,
    Paging,
    RowPage,
    Selection,
    SheetFormat,
    answer_list,
    answer_page,
    described,
    select,
)
from matching.model.clearing.reports import COLUMNS, Report

DAYS_KEPT_S = 60  # The console polls for them, and listing years of reports takes a fork.

router = APIRouter(tags=["clearing: reports"])


class ReportIndex(BaseModel):
    days: list[date]
    tables: list[Report]


SO_FAR = "Before the day's run, show what is stored so far."
SoFar = Annotated[bool, Query(description=SO_FAR)]


class SoFarPaging(Paging):
    so_far: bool = Field(False, description=SO_FAR)


@router.get("/reports", response_model=ReportIndex, openapi_extra=PUBLIC)
async def reports(request: Request, admin: Admin) -> Response:
    """The `days` that have been run, and the `tables` that each has."""
    tables = [table for table in Report if FIRM.get() is None or _is_for_participants(table)]
    basis = await admin.ask(lambda exchange: (id(exchange), exchange.venue.house.state.last_run))
    kept_basis, read_s, days = request.app.state.report_days
    if kept_basis != basis or time.monotonic() > read_s + DAYS_KEPT_S:
        days = await admin.read(lambda exchange: exchange.report_store.days(), always_long)
        request.app.state.report_days = basis, time.monotonic(), days
    return json_answer(to_json({"days": days, "tables": tables}))


@router.get(
    "/reports/{day}/{table}", response_model=RowPage, responses=ALSO_CSV, openapi_extra=OWN_ROWS
)
async def report(
    day: date,
    table: Annotated[Report, Path(description=f"One of {', '.join(Report)}.")],
    paging: Annotated[SoFarPaging, Query()],
    filters: Selection,
    admin: Admin,
) -> Response:
    """One table of a day that has been run: a page of `rows` as JSON, or all of it as CSV."""
    sheet = await select(admin, report_sheet(day, table, so_far=paging.so_far), filters)
    facts = {"trading_day": day, "table": table}
    return await answer_page(admin, sheet, paging, f"{table}-{day}", facts)


@router.get(
    "/statements/{day}", responses=described(COLUMNS[Report.STATEMENTS]), openapi_extra=OWN_ROWS
)
async def statements(
    day: date, filters: OfAccounts, admin: Admin, form: InFormat = SheetFormat.JSON
) -> Response:
    """Each account's variation, margin, collateral and call, from that day's run."""
    sheet = await select(admin, report_sheet(day, Report.STATEMENTS), filters)
    return await answer_list(admin, sheet, form, f"statements-{day}")


@router.get(
    "/delivery-notices/{day}",
    responses=described(COLUMNS[Report.DELIVERIES]),
    openapi_extra=OWN_ROWS,
)
async def delivery_notices(
    day: date,
    filters: Selection,
    admin: Admin,
    form: InFormat = SheetFormat.JSON,
    so_far: SoFar = False,
) -> Response:
    """A notice to each side, for each time that a delivery was allocated or changed that day."""
    sheet = await select(admin, report_sheet(day, Report.DELIVERIES, so_far=so_far), filters)
    return await answer_list(admin, sheet, form, f"delivery-notices-{day}")


@router.get(
    "/invoices/{day}", responses=described(COLUMNS[Report.INVOICES]), openapi_extra=OWN_ROWS
)
async def invoices(
    day: date,
    filters: Selection,
    admin: Admin,
    form: InFormat = SheetFormat.JSON,
    so_far: SoFar = False,
) -> Response:
    """The invoices and credit notes issued that day, and the deliverers' copies."""
    sheet = await select(admin, report_sheet(day, Report.INVOICES, so_far=so_far), filters)
    return await answer_list(admin, sheet, form, f"invoices-{day}")


def _is_for_participants(table: Report) -> bool:
    return table in PUBLIC_TABLES or any(name in COLUMNS[table] for name in FILTERED["participant"])
