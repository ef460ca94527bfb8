"""The operator's directives on margin, collateral and the clearing fund."""

from dataclasses import replace

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import BANK
from matching.accounts.money import add, compare, multiply
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import (
    check_account,
    check_amount,
    check_customer,
    check_figure,
    check_fund,
    check_participant,
    check_product,
    check_solvent,
)
from matching.clearing.collateral import (
    SUBSTITUTED,
    add_to,
    cash_in,
    find_lodging,
    usual_source,
    value_of,
    worth,
)
from matching.clearing.default.defaults import default_over
from matching.clearing.margin.holiday_risk import next_test_ns
from matching.clearing.payments import report, strike_off
from matching.model.clearing.directives import (
    CASH,
    DepositCollateral,
    ListAsset,
    MoveCollateral,
    PriceAsset,
    Purpose,
    RaiseMargin,
    SetFundRequirement,
    SetMarginRates,
    SetRiskLimit,
    Source,
    Vault,
    WithdrawCollateral,
)
from matching.model.clearing.records import Fund, Lodging
from matching.model.commands import Lodge
from matching.state import Venue

PRICES_KEPT = 30  # For each asset.


def set_margin_rates(venue: Venue, directive: SetMarginRates, _: Lodge) -> None:
    check_product(venue, directive.product)
    for what, rate in (("rate", directive.rate), ("spread rate", directive.spread_rate)):
        if rate is not None:
            check_amount(venue, rate, what, may_be_zero=True)
    venue.house.register.margin_rates[directive.product] = directive


def raise_margin(venue: Venue, directive: RaiseMargin, _: Lodge) -> None:
    register, most = venue.house.register, venue.house.rules.late_report_percent
    check_participant(venue, directive.participant)
    if directive.account is not None:
        check_account(venue, directive.account, directive.participant)
    if compare(check_figure(directive.percent, "percent"), "100") < 0:
        raise Reject(f"{directive.percent}% is less than the whole")
    if directive.late_report and compare(directive.percent, most) > 0:
        raise Reject(f"for a late report margin rises to at most {most}%", RejectReason.EXCESSIVE)
    kept = [at for at in register.raises if replace(at, percent=directive.percent) != directive]
    register.raises = [*kept, directive] if compare(directive.percent, "100") else kept


def set_risk_limit(venue: Venue, directive: SetRiskLimit, _: Lodge) -> None:
    limits, firm = venue.house.register.risk_limits, check_participant(venue, directive.participant)
    if directive.amount is None:
        limits.pop(firm, None)
    else:
        limits[firm] = check_amount(venue, directive.amount, "amount", may_be_zero=True)
        venue.house.remind(next_test_ns(venue))


def list_asset(venue: Venue, directive: ListAsset, _: Lodge) -> None:
    if directive.asset == CASH:
        raise Reject(f"{CASH} always counts in full; name another asset")
    if compare(check_figure(directive.percent, "percent", may_be_zero=True), "100") > 0:
        raise Reject(f"an asset cannot count at {directive.percent}%", RejectReason.EXCESSIVE)
    if directive.issuer_group is not None:
        check_participant(venue, directive.issuer_group)
    if directive.listed_shares is not None and directive.listed_shares <= 0:
        raise Reject("the number of listed shares must be above zero")
    venue.house.register.assets[directive.asset] = directive


def price_asset(venue: Venue, directive: PriceAsset, _: Lodge) -> None:
    register = venue.house.register
    _check_asset(venue.house, directive.asset)
    check_figure(directive.price, "price", may_be_zero=True)
    if directive.day > venue.trading_day.date:
        raise Reject(f"{directive.day} is after the trading day, {venue.trading_day.date}")
    prices = register.asset_prices.get(directive.asset, {}) | {directive.day: directive.price}
    register.asset_prices[directive.asset] = dict(sorted(prices.items())[-PRICES_KEPT:])


def deposit(venue: Venue, directive: DepositCollateral, _: Lodge) -> None:
    house, vault, more = venue.house, directive.vault, _lodging(venue, directive)
    if more.asset != CASH and house.register.assets[more.asset].barred:
        raise Reject(f"asset {more.asset} is barred", RejectReason.UNAUTHORISED)
    if (directive.received is not None) != (more.source in SUBSTITUTED):
        raise Reject("say what the customer gave if, and only if, the deposit is in its place")
    value = worth(house, more)
    if directive.received is not None:
        more.received = check_amount(venue, directive.received, "amount received")
        if value < more.received:
            raise Reject(
                f"the deposit is worth {house.money.text(value)}, which is less than "
                f"the {directive.received} that the customer gave",
                RejectReason.EXCESSIVE,
            )
    add_to(house, vault, more, BANK, "deposit")
    _meet_calls(venue, vault, value, more.asset == CASH)


def withdraw(venue: Venue, directive: WithdrawCollateral, _: Lodge) -> None:
    house, vault, less = venue.house, directive.vault, _lodging(venue, directive)
    is_margin, text = vault.purpose is Purpose.MARGIN, venue.house.money.text
    default = default_over(house, vault.owner) if is_margin else None
    check_solvent(venue, house.firm_of(vault.owner) if is_margin else vault.owner)
    if default is not None and not default.is_allocated:
        check_solvent(venue, default.participant)
    held = find_lodging(house, vault, less)
    if held is None or compare(less.quantity, held.quantity) > 0:
        there = "0" if held is None else held.quantity
        raise Reject(
            f"{vault.owner} has lodged {there} of {less.asset} as {less.source}, "
            f"not {less.quantity}",
            RejectReason.EXCESSIVE,
        )
    less.quantity = multiply(less.quantity, "-1")
    rest = replace(held, quantity=add(held.quantity, less.quantity))
    value = worth(house, held) - worth(house, rest)
    required, required_cash = requirement_of(house, vault)
    excess = value_of(house, vault) - required
    if less.asset == CASH:
        lent = house.register.funds.get(vault.fund, Fund()).lent.get(vault.owner, 0)
        excess = min(excess, cash_in(house, vault) - max(required_cash, lent))
    if value > max(excess, 0):
        raise Reject(
            f"only the excess, {text(max(excess, 0))}, may be withdrawn, and this is "
            f"worth {text(value)}",
            RejectReason.EXCESSIVE,
        )
    less.received = -max(held.received - worth(house, rest), 0)  # It goes back to the customer.
    add_to(house, vault, less, BANK, "withdrawal")


def set_fund_requirement(venue: Venue, directive: SetFundRequirement, _: Lodge) -> None:
    house, firm = venue.house, check_participant(venue, directive.participant)
    check_fund(venue, directive.fund)
    markets = [at.market for at in house.products.values() if at.clearing.fund == directive.fund]
    if not any(house.participants[firm].clears_in(market) for market in markets):
        text = f"{firm} does not clear in the markets of fund {directive.fund}"
        raise Reject(text, RejectReason.UNAUTHORISED)
    amount = check_amount(venue, directive.amount, "amount", may_be_zero=True)
    cash = check_amount(venue, directive.cash, "cash", may_be_zero=True)
    if cash > amount:
        raise Reject(f"the cash part is more than {directive.amount}", RejectReason.EXCESSIVE)
    fund = house.register.funds.setdefault(directive.fund, Fund())
    fund.required[firm], fund.required_cash[firm] = amount, cash


def requirement_of(house: ClearingHouse, vault: Vault) -> tuple[int, int]:
    """In all, and in cash. A default period freezes a fund's, and asks for no refill."""
    if vault.purpose is Purpose.MARGIN:
        return house.ledger.margins.get(vault.owner, 0), 0
    fund, firm = house.register.funds.get(vault.fund, Fund()), vault.owner
    if house.register.default_period_ends is None:
        return fund.required.get(firm, 0), fund.required_cash.get(firm, 0)
    drawn = fund.drawn.get(firm, 0)
    return max(fund.frozen.get(firm, 0) - drawn, 0), max(fund.frozen_cash.get(firm, 0) - drawn, 0)


def _lodging(venue: Venue, directive: MoveCollateral) -> Lodging:
    house, vault = venue.house, directive.vault
    if vault.purpose is Purpose.MARGIN:
        check_account(venue, vault.owner)
        check_customer(venue, vault.owner, directive.customer)
        if vault.fund:
            raise Reject("margin belongs to no fund")
    else:
        check_participant(venue, vault.owner)
        check_fund(venue, vault.fund)
    usual = usual_source(house, vault)
    if usual is Source.OWN and (directive.customer or directive.source not in (None, usual)):
        raise Reject(f"{vault.owner} holds no customer's collateral")
    if directive.asset == CASH:
        check_amount(venue, directive.quantity, "amount")
    else:
        _check_asset(house, directive.asset)
        check_figure(directive.quantity, "quantity")
    source = directive.source or usual
    return Lodging(directive.asset, source, directive.customer, directive.quantity)


def _check_asset(house: ClearingHouse, asset: str) -> None:
    if asset not in house.register.assets:
        raise Reject(f"{asset} is not an approved asset; list it first")


def _meet_calls(venue: Venue, vault: Vault, value: int, is_cash: bool) -> None:
    """A deposit goes towards the vault's calls, earliest first, but for cash that is lacking."""
    house = venue.house
    calls = [at for at in house.register.payments.values() if at.vault == vault]
    if not is_cash:
        lacking = max(requirement_of(house, vault)[1] - cash_in(house, vault), 0)
        value = min(value, -sum(call.amount for call in calls) - lacking)
    for call in calls:
        if value >= -call.amount:
            strike_off(venue, call, "settled")
            value += call.amount
        elif value > 0:
            call.amount, value = call.amount + value, 0
            report(venue, call, "reduced")
