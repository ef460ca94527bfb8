"""Routes that list what the clearing house holds now, as JSON or CSV."""

from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Annotated, Any

from fastapi import APIRouter, Response

from gateway.admin.http.access import OWN_ROWS, PUBLIC
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.columns import Cells
from gateway.admin.http.filters import CONTRACT, Filters, OfParticipant, filtered_by
from gateway.admin.http.notices import local_time
from gateway.admin.http.report_files import without_counterparty
from gateway.admin.http.sheets import (
    InFormat,
    OfAccounts,
    Selection,
    SheetFormat,
    answer_list,
    described,
    select,
    whole,
)
from gateway.admin.http.sizes import rows_in
from matching.base.codec import to_fields
from matching.model.clearing.directives import CollateralAccount, CollateralPurpose
from matching.model.clearing.filings import ClearingRequest
from matching.model.clearing.records import OPERATOR
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.orders import Side
from matching.query import (
    ClearingHouse,
    Venue,
    cash_in,
    customers_surplus,
    fund_collateral,
    margin_collateral,
    notice_cells,
    requirement_of,
    value_of,
    worth,
)

router = APIRouter(tags=["clearing: now"])

Rows = Callable[[Venue], Iterable[Cells]]
RowCount = Callable[[ClearingHouse], int]

_OWNER_COLUMNS = "purpose participant clearer account fund"
_NOTICE_COLUMNS = " ".join(name for name in COLUMNS[Report.DELIVERIES] if name != "time_ns")
# What every party to a case knows. The rest of a filing is the filer's own business.
_SHARED_TERMS = (
    *("participant", "day", "kind", "symbol", "side", "direction", "lots", "units", "price"),
    *("trade_id", "case", "delivery", "delivery_day", "cash_day", "grade", "complaint"),
    *("counterparty", "taker", "receiver"),
)
# Rows that a clearer does not see of the firms that it clears for.
_Unshared = Annotated[Filters, filtered_by("participant", "account", *CONTRACT)]
_Unfiltered = Annotated[Filters, filtered_by()]


def _listing(
    columns: str, size: RowCount, shows: dict[str, str] | None, filtered: Any, **terms: Any
) -> Callable[[Rows], None]:
    """A decorator that serves a function's rows under its name. `size` need only be rough.

    `filtered` is the type of the route's `Filters`, and the `terms` are a `Sheet`'s.
    """

    def add(rows: Rows) -> None:
        title = rows.__name__.replace("_", "-")
        sheet = whole(
            columns.split(),
            lambda exchange: rows(exchange.venue),
            lambda exchange: size(exchange.venue.house),
            is_public=shows is PUBLIC,
            **terms,
        )

        async def route(
            filters: filtered, admin: Admin, form: InFormat = SheetFormat.JSON
        ) -> Response:
            return await answer_list(admin, await select(admin, sheet, filters), form, title)

        router.add_api_route(
            f"/{title}",
            route,
            name=rows.__name__,
            description=rows.__doc__,
            responses=described(sheet.columns),
            openapi_extra=shows,
        )

    return add


def _case_for(firm: str, case: dict[str, Any]) -> dict[str, Any]:
    if case["filer"] == firm:
        return {}
    terms = {key: value for key, value in case["terms"].items() if key in _SHARED_TERMS}
    return {"reference": case["references"].get(firm, ""), "terms": terms}


def _asset_for(firm: str, asset: dict[str, Any]) -> dict[str, Any]:
    return {} if asset["issuer_group"] == firm else {"issuer_group": None}


def request_terms(venue: Venue, request: ClearingRequest) -> dict[str, Any]:
    """Those that were given."""
    return {
        key.removesuffix("_ns"): local_time(venue, value) if key.endswith("_ns") else value
        for key, value in to_fields(request).items()
        if value not in (None, "", (), [])
    }


@_listing(
    "case filing outcome trading_day filed_ns filer reference parties awaits awaits_approval "
    "lapses_ns rule trade_id symbol side lots price terms",
    lambda house: 5 * (len(house.state.pending) + len(house.state.undoable)),
    OWN_ROWS,
    _Unshared,
    hidden=["references"],
    redact=_case_for,
)
def cases(venue: Venue) -> Iterator[Cells]:
    """The cases that are pending, and those that can still be undone."""
    house = venue.house
    for number, case in sorted((house.state.undoable | house.state.pending).items()):
        filing = case.filing
        price = None if case.price is None else house.specification(case.symbol).text(case.price)
        yield (
            *(number, filing.title(), case.outcome, case.day.isoformat(), case.filed_ns),
            *(filing.participant, case.references.get(filing.participant, ""), case.parties),
            *([party for party in case.awaited if party != OPERATOR], OPERATOR in case.awaited),
            *(case.lapses_ns, case.rule, case.trade_id, case.symbol, case.side, case.lots, price),
            *(request_terms(venue, filing), case.references),
        )


@_listing(
    "payment state kind participant clearer pool account amount due_ns",
    lambda house: len(house.state.payments),
    OWN_ROWS,
    OfAccounts,
)
def payments(venue: Venue) -> Iterator[Cells]:
    """Unsettled payments. An amount above zero is paid to the clearer."""
    house = venue.house
    for number, payment in house.state.payments.items():
        payer, account, due_ns = payment.participant, payment.account, payment.due_ns
        firm = house.firm_of(account) if account in house.accounts else payer
        state = "due"
        if payment.is_held:
            is_missed = payment.amount < 0 and due_ns < venue.sink.time_ns
            state = "missed" if is_missed else "withheld"
        amount = house.money.text(payment.amount)
        yield (number, state, payment.kind, firm, payer, payment.pool, account, amount, due_ns)


@_listing(
    f"{_NOTICE_COLUMNS} is_in discount",
    lambda house: 4 * len(house.state.deliveries),
    OWN_ROWS,
    Selection,
    redact=without_counterparty,
)
def deliveries(venue: Venue) -> Iterator[Cells]:
    """Each side of each delivery, until no claim can follow."""
    house = venue.house
    for number, delivery in house.state.deliveries.items():
        discount = house.money.text(delivery.discount)
        for side, is_in in ((Side.BUY, delivery.has_money), (Side.SELL, delivery.has_documents)):
            yield (number, *notice_cells(house, delivery, side), is_in, discount)


@_listing(
    "participant account symbol day invoice_number receipts",
    lambda house: 10 * sum(map(len, house.state.tenders.values())),
    OWN_ROWS,
    _Unshared,
)
def tenders(venue: Venue) -> Iterator[Cells]:
    """What shorts have said that they will deliver."""
    for symbol, by_account in venue.house.state.tenders.items():
        for account, tender in by_account.items():
            receipts = [to_fields(receipt) for receipt in tender.receipts]
            day = tender.delivery_day and tender.delivery_day.isoformat()
            yield (tender.participant, account, symbol, day, tender.invoice_number, receipts)


@_listing(
    "participant account symbol addressee",
    lambda house: sum(map(len, house.state.addressees.values())),
    OWN_ROWS,
    _Unshared,
)
def addressees(venue: Venue) -> Iterator[Cells]:
    """To whom longs' invoices are to be made out."""
    house = venue.house
    for symbol, by_account in house.state.addressees.items():
        for account, addressee in by_account.items():
            yield (_owners(house, margin_collateral(account))[1], account, symbol, addressee)


def _collateral_size(house: ClearingHouse) -> int:
    """A collateral account takes as long to value as several rows do to write."""
    owed = len(house.ledger.margins) + sum(
        len(fund.required) for fund in house.state.funds.values()
    )
    return 5 * (owed + rows_in(1 + len(own) for own in house.state.collateral_accounts.values()))


@_listing(
    f"{_OWNER_COLUMNS} required required_cash value cash shortfall surplus",
    _collateral_size,
    OWN_ROWS,
    OfAccounts,
)
def collateral(venue: Venue) -> Iterator[Cells]:
    """The value of each account's margin and of each fund deposit, against its requirement."""
    house, state = venue.house, venue.house.state
    accounts = {*state.collateral_accounts, *map(margin_collateral, house.ledger.margins)}
    for name, fund in state.funds.items():
        accounts.update(fund_collateral(firm, name) for firm in fund.required | fund.frozen)
    for account in sorted(accounts, key=_in_order):
        required, required_cash = requirement_of(house, account)
        value, cash = value_of(house, account), cash_in(house, account)
        cover = value - customers_surplus(house, account)
        short = max(required - cover, required_cash - cash, 0)
        amounts = (required, required_cash, value, cash, short, value - min(required, cover))
        yield (*_owners(house, account), *map(house.money.text, amounts))


@_listing(
    f"{_OWNER_COLUMNS} asset source customer quantity value received",
    _collateral_size,
    OWN_ROWS,
    OfAccounts,
)
def lodgings(venue: Venue) -> Iterator[Cells]:
    """Each asset that is deposited, and its value as collateral."""
    house, text = venue.house, venue.house.money.text
    for account in sorted(house.state.collateral_accounts, key=_in_order):
        for deposit in house.state.collateral_accounts[account]:
            held = (deposit.asset, deposit.source, deposit.customer, deposit.quantity)
            amounts = (text(worth(house, deposit)), text(deposit.received))
            yield (*_owners(house, account), *held, *amounts)


@_listing(
    "participant account house_account keep",
    lambda house: len(house.state.loss_limits),
    OWN_ROWS,
    Annotated[Filters, filtered_by("participant", "account", "symbol")],
)
def loss_limits(venue: Venue) -> Iterator[Cells]:
    """Customers' loss-limit contracts."""
    for account, limit in sorted(venue.house.state.loss_limits.items()):
        yield (limit.participant, account, limit.house_account, limit.keep)


@_listing(
    "asset kind percent barred issuer_group listed_shares price priced_on",
    lambda house: len(house.state.assets),
    PUBLIC,
    _Unfiltered,
    redact=_asset_for,
)
def assets(venue: Venue) -> Iterator[Cells]:
    """The assets approved as collateral, each with its latest price."""
    state = venue.house.state
    for name, asset in sorted(state.assets.items()):
        prices = state.asset_prices.get(name)
        day, price = max(prices.items()) if prices else (None, None)
        terms = (asset.kind, asset.percent, asset.barred, asset.issuer_group, asset.listed_shares)
        yield (name, *terms, price, day and day.isoformat())


@_listing(
    "kind agent principal", lambda house: len(house.state.arrangements), OWN_ROWS, OfParticipant
)
def arrangements(venue: Venue) -> Iterable[Cells]:
    """The give-up and proxy arrangements in force."""
    return map(attrgetter("kind", "agent", "principal"), venue.house.state.arrangements)


@_listing("kind product", lambda house: len(house.state.suspensions), PUBLIC, _Unfiltered)
def filing_suspensions(venue: Venue) -> Iterable[Cells]:
    """The kinds of filing that are suspended."""
    return map(attrgetter("kind", "product"), venue.house.state.suspensions)


@_listing("ledger_account balance", lambda house: len(house.ledger.balances), None, _Unfiltered)
def ledger_balances(venue: Venue) -> Iterator[Cells]:
    """Credits less debits, wherever that is not zero."""
    for name, balance in sorted(venue.house.ledger.balances.items()):
        yield (name, venue.house.money.text(balance))


def _owners(house: ClearingHouse, account: CollateralAccount) -> tuple[str, ...]:
    purpose, owner = account.purpose, account.owner
    if purpose is CollateralPurpose.FUND:
        return (purpose, owner, owner, "", account.fund)
    firm = house.firm_of(owner) if owner in house.accounts else ""
    return (purpose, firm, firm and house.sole_clearer(firm), owner, "")


def _in_order(account: CollateralAccount) -> tuple[str, str, str]:
    return account.purpose, account.fund, account.owner
