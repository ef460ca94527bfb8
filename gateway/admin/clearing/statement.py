"""All that a participant is told of a day, in one answer."""

from datetime import date
from functools import partial

import msgspec
from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, ConfigDict

from gateway.admin.http.access import FIRM, OWN_ROWS
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.columns import Cells, heading
from gateway.admin.http.excel import csv_lines
from gateway.admin.http.fields import Name
from gateway.admin.http.filters import Filters, require_own
from gateway.admin.http.report_files import report_sheet
from gateway.admin.http.sheets import (
    ALSO_CSV,
    InFormat,
    Sheet,
    SheetFormat,
    answer_parts,
    csv_file,
)
from gateway.exchange.exchange import Exchange
from matching.model.clearing.records import PaymentKind
from matching.model.clearing.reports import COLUMNS, Report

router = APIRouter(tags=["clearing: reports"])

SECTIONS = {
    "variations": Report.VARIATIONS,
    "net_payments": Report.PAYMENTS,
    "accounts": Report.STATEMENTS,
    "payments": Report.PAYMENTS,
    "positions": Report.POSITIONS,
    "customer_positions": Report.CUSTOMER_POSITIONS,
    "deliveries": Report.DELIVERIES,
    "invoices": Report.INVOICES,
    "cases": Report.CASES,
    "alerts": Report.ALERTS,
    "draws": Report.DRAWS,
    "claims": Report.CLAIMS,
    "trades": Report.TRADES,
}


class WholeStatement(BaseModel):
    """Each further key is a section, with its rows."""

    model_config = ConfigDict(extra="allow")

    trading_day: date
    participant: str
    name: str


@router.get(
    "/statement/{day}/{participant:path}",
    response_model=WholeStatement,
    responses=ALSO_CSV,
    openapi_extra=OWN_ROWS,
)
async def statement(
    day: date, participant: Name, admin: Admin, form: InFormat = SheetFormat.JSON
) -> Response:
    """A participant's whole statement for a day, with the firms that it clears for.

    Its sections are variations, net_payments, accounts, payments, positions, customer_positions,
    deliveries, invoices, cases, alerts, draws, claims and trades.
    """
    await require_own(admin, "participant", participant, with_clients=True)
    own = Filters({"participant": participant}, FIRM.get())
    sheets = {title: report_sheet(day, table).narrowed(own) for title, table in SECTIONS.items()}
    sheets["net_payments"] = sheets["net_payments"].where(partial(_is_net, participant))

    def opening(exchange: Exchange) -> bytes:
        member = exchange.venue.house.participants.get(participant)
        if member is None and next(sheets["accounts"].rows(exchange), None) is None:
            raise HTTPException(404, f"there is no participant {participant}")
        name = "" if member is None else member.name
        facts = {"trading_day": str(day), "participant": participant, "name": name}
        if form is SheetFormat.CSV:
            return csv_file(exchange.venue, list(facts), [list(facts.values())])
        return msgspec.json.encode(facts).removesuffix(b"}")

    parts: list[bytes | Sheet] = [await admin.read(opening, sheets["accounts"].size)]
    for title, sheet in sheets.items():
        if form is SheetFormat.CSV:
            parts += [csv_lines([[], [title]]) + heading(sheet.columns), sheet]
        else:
            parts += [f',"{title}":['.encode(), sheet, b"]"]
    if form is SheetFormat.JSON:
        parts.append(b"}")
    return await answer_parts(admin, parts, form, f"statement-{day}-{participant}")


def _is_net(firm: str, row: Cells) -> bool:
    """What it settles with the house or, where there is no number, with its clearer."""
    cells = dict(zip(COLUMNS[Report.PAYMENTS], row, strict=True))
    payer = cells["participant" if cells["payment"] is None else "clearer"]
    return (cells["kind"], cells["state"], payer) == (PaymentKind.VARIATION, "due", firm)
