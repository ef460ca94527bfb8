"""Routes that list what the clearing house holds now, as JSON or CSV."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from gateway.admin.clearing import state_rows as rows
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.sheets import (
    InFormat,
    Selection,
    Sheet,
    SheetFormat,
    answer_list,
    described,
)

router = APIRouter(tags=["clearing: now"])

NARROWED = {
    "cases": (rows.CASES, "The cases that are pending, and those that can still be undone."),
    "payments": (rows.PAYMENTS, "Unsettled payments. An amount above zero is paid to the clearer."),
    "deliveries": (rows.DELIVERIES, "Each side of each delivery, until no claim can follow."),
    "tenders": (rows.TENDERS, "What shorts have said that they will deliver."),
    "addressees": (rows.ADDRESSEES, "To whom longs' invoices are to be made out."),
    "collateral": (
        rows.COLLATERAL,
        "The value of each account's margin and of each fund deposit, against its requirement.",
    ),
    "lodgings": (rows.DEPOSITS, "Each asset that is lodged, and its value as collateral."),
    "loss-limits": (rows.LOSS_LIMITS, "Customers' loss-limit contracts."),
}
WHOLE = {
    "assets": (rows.ASSETS, "The assets approved as collateral, each with its latest price."),
    "arrangements": (rows.ARRANGEMENTS, "The give-up and proxy arrangements in force."),
    "filing-suspensions": (rows.SUSPENSIONS, "The kinds of filing that are suspended."),
    "ledger-balances": (rows.BALANCES, "Credits less debits, wherever that is not zero."),
}


def _add_route(title: str, sheet: Sheet, description: str) -> None:
    async def narrowed(chosen: Annotated[Selection, Query()], admin: Admin) -> Response:
        return await answer_list(admin, sheet.narrowed(chosen), chosen.format, title)

    async def whole(admin: Admin, form: InFormat = SheetFormat.JSON) -> Response:
        return await answer_list(admin, sheet, form, title)

    router.add_api_route(
        f"/{title}",
        narrowed if title in NARROWED else whole,
        name=title.replace("-", "_"),
        description=description,
        responses=described(sheet.columns),
    )


for _title, _listed in (NARROWED | WHOLE).items():
    _add_route(_title, *_listed)
