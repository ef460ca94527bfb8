"""A named customer's deposits cover its own lots, and no others of its omnibus account."""

from matching.accounts.clearing_house import ClearingHouse
from matching.base.old_decisions import CUSTOMERS_COVER_EACH_OTHER
from matching.clearing.collateral import deposits_in, worth
from matching.model.clearing.directives import CollateralAccount
from matching.state import Venue


def is_divided(venue: Venue, account: str) -> bool:
    return venue.portfolios[account].is_omnibus and not venue.keeps(CUSTOMERS_COVER_EACH_OTHER)


def value_by_customer(house: ClearingHouse, collateral: CollateralAccount) -> dict[str, int]:
    """With the deposits that name nobody under no name."""
    values: dict[str, int] = {}
    for deposit in deposits_in(house, collateral):
        values[deposit.customer] = values.get(deposit.customer, 0) + worth(house, deposit)
    return values


def last_margins(house: ClearingHouse, account: str) -> dict[str, int] | None:
    """Each named customer's at the last run. None if that run did not divide the account's."""
    return (house.state.customer_margins or {}).get(account)


def customers_surplus(house: ClearingHouse, collateral: CollateralAccount) -> int:
    """What named customers have beyond their margins of the last run. It meets no call."""
    margins = None if collateral.fund else last_margins(house, collateral.owner)
    return 0 if margins is None else surplus_over(house, collateral, margins)


def surplus_over(
    house: ClearingHouse, collateral: CollateralAccount, margins: dict[str, int]
) -> int:
    values = value_by_customer(house, collateral)
    return sum([max(values[name] - margins.get(name, 0), 0) for name in values if name])
