"""The price at which an asset is valued, and what follows when it is stale (JSCC Art. 68(6))."""

from datetime import date

from matching.accounts.clearing_house import ClearingHouse
from matching.base.old_decisions import STALE_COLLATERAL_COUNTS
from matching.model.clearing.directives import CASH, AssetKind
from matching.state import Venue


def needs_price(house: ClearingHouse, asset: str) -> bool:
    return asset != CASH and house.state.assets[asset].kind is not AssetKind.BANK_GUARANTEE


def price_day(house: ClearingHouse, asset: str) -> date | None:
    """That of its latest price that is old enough to be used."""
    due = _due_day(house)
    return max([day for day in house.state.asset_prices.get(asset, {}) if day <= due], default=None)


def has_lapsed(house: ClearingHouse, asset: str) -> bool:
    """Whether its price is too old to count."""
    start, day = house.state.prices_lapse_from, price_day(house, asset)
    if start is None or day is None or not needs_price(house, asset) or _today(house) < start:
        return False
    grace = house.rules.collateral_grace_days
    return day < house.schedule.business_days.add(_due_day(house), -grace)


def stale_price_warning(house: ClearingHouse, asset: str) -> str | None:
    start, due, day = house.state.prices_lapse_from, _due_day(house), price_day(house, asset)
    if start is None or day == due or not needs_price(house, asset):
        return None
    if day is None or has_lapsed(house, asset):
        return f"{asset} counts for nothing until it is given a price for {due}"
    grace = house.rules.collateral_grace_days
    after_upgrade = f", but not before {start}" if _today(house) < start else ""
    return (
        f"{asset} has no price for {due} and counts at that of {day}; "
        f"more than {grace} business days behind, it will count for nothing{after_upgrade}"
    )


def start_lapsing_prices(venue: Venue) -> None:
    """The logic has been upgraded. Prices that were given before get their days of grace."""
    house = venue.house
    if house.state.prices_lapse_from is None and not venue.keeps(STALE_COLLATERAL_COUNTS):
        today, grace = _today(house), house.rules.collateral_grace_days
        later = house.schedule.business_days.add(today, grace)
        house.state.prices_lapse_from = later if house.state.asset_prices else today


def _today(house: ClearingHouse) -> date:
    return (house.previous_day or house.today).day


def _due_day(house: ClearingHouse) -> date:
    return house.schedule.business_days.add(_today(house), -house.rules.collateral_price_days)
