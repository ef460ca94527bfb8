"""What a defaulter owes, what it has deposited, and what its customers get back."""

from collections import Counter
from dataclasses import dataclass, field

from matching.accounts.clearing_house import ClearingHouse
from matching.base.old_decisions import OMNIBUS_LOSS_IS_POOLED
from matching.clearing.collateral import (
    SUBSTITUTED,
    deposits_in,
    fund_collateral,
    margin_collateral,
    proceeds,
)
from matching.clearing.default.defaults import accounts_in_default, belongs_to_client
from matching.model.clearing.directives import CollateralAccount
from matching.model.clearing.records import CustomerShares, Default, Payment, Pool
from matching.model.money import capped_pro_rata, pro_rata
from matching.state import Venue

Claim = tuple[str, str, str]  # The account, the customer and the kind.
Claims = dict[Claim, int]

MARGIN, SUBSTITUTED_MARGIN, VARIATION = "margin", "substituted-margin", "variation"


@dataclass
class Estate:
    """A valuation, which changes nothing."""

    debts: int = 0
    resources: int = 0
    guarantees: dict[str, int] = field(default_factory=dict)  # By fund.
    claims: Claims = field(default_factory=dict)  # What is paid to customers directly.
    substituted: Claims = field(default_factory=dict)  # Each one's share, before its losses.
    collateral_accounts: list[CollateralAccount] = field(default_factory=list)  # All that is sold.
    payments: list[Payment] = field(default_factory=list)  # All that it takes the place of.


def value_estate(
    venue: Venue, firm: str, selling_costs: int = 0, unrun: CustomerShares | None = None
) -> Estate:
    """A customer's margin meets that customer's loss, and never the defaulter's own.

    `unrun` is variation that no run has booked yet, by account and customer.
    """
    house, estate = venue.house, Estate()
    default = house.state.defaults.get(firm) or Default(firm, house.today.day, 0)
    estate.payments = house.state.payments_of(firm)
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
                key = (account, deposit.customer, SUBSTITUTED_MARGIN)
                given[key], pool = given.get(key, 0) + deposit.received, pool + value
            elif not collateral.fund and belongs_to_client(house, firm, account, deposit):
                key = (account, deposit.customer, MARGIN)
                owned[key] = owned.get(key, 0) + value
            else:
                estate.resources += value
    # The share of a customer that has moved was fixed on that day (ODEX Art. 84-8(2)).
    fixed = {(*who, SUBSTITUTED_MARGIN): two for who, two in (default.substituted or {}).items()}
    pool = max(pool - selling_costs, 0)
    left = _share(pool, {key: amounts[0] for key, amounts in fixed.items()})
    returned = _share(pool - sum(left.values()), given)
    short = {key: amount - returned[key] for key, amount in given.items()}
    short |= {key: amounts[1] for key, amounts in fixed.items()}
    estate.substituted = returned | left
    estate.resources += pool - sum(estate.substituted.values())
    estate.claims = owned | estate.substituted
    by_account: dict[str, Claims] = {}
    for key, value in estate.claims.items():
        by_account.setdefault(key[0], {})[key] = value

    for account, results in sorted(_results_by_customer(house, default, unrun or {}).items()):
        total, theirs = sum(results.values()), by_account.get(account, {})
        if not account or house.pool(account, firm) is Pool.HOUSE:
            estate.resources += max(total, 0)
            estate.debts += max(-total, 0)
            continue
        if venue.keeps(OMNIBUS_LOSS_IS_POOLED):
            theirs[account, "", VARIATION] = max(total, 0)
            estate.debts += _deduct(max(-total, 0), theirs, list(theirs))
        else:
            estate.debts += _meet_losses(account, results, theirs, default.ported)
        estate.claims |= theirs

    # Customers who got back less than they gave come first in the guarantee deposits.
    deposits = guarantee_deposits(house, firm)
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


def _results_by_customer(
    house: ClearingHouse, default: Default, unrun: CustomerShares
) -> CustomerShares:
    """`results_of`, with what is no named customer's under no name."""
    firm = default.participant
    results = {account: Counter({"": total}) for account, total in results_of(house, firm).items()}
    billed = [payment.customer_shares for payment in house.state.payments_of(firm)]
    for shares in (default.customer_shares, *billed):
        for account, named in (shares or {}).items():
            results[account].update({**named, "": -sum(named.values())})
    for account, amounts in unrun.items():
        results.setdefault(account, Counter()).update(amounts)
    return {account: dict(amounts) for account, amounts in results.items()}


def _meet_losses(
    account: str, results: dict[str, int], claims: Claims, ported: tuple[tuple[str, str], ...]
) -> int:
    """Add each customer's gain to an account's claims, or take its loss. Gives what is uncovered.

    What a customer's own margin cannot meet falls on the deposits that name nobody, then on the
    shares that those who moved left behind, and then on all that is left, pro rata.
    """
    uncovered = 0
    for customer, result in sorted(results.items()):
        if result > 0:
            claims[account, customer, VARIATION] = result
        else:
            own = [(account, customer, kind) for kind in (MARGIN, SUBSTITUTED_MARGIN)]
            uncovered += _deduct(-result, claims, [key for key in own if key in claims])
    margins = [key for key in claims if key[2] != VARIATION]
    uncovered = _deduct(uncovered, claims, [key for key in margins if not key[1]])
    uncovered = _deduct(uncovered, claims, [key for key in margins if key[:2] in ported])
    return _deduct(uncovered, claims, list(claims))


def _deduct(loss: int, claims: Claims, bearers: list[Claim]) -> int:
    """Gives what they cannot bear."""
    taken = _share(loss, {key: claims[key] for key in bearers})
    for key, amount in taken.items():
        claims[key] -= amount
    return loss - sum(taken.values())


def _share(total: int, claims: Claims) -> Claims:
    """Pro rata, and to none more than its claim."""
    names = {key: "\0".join(key) for key in claims}
    weights = {names[key]: amount for key, amount in claims.items()}
    shares = capped_pro_rata(total, weights, weights)
    return {key: shares.get(name, 0) for key, name in names.items()}
