"""The operator's directives on margin, collateral and the clearing fund."""

from dataclasses import replace

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import BANK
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
    find_deposit,
    usual_source,
    value_of,
    worth,
)
from matching.clearing.default.defaults import default_over
from matching.clearing.margin.holiday_risk import next_test_ns
from matching.clearing.payments import cancel_payment, report
from matching.model.clearing.directives import (
    CASH,
    CollateralAccount,
    CollateralPurpose,
    CollateralSource,
    DepositCollateral,
    ListAsset,
    MoveCollateral,
    PriceAsset,
    RaiseMargin,
    SetFundRequirement,
    SetMarginRates,
    SetRiskLimit,
    WithdrawCollateral,
)
from matching.model.clearing.records import Deposit, Fund
from matching.model.commands import SubmitClearingRequest
from matching.model.money import add, compare, multiply
from matching.state import Venue

PRICES_KEPT = 30  # For each asset.


def set_margin_rates(venue: Venue, directive: SetMarginRates, _: SubmitClearingRequest) -> None:
    check_product(venue, directive.product)
    for what, rate in (("rate", directive.rate), ("spread rate", directive.spread_rate)):
        if rate is not None:
            check_amount(venue, rate, what, may_be_zero=True)
    venue.house.state.margin_rates[directive.product] = directive


def raise_margin(venue: Venue, directive: RaiseMargin, _: SubmitClearingRequest) -> None:
    state, most = venue.house.state, venue.house.rules.late_report_percent
    check_participant(venue, directive.participant)
    if directive.account is not None:
        check_account(venue, directive.account, directive.participant)
    if compare(check_figure(directive.percent, "percent"), "100") < 0:
        raise Reject(f"{directive.percent}% is less than the whole")
    if directive.late_report and compare(directive.percent, most) > 0:
        raise Reject(f"for a late report margin rises to at most {most}%", RejectReason.EXCESSIVE)
    kept = [at for at in state.raises if replace(at, percent=directive.percent) != directive]
    state.raises = [*kept, directive] if compare(directive.percent, "100") else kept


def set_risk_limit(venue: Venue, directive: SetRiskLimit, _: SubmitClearingRequest) -> None:
    limits, firm = venue.house.state.risk_limits, check_participant(venue, directive.participant)
    if directive.amount is None:
        limits.pop(firm, None)
    else:
        limits[firm] = check_amount(venue, directive.amount, "amount", may_be_zero=True)
        venue.house.remind(next_test_ns(venue))


def list_asset(venue: Venue, directive: ListAsset, _: SubmitClearingRequest) -> None:
    if directive.asset == CASH:
        raise Reject(f"{CASH} always counts in full; name another asset")
    if compare(check_figure(directive.percent, "percent", may_be_zero=True), "100") > 0:
        raise Reject(f"an asset cannot count at {directive.percent}%", RejectReason.EXCESSIVE)
    if directive.issuer_group is not None:
        check_participant(venue, directive.issuer_group)
    if directive.listed_shares is not None and directive.listed_shares <= 0:
        raise Reject("the number of listed shares must be above zero")
    venue.house.state.assets[directive.asset] = directive


def price_asset(venue: Venue, directive: PriceAsset, _: SubmitClearingRequest) -> None:
    state = venue.house.state
    _check_asset(venue.house, directive.asset)
    check_figure(directive.price, "price", may_be_zero=True)
    if directive.day > venue.trading_day.date:
        raise Reject(f"{directive.day} is after the trading day, {venue.trading_day.date}")
    prices = state.asset_prices.get(directive.asset, {}) | {directive.day: directive.price}
    state.asset_prices[directive.asset] = dict(sorted(prices.items())[-PRICES_KEPT:])


def deposit(venue: Venue, directive: DepositCollateral, _: SubmitClearingRequest) -> None:
    house, collateral_account, more = (
        venue.house,
        directive.collateral_account,
        _deposit(venue, directive),
    )
    if more.asset != CASH and house.state.assets[more.asset].barred:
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
    add_to(house, collateral_account, more, BANK, "deposit")
    _meet_calls(venue, collateral_account, value, more.asset == CASH)


def withdraw(venue: Venue, directive: WithdrawCollateral, _: SubmitClearingRequest) -> None:
    house, collateral_account, less = (
        venue.house,
        directive.collateral_account,
        _deposit(venue, directive),
    )
    is_margin, text = collateral_account.purpose is CollateralPurpose.MARGIN, venue.house.money.text
    default = default_over(house, collateral_account.owner) if is_margin else None
    check_solvent(
        venue, house.firm_of(collateral_account.owner) if is_margin else collateral_account.owner
    )
    if default is not None and not default.is_allocated:
        check_solvent(venue, default.participant)
    held = find_deposit(house, collateral_account, less)
    if held is None or compare(less.quantity, held.quantity) > 0:
        there = "0" if held is None else held.quantity
        raise Reject(
            f"{collateral_account.owner} has lodged {there} of {less.asset} as {less.source}, "
            f"not {less.quantity}",
            RejectReason.EXCESSIVE,
        )
    less.quantity = multiply(less.quantity, "-1")
    rest = replace(held, quantity=add(held.quantity, less.quantity))
    value = worth(house, held) - worth(house, rest)
    required, required_cash = requirement_of(house, collateral_account)
    excess = value_of(house, collateral_account) - required
    if less.asset == CASH:
        lent = house.state.funds.get(collateral_account.fund, Fund()).lent.get(
            collateral_account.owner, 0
        )
        excess = min(excess, cash_in(house, collateral_account) - max(required_cash, lent))
    if value > max(excess, 0):
        raise Reject(
            f"only the excess, {text(max(excess, 0))}, may be withdrawn, and this is "
            f"worth {text(value)}",
            RejectReason.EXCESSIVE,
        )
    less.received = -max(held.received - worth(house, rest), 0)  # It goes back to the customer.
    add_to(house, collateral_account, less, BANK, "withdrawal")


def set_fund_requirement(
    venue: Venue, directive: SetFundRequirement, _: SubmitClearingRequest
) -> None:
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
    fund = house.state.funds.setdefault(directive.fund, Fund())
    fund.required[firm], fund.required_cash[firm] = amount, cash


def requirement_of(house: ClearingHouse, collateral_account: CollateralAccount) -> tuple[int, int]:
    """In all, and in cash. A default period freezes a fund's, and asks for no refill."""
    if collateral_account.purpose is CollateralPurpose.MARGIN:
        return house.ledger.margins.get(collateral_account.owner, 0), 0
    fund, firm = house.state.funds.get(collateral_account.fund, Fund()), collateral_account.owner
    if house.state.default_period_ends is None:
        return fund.required.get(firm, 0), fund.required_cash.get(firm, 0)
    drawn = fund.drawn.get(firm, 0)
    return max(fund.frozen.get(firm, 0) - drawn, 0), max(fund.frozen_cash.get(firm, 0) - drawn, 0)


def _deposit(venue: Venue, directive: MoveCollateral) -> Deposit:
    house, collateral_account = venue.house, directive.collateral_account
    if collateral_account.purpose is CollateralPurpose.MARGIN:
        check_account(venue, collateral_account.owner)
        check_customer(venue, collateral_account.owner, directive.customer)
        if collateral_account.fund:
            raise Reject("margin belongs to no fund")
    else:
        check_participant(venue, collateral_account.owner)
        check_fund(venue, collateral_account.fund)
    usual = usual_source(house, collateral_account)
    if usual is CollateralSource.OWN and (
        directive.customer or directive.source not in (None, usual)
    ):
        raise Reject(f"{collateral_account.owner} holds no customer's collateral")
    if directive.asset == CASH:
        check_amount(venue, directive.quantity, "amount")
    else:
        _check_asset(house, directive.asset)
        check_figure(directive.quantity, "quantity")
    source = directive.source or usual
    return Deposit(directive.asset, source, directive.customer, directive.quantity)


def _check_asset(house: ClearingHouse, asset: str) -> None:
    if asset not in house.state.assets:
        raise Reject(f"{asset} is not an approved asset; list it first")


def _meet_calls(
    venue: Venue, collateral_account: CollateralAccount, value: int, is_cash: bool
) -> None:
    """A deposit goes towards the vault's calls, earliest first, but for cash that is lacking."""
    house = venue.house
    calls = [
        at for at in house.state.payments.values() if at.collateral_account == collateral_account
    ]
    if not is_cash:
        lacking = max(
            requirement_of(house, collateral_account)[1] - cash_in(house, collateral_account), 0
        )
        value = min(value, -sum(call.amount for call in calls) - lacking)
    for call in calls:
        if value >= -call.amount:
            cancel_payment(venue, call, "settled")
            value += call.amount
        elif value > 0:
            call.amount, value = call.amount + value, 0
            report(venue, call, "reduced")
