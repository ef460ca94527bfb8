"""The margin that follows a defaulter's customer to its new broker (ODEX Art. 84-8)."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import BANK
from matching.clearing.collateral import (
    SUBSTITUTED,
    add_to,
    deposits_in,
    margin_collateral,
    proceeds,
    take_out,
)
from matching.clearing.default.defaults import belongs_to_client
from matching.clearing.default.estates import MARGIN, SUBSTITUTED_MARGIN, Estate, value_estate
from matching.clearing.margin.live_margin import unrun_by_customer
from matching.model.clearing.directives import CASH, CollateralAccount, CollateralSource
from matching.model.clearing.filings import PortCustomer
from matching.model.clearing.records import Default, Deposit
from matching.state import Venue


def move_margin(
    venue: Venue, default: Default, filing: PortCustomer, tag: Callable[[str], str]
) -> None:
    """Each customer takes what it would be paid back, were the loss allocated now.

    `tag` gives its name in the new account.
    """
    house, account, new = venue.house, filing.account, margin_collateral(filing.to_account)
    unrun: dict[str, int] = {}
    for results in unrun_by_customer(venue, account):
        for customer, amount in results.items():
            unrun[customer] = unrun.get(customer, 0) + amount
    estate = value_estate(venue, default.participant, unrun={account: unrun})
    names = {deposit.customer for deposit in deposits_in(house, margin_collateral(account))}
    moving = sorted(name for name in names if filing.customer in ("", name))
    for name in moving:
        own = estate.claims.get((account, name, MARGIN), 0)
        taken = _take_own(house, default, account, name, own)
        for deposit in taken + _take_substituted(house, default, estate, account, name):
            add_to(house, new, replace(deposit, customer=tag(name)), "porting", "porting")
    default.ported = tuple(sorted({*default.ported, *[(account, name) for name in moving]}))


def _take_own(
    house: ClearingHouse, default: Default, account: str, customer: str, value: int
) -> list[Deposit]:
    """Securities go first, in whole units, so that cash stays to meet a loss."""
    old, taken = margin_collateral(account), []
    deposits = [
        deposit
        for deposit in deposits_in(house, old)
        if deposit.customer == customer
        and belongs_to_client(house, default.participant, account, deposit)
    ]
    for deposit in sorted(deposits, key=lambda held: held.asset == CASH):
        whole, part = proceeds(house, deposit), replace(deposit)
        if whole > value:
            units = Fraction(deposit.quantity) * value // whole
            if not (value if deposit.asset == CASH else units):
                continue
            part.quantity = house.money.text(value) if deposit.asset == CASH else str(units)
        value -= proceeds(house, part)
        take_out(house, old, part, "porting", "porting")
        taken.append(replace(part, source=CollateralSource.CUSTOMER_DIRECT))
    return taken


def _take_substituted(
    house: ClearingHouse, default: Default, estate: Estate, account: str, customer: str
) -> list[Deposit]:
    """Its share of all that the defaulter put in its customers' place, and no more than it gave."""
    key = (account, customer, SUBSTITUTED_MARGIN)
    own = _substitutes(house, margin_collateral(account), customer)
    given = sum(deposit.received for deposit in own)
    if not given:
        return []
    share, amount = estate.substituted[key], estate.claims[key]
    for deposit in own:
        deposit.received = 0
    estate.substituted[key] = share - amount
    fixed = {(account, customer): (share - amount, given - share)}
    default.substituted = (default.substituted or {}) | fixed
    wanted = amount
    for holder in [key, *[other for other in estate.substituted if other != key]]:
        collateral = margin_collateral(holder[0])
        wanted -= _raise_cash(house, collateral, holder[1], wanted, estate.substituted[holder])
        if not wanted:
            break
    amount -= wanted
    cash = Deposit(CASH, own[0].source, customer, house.money.text(amount), amount)
    return [cash] if amount else []


def _raise_cash(
    house: ClearingHouse, collateral: CollateralAccount, customer: str, most: int, kept: int
) -> int:
    """From what one customer's substitutes are worth over `kept`. They are sold (Art. 84-9)."""
    deposits = _substitutes(house, collateral, customer)
    value = sum(proceeds(house, deposit) for deposit in deposits)
    amount = min(most, value - kept)
    if amount <= 0:
        return 0
    received = sum(deposit.received for deposit in deposits)
    cash = Deposit(CASH, deposits[0].source, customer, house.money.text(value), received)
    if deposits != [cash]:
        for deposit in deposits:
            take_out(house, collateral, deposit, BANK, "sale")
        add_to(house, collateral, cash, BANK, "sale")
    leaving = replace(cash, quantity=house.money.text(amount), received=0)
    take_out(house, collateral, leaving, "porting", "porting")
    return amount


def _substitutes(
    house: ClearingHouse, collateral: CollateralAccount, customer: str
) -> list[Deposit]:
    deposits = deposits_in(house, collateral)
    return [held for held in deposits if held.source in SUBSTITUTED and held.customer == customer]
