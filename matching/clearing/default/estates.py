"""What a defaulter owes, what it has deposited, and what its customers get back."""

from dataclasses import dataclass, field

from matching.accounts.clearing_house import ClearingHouse
from matching.clearing.collateral import (
    SUBSTITUTED,
    deposits_in,
    fund_collateral,
    margin_collateral,
    proceeds,
)
from matching.clearing.default.defaults import accounts_in_default, belongs_to_client
from matching.model.clearing.directives import CollateralAccount
from matching.model.clearing.records import Payment, Pool
from matching.model.money import capped_pro_rata, pro_rata

Claims = dict[tuple[str, str, str], int]  # By account, customer and kind.


@dataclass
class Estate:
    """A valuation, which changes nothing."""

    debts: int = 0
    resources: int = 0
    guarantees: dict[str, int] = field(default_factory=dict)  # By fund.
    claims: Claims = field(default_factory=dict)  # What is paid to customers directly.
    collateral_accounts: list[CollateralAccount] = field(default_factory=list)  # All that is sold.
    payments: list[Payment] = field(default_factory=list)  # All that it takes the place of.


def value_estate(house: ClearingHouse, firm: str, selling_costs: int = 0) -> Estate:
    """A customer's margin meets that customer's loss, and never the defaulter's own."""
    estate, state = Estate(), house.state
    estate.payments = state.payments_of(firm)
    accounts = [name for name in accounts_in_default(house, firm) if faces_only(house, firm, name)]
    estate.collateral_accounts = [margin_collateral(account) for account in accounts]
    estate.collateral_accounts += [fund_collateral(firm, fund) for fund in house.funds()]

    owned: Claims = {}
    given: Claims = {}
    pool = 0
    for collateral in estate.collateral_accounts:
        for deposit in deposits_in(house, collateral):
            value, account = proceeds(house, deposit), collateral.owner
            if deposit.source in SUBSTITUTED:
                key = (account, deposit.customer, "substituted-margin")
                given[key], pool = given.get(key, 0) + deposit.received, pool + value
            elif not collateral.fund and belongs_to_client(house, firm, account, deposit):
                key = (account, deposit.customer, "margin")
                owned[key] = owned.get(key, 0) + value
            else:
                estate.resources += value
    returned = _share(max(pool - selling_costs, 0), given)
    estate.resources += max(pool - selling_costs, 0) - sum(returned.values())
    estate.claims = owned | returned
    by_account: dict[str, Claims] = {}
    for key, value in estate.claims.items():
        by_account.setdefault(key[0], {})[key] = value

    ported = state.defaults[firm].ported if firm in state.defaults else ()
    for account, result in sorted(results_of(house, firm).items()):
        if not account or house.pool(account, firm) is Pool.HOUSE:
            estate.resources += max(result, 0)
            estate.debts += max(-result, 0)
        elif result > 0:
            estate.claims[account, "", "variation"] = result
        else:
            theirs = by_account.get(account, {})
            # What a customer left behind when it moved is its share, so that goes first.
            taken = _share(-result, {key: theirs[key] for key in theirs if key[:2] in ported})
            rest = {key: amount for key, amount in theirs.items() if key not in taken}
            taken |= _share(-result - sum(taken.values()), rest)
            estate.claims |= {key: amount - taken[key] for key, amount in theirs.items()}
            estate.debts += -result - sum(taken.values())

    # Customers who got back less than they gave come first in the guarantee deposits.
    deposits = guarantee_deposits(house, firm)
    short = {key: amount - returned[key] for key, amount in given.items()}
    # Among them, those that are themselves participants wait for the rest (ODEX Art. 120(2)).
    holders = {key: house.accounts[key[0]].holder for key in short}
    firms = {key: short[key] for key in short if holders[key] in house.participants}
    others = {key: short[key] for key in short if key not in firms}
    made_good = _share(sum(deposits.values()), others)
    made_good |= _share(sum(deposits.values()) - sum(made_good.values()), firms)
    estate.claims |= {(*key[:2], "guarantee-deposit"): paid for key, paid in made_good.items()}
    used = pro_rata(sum(made_good.values()), deposits)
    estate.guarantees = {fund: amount - used[fund] for fund, amount in deposits.items()}
    return estate


def guarantee_deposits(house: ClearingHouse, firm: str) -> dict[str, int]:
    """By fund: the rulebook's amount for each market in which it has a deposit.

    One that is listed counts even after the qualification is lost, as the money is still there.
    """
    member, rules = house.participants[firm], house.rules
    products = house.products.values()
    if member.deposits is None:
        covered = [product for product in products if member.is_qualified(product)]
    else:
        covered = [product for product in products if product.market in member.deposits]
    funds = {product.market: product.clearing.fund for product in covered}
    deposits = dict.fromkeys(house.funds(), 0)
    for market, fund in funds.items():
        lower = None if member.type.has_customers() else rules.own_account_deposits.get(market)
        deposits[fund] += house.money.floor(lower or rules.guarantee_deposit)
    return deposits


def results_of(house: ClearingHouse, firm: str) -> dict[str, int]:
    """What is due to each account, or from it, with the firm's own under no name."""
    default = house.state.defaults.get(firm)
    results = {} if default is None else dict(default.withheld)
    for payment in house.state.payments_of(firm):
        if payment.collateral_account is None:
            for account, amount in (payment.shares or {payment.account: payment.amount}).items():
                results[account] = results.get(account, 0) + amount
    return results


def faces_only(house: ClearingHouse, firm: str, account: str) -> bool:
    """A client that has another clearer too keeps its margin where it is."""
    owner = house.firm_of(account)
    return firm in (owner, house.sole_clearer(owner))


def _share(total: int, claims: Claims) -> Claims:
    """Pro rata, and to none more than its claim."""
    names = {key: "\0".join(key) for key in claims}
    weights = {names[key]: amount for key, amount in claims.items()}
    shares = capped_pro_rata(total, weights, weights)
    return {key: shares.get(name, 0) for key, name in names.items()}
