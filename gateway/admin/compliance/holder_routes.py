"""Routes that show holders' positions: against their limits, and as they must be reported."""

from dataclasses import astuple, fields

import msgspec
from fastapi import APIRouter, HTTPException, Response

from gateway.admin.compliance import views
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.report_files import PastDay, filed
from gateway.admin.http.sheets import ALSO_CSV, InFormat, SheetFormat, answer, csv_file
from gateway.exchange.exchange import Exchange
from matching.model.clearing.reports import Report

router = APIRouter()


@router.get("/holders", response_model=list[views.HoldingView])
async def holders(admin: Admin, holder: str | None = None) -> Response:
    """Each holder's positions and working orders against its limits, in lots."""

    def size(exchange: Exchange) -> int:
        if holder is not None and holder not in exchange.venue.compliance.context.holders.by_id:
            raise HTTPException(404, f"there is no holder {holder}")
        return _positions(exchange)

    def read(exchange: Exchange) -> bytes:
        return msgspec.json.encode(views.holdings(exchange.venue, holder))

    return Response(await admin.read(read, size), media_type="application/json")


@router.get("/position-report", response_model=views.ReportView, responses=ALSO_CSV)
async def position_report(
    admin: Admin, now: bool = False, day: PastDay = None, form: InFormat = SheetFormat.JSON
) -> Response:
    """The positions that had to be reported at the last close, or that would have to be now."""
    if now and day is not None:
        raise HTTPException(422, "query: give either now or a day")

    def size(exchange: Exchange) -> int:
        if day is not None:
            return filed(day, Report.LARGE_POSITIONS).size(exchange) + len(
                exchange.venue.portfolios
            )
        if not now and exchange.venue.compliance.report_day is None:
            raise HTTPException(404, "no trading day has closed yet; ask with now=true")
        return _positions(exchange)

    def read(exchange: Exchange) -> bytes:
        venue = exchange.venue
        if day is None:
            report = views.report(venue, now)
        else:
            report = views.report_of(venue, day, filed(day, Report.LARGE_POSITIONS).rows(exchange))
        if form is SheetFormat.JSON:
            return msgspec.json.encode(report)
        columns = [field.name for field in fields(views.ReportedView)]
        return csv_file(venue, columns, map(astuple, report.positions))

    return answer(await admin.read(read, size), form, f"position-report-{day or 'latest'}")


def _positions(exchange: Exchange) -> int:
    return sum(1 + len(each.positions) for each in exchange.venue.portfolios.values())
