"""The operator's directives on margin, collateral and the clearing fund."""

from dataclasses import replace

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import BANK
from matching.base.old_decisions import WITHDRAWAL_IGNORES_LIVE_POSITIONS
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
from matching.clearing.margin.customer_cover import customers_surplus
from matching.clearing.margin.holiday_risk import next_test_ns
from matching.clearing.margin.withdrawal_limits import check_not_needed
from matching.clearing.payments import cancel_payment, note_call_met, report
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


def set_margin_rates(venue: Venue, request: SetMarginRates, _: SubmitClearingRequest) -> None:
    check_product(venue, request.product)
    for what, rate in (("rate", request.rate), ("spread rate", request.spread_rate)):
        if rate is not None:
            check_amount(venue, rate, what, may_be_zero=True)
    venue.house.state.margin_rates[request.product] = request


def raise_margin(venue: Venue, request: RaiseMargin, _: SubmitClearingRequest) -> None:
    state, most = venue.house.state, venue.house.rules.late_report_percent
    check_participant(venue, request.participant)
    if request.account is not None:
        check_account(venue, request.account, request.participant)
    if compare(check_figure(request.percent, "percent"), "100") < 0:
        raise Reject(f"{request.percent}% is less than the whole")
    if request.late_report and compare(request.percent, most) > 0:
        raise Reject(f"for a late report margin rises to at most {most}%", RejectReason.EXCESSIVE)
    kept = [other for other in state.raises if replace(other, percent=request.percent) != request]
    state.raises = [*kept, request] if compare(request.percent, "100") else kept


def set_risk_limit(venue: Venue, request: SetRiskLimit, _: SubmitClearingRequest) -> None:
    limits, firm = venue.house.state.risk_limits, check_participant(venue, request.participant)
    if request.amount is None:
        limits.pop(firm, None)
    else:
        limits[firm] = check_amount(venue, request.amount, "amount", may_be_zero=True)
        venue.house.remind(next_test_ns(venue))


def list_asset(venue: Venue, request: ListAsset, _: SubmitClearingRequest) -> None:
    if request.asset == CASH:
        raise Reject(f"{CASH} always counts in full; name another asset")
    if compare(check_figure(request.percent, "percent", may_be_zero=True), "100") > 0:
        raise Reject(f"an asset cannot count at {request.percent}%", RejectReason.EXCESSIVE)
    if request.issuer_group is not None:
        check_participant(venue, request.issuer_group)
    if request.listed_shares is not None and request.listed_shares <= 0:
        raise Reject("the number of listed shares must be above zero")
    venue.house.state.assets[request.asset] = request


def price_asset(venue: Venue, request: PriceAsset, _: SubmitClearingRequest) -> None:
    state = venue.house.state
    _check_asset(venue.house, request.asset)
    check_figure(request.price, "price", may_be_zero=True)
    if request.day > venue.trading_day.date:
        raise Reject(f"{request.day} is after the trading day, {venue.trading_day.date}")
    prices = state.asset_prices.get(request.asset, {}) | {request.day: request.price}
    state.asset_prices[request.asset] = dict(sorted(prices.items())[-PRICES_KEPT:])


def deposit(venue: Venue, request: DepositCollateral, _: SubmitClearingRequest) -> None:
    house, collateral = venue.house, request.collateral_account
    more = _check_deposit(venue, request)
    if more.asset != CASH and house.state.assets[more.asset].barred:
        raise Reject(f"asset {more.asset} is barred", RejectReason.UNAUTHORISED)
    if (request.received is not None) != (more.source in SUBSTITUTED):
        raise Reject("say what the customer gave if, and only if, the deposit is in its place")
    value = worth(house, more)
    if request.received is not None:
        more.received = check_amount(venue, request.received, "amount received")
        if value < more.received:
            raise Reject(
                f"the deposit is worth {house.money.text(value)}, which is less than "
                f"the {request.received} that the customer gave",
                RejectReason.EXCESSIVE,
            )
    surplus = customers_surplus(house, collateral) if more.customer else 0
    add_to(house, collateral, more, BANK, "deposit")
    if more.customer:
        value -= customers_surplus(house, collateral) - surplus
    _meet_calls(venue, collateral, value, more.asset == CASH)


def withdraw(venue: Venue, request: WithdrawCollateral, _: SubmitClearingRequest) -> None:
    house, collateral = venue.house, request.collateral_account
    less = _check_deposit(venue, request)
    owner, is_margin = collateral.owner, collateral.purpose is CollateralPurpose.MARGIN
    default = default_over(house, owner) if is_margin else None
    check_solvent(venue, house.firm_of(owner) if is_margin else owner)
    if default is not None and not default.is_allocated:
        check_solvent(venue, default.participant)
    held = find_deposit(house, collateral, less)
    if held is None or compare(less.quantity, held.quantity) > 0:
        has = "0" if held is None else held.quantity
        text = f"{owner} has deposited {has} of {less.asset} as {less.source}, not {less.quantity}"
        raise Reject(text, RejectReason.EXCESSIVE)
    less.quantity = multiply(less.quantity, "-1")
    rest = replace(held, quantity=add(held.quantity, less.quantity))
    value = worth(house, held) - worth(house, rest)
    is_live = not venue.keeps(WITHDRAWAL_IGNORES_LIVE_POSITIONS)
    if is_live:
        check_not_needed(venue, collateral, held, value)
    if not (is_live and is_margin):
        _check_requirement(house, collateral, less.asset, value)
    less.received = -max(held.received - worth(house, rest), 0)  # It goes back to the customer.
    add_to(house, collateral, less, BANK, "withdrawal")


def _check_requirement(
    house: ClearingHouse, collateral: CollateralAccount, asset: str, value: int
) -> None:
    required, required_cash = requirement_of(house, collateral)
    excess = value_of(house, collateral) - required
    if asset == CASH:
        lent = house.state.funds.get(collateral.fund, Fund()).lent.get(collateral.owner, 0)
        excess = min(excess, cash_in(house, collateral) - max(required_cash, lent))
    if value > max(excess, 0):
        spare, asked = house.money.text(max(excess, 0)), house.money.text(value)
        text = f"only the excess, {spare}, may be withdrawn, and this is worth {asked}"
        raise Reject(text, RejectReason.EXCESSIVE)


def set_fund_requirement(
    venue: Venue, request: SetFundRequirement, _: SubmitClearingRequest
) -> None:
    house, firm = venue.house, check_participant(venue, request.participant)
    name = check_fund(venue, request.fund)
    products = [product for product in house.products.values() if product.clearing.fund == name]
    if not any(house.participants[firm].clears_in(product.market) for product in products):
        text = f"{firm} does not clear in the markets of fund {name}"
        raise Reject(text, RejectReason.UNAUTHORISED)
    amount = check_amount(venue, request.amount, "amount", may_be_zero=True)
    cash = check_amount(venue, request.cash, "cash", may_be_zero=True)
    if cash > amount:
        raise Reject(f"the cash part is more than {request.amount}", RejectReason.EXCESSIVE)
    fund = house.state.funds.setdefault(name, Fund())
    fund.required[firm], fund.required_cash[firm] = amount, cash


def requirement_of(house: ClearingHouse, collateral: CollateralAccount) -> tuple[int, int]:
    """In all, and in cash. A default period freezes a fund's, and asks for no refill."""
    if collateral.purpose is CollateralPurpose.MARGIN:
        return house.ledger.margins.get(collateral.owner, 0), 0
    fund, firm = house.state.funds.get(collateral.fund, Fund()), collateral.owner
    if house.state.default_period_ends is None:
        return fund.required.get(firm, 0), fund.required_cash.get(firm, 0)
    drawn = fund.drawn.get(firm, 0)
    return max(fund.frozen.get(firm, 0) - drawn, 0), max(fund.frozen_cash.get(firm, 0) - drawn, 0)


def _check_deposit(venue: Venue, request: MoveCollateral) -> Deposit:
    house, collateral = venue.house, request.collateral_account
    if collateral.purpose is CollateralPurpose.MARGIN:
        check_account(venue, collateral.owner)
        check_customer(venue, collateral.owner, request.customer)
        if collateral.fund:
            raise Reject("margin belongs to no fund")
    else:
        check_participant(venue, collateral.owner)
        check_fund(venue, collateral.fund)
    usual = usual_source(house, collateral)
    if usual is CollateralSource.OWN and (request.customer or request.source not in (None, usual)):
        raise Reject(f"{collateral.owner} holds no customer's collateral")
    if request.asset == CASH:
        check_amount(venue, request.quantity, "amount")
    else:
        _check_asset(house, request.asset)
        check_figure(request.quantity, "quantity")
    source = request.source or usual
    return Deposit(request.asset, source, request.customer, request.quantity)


def _check_asset(house: ClearingHouse, asset: str) -> None:
    if asset not in house.state.assets:
        raise Reject(f"{asset} is not an approved asset; list it first")


def _meet_calls(venue: Venue, collateral: CollateralAccount, value: int, is_cash: bool) -> None:
    """A deposit goes towards the account's calls, earliest first, but for cash that is lacking."""
    house = venue.house
    calls = house.calls_on(collateral)
    if not is_cash:
        lacking = max(requirement_of(house, collateral)[1] - cash_in(house, collateral), 0)
        value = min(value, -sum(call.amount for call in calls) - lacking)
    for call in calls:
        if value >= -call.amount:
            cancel_payment(venue, call, "settled")
            value += call.amount
        elif value > 0:
            note_call_met(venue, call, value)
            call.amount, value = call.amount + value, 0
            report(venue, call, "reduced")
