"""What the clearing house holds now, as rows. Prices and money are decimal text."""

from collections.abc import Iterator
from typing import Any

from gateway.admin.http.columns import Cells
from gateway.admin.http.notices import local_time
from gateway.admin.http.sheets import whole
from matching.accounts.clearing_house import ClearingHouse
from matching.base.codec import to_fields
from matching.clearing.collateral import cash_in, fund_vault, margin_vault, value_of, worth
from matching.clearing.delivery.deliveries import notice_cells
from matching.clearing.margin.margin_terms import requirement_of
from matching.model.clearing.directives import Purpose, Vault
from matching.model.clearing.filings import Paper
from matching.model.clearing.records import OPERATOR
from matching.model.clearing.reports import COLUMNS, Table
from matching.model.orders import Side
from matching.state import Venue

_VAULT = "purpose participant clearer account fund"


def paper_terms(venue: Venue, paper: Paper) -> dict[str, Any]:
    """Those that were given."""
    return {
        key.removesuffix("_ns"): local_time(venue, value) if key.endswith("_ns") else value
        for key, value in to_fields(paper).items()
        if value not in (None, "", (), [])
    }


def _cases(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    for number, case in sorted((house.register.undoable | house.register.pending).items()):
        filing = case.filing
        price = None if case.price is None else house.specification(case.symbol).text(case.price)
        yield (
            *(number, filing.title(), case.outcome, case.day.isoformat(), case.filed_ns),
            *(filing.participant, case.references.get(filing.participant, ""), case.parties),
            *([at for at in case.awaited if at != OPERATOR], OPERATOR in case.awaited),
            *(case.lapses_ns, case.rule, case.trade_id, case.symbol, case.side, case.lots, price),
            paper_terms(venue, filing),
        )


def _payments(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    for number, payment in house.register.payments.items():
        payer = payment.participant
        firm = house.firm_of(payment.account) if payment.account in house.accounts else payer
        state = "due"
        if payment.is_held:
            is_missed = payment.amount < 0 and payment.due_ns < venue.tape.time_ns
            state = "missed" if is_missed else "withheld"
        amount = house.money.text(payment.amount)
        yield (
            *(number, state, payment.kind, firm, payer, payment.pool, payment.account),
            *(amount, payment.due_ns),
        )


def _deliveries(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    for number, delivery in house.register.deliveries.items():
        discount = house.money.text(delivery.discount)
        for side, is_in in ((Side.BUY, delivery.has_money), (Side.SELL, delivery.has_documents)):
            yield (number, *notice_cells(house, delivery, side), is_in, discount)


def _tenders(venue: Venue) -> Iterator[Cells]:
    for symbol, tenders in venue.house.register.tenders.items():
        for account, at in tenders.items():
            receipts = [to_fields(receipt) for receipt in at.receipts]
            day = at.delivery_day and at.delivery_day.isoformat()
            yield (at.participant, account, symbol, day, at.invoice_number, receipts)


def _addressees(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    for symbol, addressees in house.register.addressees.items():
        for account, addressee in addressees.items():
            yield (_owners(house, margin_vault(account))[1], account, symbol, addressee)


def _collateral(venue: Venue) -> Iterator[Cells]:
    house, register = venue.house, venue.house.register
    vaults = {*register.vaults, *map(margin_vault, house.ledger.margins)}
    for name, fund in register.funds.items():
        vaults.update(fund_vault(firm, name) for firm in fund.required | fund.frozen)
    for vault in sorted(vaults, key=_in_order):
        (required, required_cash), value = requirement_of(house, vault), value_of(house, vault)
        cash = cash_in(house, vault)
        short = max(required - value, required_cash - cash, 0)
        amounts = (required, required_cash, value, cash, short, max(value - required, 0))
        yield (*_owners(house, vault), *map(house.money.text, amounts))


def _lodgings(venue: Venue) -> Iterator[Cells]:
    house, text = venue.house, venue.house.money.text
    for vault in sorted(house.register.vaults, key=_in_order):
        for at in house.register.vaults[vault]:
            held = (at.asset, at.source, at.customer, at.quantity)
            yield (*_owners(house, vault), *held, text(worth(house, at)), text(at.received))


def _assets(venue: Venue) -> Iterator[Cells]:
    register = venue.house.register
    for name, at in sorted(register.assets.items()):
        prices = register.asset_prices.get(name)
        day, price = max(prices.items()) if prices else (None, None)
        terms = (at.kind, at.percent, at.barred, at.issuer_group, at.listed_shares)
        yield (name, *terms, price, day and day.isoformat())


def _balances(venue: Venue) -> Iterator[Cells]:
    house = venue.house
    return ((name, house.money.text(at)) for name, at in sorted(house.ledger.balances.items()))


def _owners(house: ClearingHouse, vault: Vault) -> tuple[str, str, str, str, str]:
    if vault.purpose is Purpose.FUND:
        return vault.purpose, vault.owner, vault.owner, "", vault.fund
    firm = house.firm_of(vault.owner) if vault.owner in house.accounts else ""
    return vault.purpose, firm, firm and house.sole_clearer(firm), vault.owner, ""


def _in_order(vault: Vault) -> tuple[str, str, str]:
    return vault.purpose, vault.fund, vault.owner


def _vaults(venue: Venue) -> int:
    """A vault takes as long to value as several rows do to write."""
    house = venue.house
    return 5 * (len(house.accounts) + sum(map(len, house.register.vaults.values())))


def _names(headings: str) -> list[str]:
    return headings.split()


CASES = whole(
    _names(
        "case filing outcome trading_day filed_ns filer reference parties awaits awaits_approval "
        "lapses_ns rule trade_id symbol side lots price terms"
    ),
    _cases,
    lambda venue: 5 * (len(venue.house.register.pending) + len(venue.house.register.undoable)),
)
PAYMENTS = whole(
    _names("payment state kind participant clearer pool account amount due_ns"),
    _payments,
    lambda venue: len(venue.house.register.payments),
)
DELIVERIES = whole(
    [*(name for name in COLUMNS[Table.DELIVERIES] if name != "time_ns"), "is_in", "discount"],
    _deliveries,
    lambda venue: 4 * len(venue.house.register.deliveries),
)
TENDERS = whole(
    _names("participant account symbol day invoice_number receipts"),
    _tenders,
    lambda venue: 10 * sum(map(len, venue.house.register.tenders.values())),
)
ADDRESSEES = whole(
    _names("participant account symbol addressee"),
    _addressees,
    lambda venue: sum(map(len, venue.house.register.addressees.values())),
)
COLLATERAL = whole(
    _names(f"{_VAULT} required required_cash value cash shortfall surplus"), _collateral, _vaults
)
LODGINGS = whole(
    _names(f"{_VAULT} asset source customer quantity value received"), _lodgings, _vaults
)
ASSETS = whole(
    _names("asset kind percent barred issuer_group listed_shares price priced_on"),
    _assets,
    lambda venue: len(venue.house.register.assets),
)
BALANCES = whole(
    _names("ledger_account balance"), _balances, lambda venue: len(venue.house.ledger.balances)
)
LOSS_LIMITS = whole(
    _names("participant account house_account keep"),
    lambda venue: [
        (at.participant, account, at.house_account, at.keep)
        for account, at in sorted(venue.house.register.loss_limits.items())
    ],
    lambda venue: len(venue.house.register.loss_limits),
)
ARRANGEMENTS = whole(
    _names("kind agent principal"),
    lambda venue: [(at.kind, at.agent, at.principal) for at in venue.house.register.arrangements],
    lambda venue: len(venue.house.register.arrangements),
)
SUSPENSIONS = whole(
    _names("kind product"),
    lambda venue: [(at.kind, at.product) for at in venue.house.register.suspensions],
    lambda venue: len(venue.house.register.suspensions),
)
