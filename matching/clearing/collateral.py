"""What is deposited with the clearing house, and what it is worth."""

from dataclasses import replace

from matching.accounts.clearing_house import ClearingHouse
from matching.clearing.margin.asset_prices import has_lapsed, needs_price, price_day
from matching.model.clearing.directives import (
    CASH,
    CollateralAccount,
    CollateralPurpose,
    CollateralSource,
)
from matching.model.clearing.records import Deposit, Pool
from matching.model.money import add, compare, multiply

SUBSTITUTED = (CollateralSource.CUSTOMER_SUBSTITUTED, CollateralSource.INTERMEDIARY_SUBSTITUTED)


def margin_collateral(account: str) -> CollateralAccount:
    return CollateralAccount(CollateralPurpose.MARGIN, account)


def fund_collateral(participant: str, fund: str) -> CollateralAccount:
    return CollateralAccount(CollateralPurpose.FUND, participant, fund)


def ledger_name(collateral: CollateralAccount) -> str:
    return ":".join(filter(None, [collateral.purpose.value, collateral.owner, collateral.fund]))


def usual_source(house: ClearingHouse, collateral: CollateralAccount) -> CollateralSource:
    if collateral.purpose is CollateralPurpose.FUND:
        return CollateralSource.OWN
    is_own = house.pool(collateral.owner, house.firm_of(collateral.owner)) is Pool.HOUSE
    return CollateralSource.OWN if is_own else CollateralSource.CUSTOMER_DIRECT


def deposits_in(house: ClearingHouse, collateral: CollateralAccount) -> list[Deposit]:
    """A new list, so that the caller can take deposits out as it goes through them."""
    return list(house.state.collateral_accounts.get(collateral, []))


def value_of(house: ClearingHouse, collateral: CollateralAccount) -> int:
    return sum(worth(house, deposit) for deposit in deposits_in(house, collateral))


def cash_in(house: ClearingHouse, collateral: CollateralAccount) -> int:
    return sum(worth(house, held) for held in deposits_in(house, collateral) if held.asset == CASH)


def worth(house: ClearingHouse, deposit: Deposit) -> int:
    """As collateral: at the asset's rate, and nothing if it is barred or has no recent price."""
    if deposit.asset == CASH:
        return house.money.floor(deposit.quantity)
    asset = house.state.assets[deposit.asset]
    rate = (
        "0" if asset.barred or has_lapsed(house, deposit.asset) else multiply(asset.percent, "0.01")
    )
    return house.money.floor(multiply(_at_market(house, deposit), rate))


def proceeds(house: ClearingHouse, deposit: Deposit) -> int:
    """If it is sold."""
    return house.money.floor(_at_market(house, deposit))


def add_to(
    house: ClearingHouse, collateral: CollateralAccount, more: Deposit, contra: str, kind: str
) -> None:
    """A quantity below zero takes some out. Only cash is in the ledger."""
    deposits = house.state.collateral_accounts.setdefault(collateral, [])
    held = find_deposit(house, collateral, more)
    if held is None:
        held = Deposit(more.asset, more.source, more.customer, "0")
        deposits.append(held)
    held.quantity = add(held.quantity, more.quantity)
    held.received = max(held.received + more.received, 0)
    assert compare(held.quantity, "0") >= 0
    if compare(held.quantity, "0") == 0:
        deposits.remove(held)
    if not deposits:
        del house.state.collateral_accounts[collateral]
    if more.asset == CASH:
        house.post(kind, contra, ledger_name(collateral), house.money.floor(more.quantity))


def deposit_cash(
    house: ClearingHouse, collateral: CollateralAccount, amount: int, contra: str, kind: str
) -> None:
    if amount:
        cash = Deposit(CASH, usual_source(house, collateral), "", house.money.text(amount))
        add_to(house, collateral, cash, contra, kind)


def take_out(
    house: ClearingHouse, collateral: CollateralAccount, deposit: Deposit, contra: str, kind: str
) -> None:
    less = replace(deposit, quantity=multiply(deposit.quantity, "-1"), received=-deposit.received)
    add_to(house, collateral, less, contra, kind)


def find_deposit(
    house: ClearingHouse, collateral: CollateralAccount, like: Deposit
) -> Deposit | None:
    for held in deposits_in(house, collateral):
        if (held.asset, held.source, held.customer) == (like.asset, like.source, like.customer):
            return held
    return None


def _at_market(house: ClearingHouse, deposit: Deposit) -> str:
    if not needs_price(house, deposit.asset):
        return deposit.quantity
    day, prices = price_day(house, deposit.asset), house.state.asset_prices
    return "0" if day is None else multiply(deposit.quantity, prices[deposit.asset][day])
