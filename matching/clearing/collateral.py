"""What is lodged with the clearing house, and what it is worth."""

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.money import add, compare, multiply
from matching.model.clearing.directives import CASH, AssetKind, Purpose, Source, Vault
from matching.model.clearing.records import Lodging, Pool

SUBSTITUTED = (Source.CUSTOMER_SUBSTITUTED, Source.INTERMEDIARY_SUBSTITUTED)


def margin_vault(account: str) -> Vault:
    return Vault(Purpose.MARGIN, account)


def fund_vault(participant: str, fund: str) -> Vault:
    return Vault(Purpose.FUND, participant, fund)


def ledger_name(vault: Vault) -> str:
    return ":".join(filter(None, [vault.purpose.value, vault.owner, vault.fund]))


def usual_source(house: ClearingHouse, vault: Vault) -> Source:
    if vault.purpose is Purpose.FUND:
        return Source.OWN
    is_own = house.pool(vault.owner, house.firm_of(vault.owner)) is Pool.HOUSE
    return Source.OWN if is_own else Source.CUSTOMER_DIRECT


def value_of(house: ClearingHouse, vault: Vault) -> int:
    return sum(worth(house, lodging) for lodging in house.register.vaults.get(vault, []))


def cash_in(house: ClearingHouse, vault: Vault) -> int:
    lodgings = house.register.vaults.get(vault, [])
    return sum(worth(house, lodging) for lodging in lodgings if lodging.asset == CASH)


def worth(house: ClearingHouse, lodging: Lodging) -> int:
    """As collateral: at the asset's rate, and nothing if it is barred or has no price."""
    if lodging.asset == CASH:
        return house.money.floor(lodging.quantity)
    asset = house.register.assets[lodging.asset]
    rate = "0" if asset.barred else multiply(asset.percent, "0.01")
    return house.money.floor(multiply(_at_market(house, lodging), rate))


def proceeds(house: ClearingHouse, lodging: Lodging) -> int:
    """If it is sold."""
    return house.money.floor(_at_market(house, lodging))


def add_to(house: ClearingHouse, vault: Vault, more: Lodging, contra: str, kind: str) -> None:
    """Add to a vault, or with a quantity below zero take from it. Only cash is in the ledger."""
    lodgings = house.register.vaults.setdefault(vault, [])
    held = find_lodging(house, vault, more)
    if held is None:
        held = Lodging(more.asset, more.source, more.customer, "0")
        lodgings.append(held)
    held.quantity = add(held.quantity, more.quantity)
    held.received = max(held.received + more.received, 0)
    assert compare(held.quantity, "0") >= 0
    if compare(held.quantity, "0") == 0:
        lodgings.remove(held)
    if not lodgings:
        del house.register.vaults[vault]
    if more.asset == CASH:
        house.post(kind, contra, ledger_name(vault), house.money.floor(more.quantity))


def lodge_cash(house: ClearingHouse, vault: Vault, amount: int, contra: str, kind: str) -> None:
    if amount:
        cash = Lodging(CASH, usual_source(house, vault), "", house.money.text(amount))
        add_to(house, vault, cash, contra, kind)


def take_out(house: ClearingHouse, vault: Vault, lodging: Lodging, contra: str, kind: str) -> None:
    quantity = multiply(lodging.quantity, "-1")
    less = Lodging(lodging.asset, lodging.source, lodging.customer, quantity, -lodging.received)
    add_to(house, vault, less, contra, kind)


def find_lodging(house: ClearingHouse, vault: Vault, like: Lodging) -> Lodging | None:
    for held in house.register.vaults.get(vault, []):
        if (held.asset, held.source, held.customer) == (like.asset, like.source, like.customer):
            return held
    return None


def _at_market(house: ClearingHouse, lodging: Lodging) -> str:
    register = house.register
    if lodging.asset == CASH or register.assets[lodging.asset].kind is AssetKind.BANK_GUARANTEE:
        return lodging.quantity
    today = (house.eve or house.today).day
    priced_by = house.schedule.business_days.add(today, -house.rules.collateral_price_days)
    prices = register.asset_prices.get(lodging.asset, {})
    days = [day for day in prices if day <= priced_by]
    return multiply(lodging.quantity, prices[max(days)]) if days else "0"
