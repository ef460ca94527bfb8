"""Routes that show holders' positions: against their limits, and as they must be reported."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, fields
from datetime import date
from itertools import product
from typing import Annotated

from fastapi import APIRouter, HTTPException, Response

from gateway.admin.http.admin_gateway import Admin, to_json
from gateway.admin.http.columns import Cells
from gateway.admin.http.filters import CONTRACT, Filters, filtered_by
from gateway.admin.http.report_files import PastDay, report_sheet
from gateway.admin.http.sheets import ALSO_CSV, InFormat, SheetFormat, answer, csv_file
from gateway.admin.http.sizes import positions_in
from gateway.exchange.exchange import Exchange
from matching.model.clearing.reports import Report
from matching.query import SIDES, Exposure, HolderKind, Venue, direction, reportable_positions

router = APIRouter(tags=["members"])

OfHolders = Annotated[Filters, filtered_by("holder", "participant", *CONTRACT, of_past=True)]


@dataclass
class HoldingView:
    holder: str
    kind: HolderKind
    symbol: str
    direction: str
    held: int
    working: int
    limit: int | None
    limit_source: str | None
    limit_over_all_months: int | None
    blocked: bool


@dataclass
class ReportedPosition:
    holder: str
    symbol: str
    long: int
    short: int
    brokers: list[str]
    intermediaries: list[str]


@dataclass
class PositionReport:
    trading_day: date
    due: date | None
    positions: list[ReportedPosition]


@router.get("/holders", response_model=list[HoldingView])
async def holders(filters: OfHolders, admin: Admin) -> Response:
    """Each holder's positions and working orders against its limits, in lots."""

    def read(exchange: Exchange) -> list[HoldingView]:
        found = list(_holdings(exchange.venue, filters))
        if not found:
            filters.require_known()
        return found

    return await admin.read_json(read, _positions)


@router.get("/position-report", response_model=PositionReport, responses=ALSO_CSV)
async def position_report(
    filters: OfHolders,
    admin: Admin,
    now: bool = False,
    day: PastDay = None,
    form: InFormat = SheetFormat.JSON,
) -> Response:
    """The positions that had to be reported at the last close, or that would have to be now."""
    if now and day is not None:
        raise HTTPException(422, "query: give either now or a day")

    def size(exchange: Exchange) -> int:
        if day is not None:
            rows = report_sheet(day, Report.LARGE_POSITIONS).size(exchange)
            return rows + len(exchange.venue.portfolios)
        if not now and exchange.venue.compliance.report_day is None:
            raise HTTPException(404, "no trading day has closed yet; ask with now=true")
        return _positions(exchange) + len(exchange.venue.compliance.report)

    def read(exchange: Exchange) -> bytes:
        report = _report(exchange, day, now)
        report.positions = [
            row
            for row in report.positions
            if filters.keeps([row.holder, *row.brokers], holder=row.holder, symbol=row.symbol)
        ]
        if not report.positions:
            filters.require_known()
        if form is SheetFormat.JSON:
            return to_json(report)
        columns = [field.name for field in fields(ReportedPosition)]
        return csv_file(exchange.venue, columns, map(astuple, report.positions))

    return answer(await admin.read_bytes(read, size), form, f"position-report-{day or 'latest'}")


def _positions(exchange: Exchange) -> int:
    """A holding takes as long as a few rows."""
    venue = exchange.venue
    return 3 * (positions_in(venue.portfolios.values()) + len(venue.house.participants))


def _holdings(venue: Venue, filters: Filters) -> Iterator[HoldingView]:
    context, limits = venue.compliance.context, venue.compliance.limits
    contracts, owners = filters.only(*CONTRACT), filters.only("holder", "participant")
    months = [each for each in context.every_month() if contracts.keeps_public(symbol=each.symbol)]
    for holder in context.holders.in_order():
        firms = [holder.id, *(portfolio.participant for portfolio in holder.own_lots())]
        if not owners.keeps(firms, holder=holder.id):
            continue
        counted = holder.counted_lots()
        symbols = {symbol for portfolio in counted for symbol in portfolio.positions}
        for month, side in product([month for month in months if month.symbol in symbols], SIDES):
            exposure = Exposure(counted, [month], side)
            if not (exposure.held_lots or exposure.working_lots):
                continue
            limit = limits.limit(holder, month, side)
            yield HoldingView(
                holder=holder.id,
                kind=holder.kind,
                symbol=month.symbol,
                direction=direction(side),
                held=exposure.held_lots,
                working=exposure.working_lots,
                limit=None if limit is None else limit.lots,
                limit_source=None if limit is None else limit.source,
                limit_over_all_months=limits.total_limit(holder, month.product),
                blocked=limits.block(holder, month.product) is not None,
            )


def _report(exchange: Exchange, day: date | None, now: bool) -> PositionReport:
    venue, compliance = exchange.venue, exchange.venue.compliance
    rows: Iterable[Cells]
    if day is not None:
        rows = report_sheet(day, Report.LARGE_POSITIONS).rows(exchange)
    elif now or compliance.report_day is None:
        rows = reportable_positions(compliance.context)
        return PositionReport(venue.trading_day.date, None, _reported(venue, rows))
    else:
        day, rows = compliance.report_day, compliance.report
    return PositionReport(day, venue.schedule.business_days.add(day, 1), _reported(venue, rows))


def _reported(venue: Venue, rows: Iterable[Cells]) -> list[ReportedPosition]:
    holders = venue.compliance.context.holders
    positions = []
    for holder, symbol, long, short in rows:
        found = holders.find(holder)
        own = [] if found is None else found.own_lots()
        brokers = sorted({portfolio.participant for portfolio in own})
        firms = sorted({firm for portfolio in own if (firm := portfolio.account.intermediary)})
        positions.append(ReportedPosition(holder, symbol, long, short, brokers, firms))
    return positions
