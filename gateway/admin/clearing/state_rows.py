"""What the clearing house holds now, as rows. Prices and money are decimal text."""

from collections.abc import Iterator
from typing import Any

from gateway.admin.http.columns import Cells
from gateway.admin.http.notices import local_time
from gateway.admin.http.sheets import whole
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
    fund_collateral,
    margin_collateral,
    notice_cells,
    requirement_of,
    value_of,
    worth,
)

_COLLATERAL_COLUMNS = "purpose participant clearer account fund"


def request_terms(venue: Venue, request: ClearingRequest) -> dict[str, Any]:
    """Those that were given."""
    return {
        key.removesuffix("_ns"): local_time(venue, value) if key.endswith("_ns") else value
        for key, value in to_fields(request).items()
        if value not in (None, "", (), [])
    }


def _cases(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    for number, case in sorted((house.state.undoable | house.state.pending).items()):
        filing = case.filing
        price = None if case.price is None else house.specification(case.symbol).text(case.price)
        yield (
            *(number, filing.title(), case.outcome, case.day.isoformat(), case.filed_ns),
            *(filing.participant, case.references.get(filing.participant, ""), case.parties),
            *([at for at in case.awaited if at != OPERATOR], OPERATOR in case.awaited),
            *(case.lapses_ns, case.rule, case.trade_id, case.symbol, case.side, case.lots, price),
            request_terms(venue, filing),
        )


def _payments(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    for number, payment in house.state.payments.items():
        payer = payment.participant
        firm = house.firm_of(payment.account) if payment.account in house.accounts else payer
        state = "due"
        if payment.is_held:
            is_missed = payment.amount < 0 and payment.due_ns < venue.sink.time_ns
            state = "missed" if is_missed else "withheld"
        amount = house.money.text(payment.amount)
        yield (
            *(number, state, payment.kind, firm, payer, payment.pool, payment.account),
            *(amount, payment.due_ns),
        )


def _deliveries(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    for number, delivery in house.state.deliveries.items():
        discount = house.money.text(delivery.discount)
        for side, is_in in ((Side.BUY, delivery.has_money), (Side.SELL, delivery.has_documents)):
            yield (number, *notice_cells(house, delivery, side), is_in, discount)


def _tenders(venue: Venue) -> Iterator[Cells]:
    for symbol, tenders in venue.house.state.tenders.items():
        for account, at in tenders.items():
            receipts = [to_fields(receipt) for receipt in at.receipts]
            day = at.delivery_day and at.delivery_day.isoformat()
            yield (at.participant, account, symbol, day, at.invoice_number, receipts)


def _addressees(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    for symbol, addressees in house.state.addressees.items():
        for account, addressee in addressees.items():
            yield (_owners(house, margin_collateral(account))[1], account, symbol, addressee)


def _collateral(venue: Venue) -> Iterator[Cells]:
    house, state = venue.house, venue.house.state
    collateral_accounts = {
        *state.collateral_accounts,
        *map(margin_collateral, house.ledger.margins),
    }
    for name, fund in state.funds.items():
        collateral_accounts.update(
            fund_collateral(firm, name) for firm in fund.required | fund.frozen
        )
    for collateral_account in sorted(collateral_accounts, key=_in_order):
        (required, required_cash), value = (
            requirement_of(house, collateral_account),
            value_of(house, collateral_account),
        )
        cash = cash_in(house, collateral_account)
        short = max(required - value, required_cash - cash, 0)
        amounts = (required, required_cash, value, cash, short, max(value - required, 0))
        yield (*_owners(house, collateral_account), *map(house.money.text, amounts))


def _deposits(venue: Venue) -> Iterator[Cells]:
    house, text = venue.house, venue.house.money.text
    for collateral_account in sorted(house.state.collateral_accounts, key=_in_order):
        for at in house.state.collateral_accounts[collateral_account]:
            held = (at.asset, at.source, at.customer, at.quantity)
            yield (
                *_owners(house, collateral_account),
                *held,
                text(worth(house, at)),
                text(at.received),
            )


def _assets(venue: Venue) -> Iterator[Cells]:
    state = venue.house.state
    for name, at in sorted(state.assets.items()):
        prices = state.asset_prices.get(name)
        day, price = max(prices.items()) if prices else (None, None)
        terms = (at.kind, at.percent, at.barred, at.issuer_group, at.listed_shares)
        yield (name, *terms, price, day and day.isoformat())


def _balances(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    return ((name, house.money.text(at)) for name, at in sorted(house.ledger.balances.items()))


def _owners(
    house: ClearingHouse, collateral_account: CollateralAccount
) -> tuple[str, str, str, str, str]:
    if collateral_account.purpose is CollateralPurpose.FUND:
        return (
            collateral_account.purpose,
            collateral_account.owner,
            collateral_account.owner,
            "",
            collateral_account.fund,
        )
    firm = (
        house.firm_of(collateral_account.owner)
        if collateral_account.owner in house.accounts
        else ""
    )
    return (
        collateral_account.purpose,
        firm,
        firm and house.sole_clearer(firm),
        collateral_account.owner,
        "",
    )


def _in_order(collateral_account: CollateralAccount) -> tuple[str, str, str]:
    return collateral_account.purpose, collateral_account.fund, collateral_account.owner


def _collateral_accounts(venue: Venue) -> int:
    """A vault takes as long to value as several rows do to write."""
    house = venue.house
    return 5 * (len(house.accounts) + sum(map(len, house.state.collateral_accounts.values())))


def _names(headings: str) -> list[str]:
    return headings.split()


CASES = whole(
    _names(
        "case filing outcome trading_day filed_ns filer reference parties awaits awaits_approval "
        "lapses_ns rule trade_id symbol side lots price terms"
    ),
    _cases,
    lambda venue: 5 * (len(venue.house.state.pending) + len(venue.house.state.undoable)),
)
PAYMENTS = whole(
    _names("payment state kind participant clearer pool account amount due_ns"),
    _payments,
    lambda venue: len(venue.house.state.payments),
)
DELIVERIES = whole(
    [*(name for name in COLUMNS[Report.DELIVERIES] if name != "time_ns"), "is_in", "discount"],
    _deliveries,
    lambda venue: 4 * len(venue.house.state.deliveries),
)
TENDERS = whole(
    _names("participant account symbol day invoice_number receipts"),
    _tenders,
    lambda venue: 10 * sum(map(len, venue.house.state.tenders.values())),
)
ADDRESSEES = whole(
    _names("participant account symbol addressee"),
    _addressees,
    lambda venue: sum(map(len, venue.house.state.addressees.values())),
)
COLLATERAL = whole(
    _names(f"{_COLLATERAL_COLUMNS} required required_cash value cash shortfall surplus"),
    _collateral,
    _collateral_accounts,
)
DEPOSITS = whole(
    _names(f"{_COLLATERAL_COLUMNS} asset source customer quantity value received"),
    _deposits,
    _collateral_accounts,
)
ASSETS = whole(
    _names("asset kind percent barred issuer_group listed_shares price priced_on"),
    _assets,
    lambda venue: len(venue.house.state.assets),
)
BALANCES = whole(
    _names("ledger_account balance"), _balances, lambda venue: len(venue.house.ledger.balances)
)
LOSS_LIMITS = whole(
    _names("participant account house_account keep"),
    lambda venue: [
        (at.participant, account, at.house_account, at.keep)
        for account, at in sorted(venue.house.state.loss_limits.items())
    ],
    lambda venue: len(venue.house.state.loss_limits),
)
ARRANGEMENTS = whole(
    _names("kind agent principal"),
    lambda venue: [(at.kind, at.agent, at.principal) for at in venue.house.state.arrangements],
    lambda venue: len(venue.house.state.arrangements),
)
SUSPENSIONS = whole(
    _names("kind product"),
    lambda venue: [(at.kind, at.product) for at in venue.house.state.suspensions],
    lambda venue: len(venue.house.state.suspensions),
)
