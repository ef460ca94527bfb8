"""What must stay in a collateral account, beyond what the last daily run asked of it."""

from matching.base.rejects import Reject, RejectReason
from matching.clearing.collateral import cash_in, deposits_in, value_of, worth
from matching.clearing.default.fund_figures import day_before
from matching.clearing.margin.customer_cover import last_margins, value_by_customer
from matching.clearing.margin.live_margin import (
    delivery_margin,
    losses_by_customer,
    margin_by_customer,
)
from matching.model.clearing.directives import CASH, CollateralAccount, CollateralPurpose
from matching.model.clearing.records import Deposit, Fund
from matching.state import Venue


def check_not_needed(
    venue: Venue, collateral: CollateralAccount, held: Deposit, value: int
) -> None:
    """`value` is what the part of `held` that is to leave counts for."""
    if collateral.purpose is CollateralPurpose.MARGIN:
        _check_margin(venue, collateral, held.customer, value)
    else:
        _check_fund(venue, collateral, held.asset == CASH, value)


def _check_margin(venue: Venue, collateral: CollateralAccount, customer: str, value: int) -> None:
    """Margin is on positions and deliveries, not on working orders (ODEX Art. 75 and 79)."""
    house, account, text = venue.house, collateral.owner, venue.house.money.text
    if house.run is not None:
        cause = f"the daily run of {house.run.day} is working out margins; ask again when it ends"
        raise Reject(cause, RejectReason.LATE)
    if customer and _has_own_excess(venue, collateral, customer, value):
        return
    margins, losses = _margins(venue, account), losses_by_customer(venue, account)
    values = value_by_customer(house, collateral)
    # The deposits that name nobody stand in for what each customer lacks. No customer's do.
    lacking = sum(
        max(margins.get(name, 0) + losses.get(name, 0) - values.get(name, 0), 0)
        for name in margins | losses
        if name not in ("", customer)
    )
    excess = values.get("", 0) - margins[""] - losses.get("", 0) - lacking
    margin, loss = margins.get(customer, 0), losses.get(customer, 0)
    if customer:
        excess = max(excess, 0) + values.get(customer, 0) - margin - loss
        needs = f"{customer} needs {text(margin)} of margin and {text(loss)} for its own losses"
    else:
        needs = f"{account} needs {text(margin)} of margin and {text(loss)} for losses not yet paid"
        if lacking:
            needs += f", and {text(lacking)} that named customers' own deposits do not cover"
    _check_excess(venue, value, excess, needs)


def _has_own_excess(venue: Venue, collateral: CollateralAccount, customer: str, value: int) -> bool:
    """If so, the account's other customers need not be looked at."""
    house, account = venue.house, collateral.owner
    if venue.portfolios[account].customers is None:
        return False
    market = venue.settlement.provisional(venue.statistics)
    margins = [last_margins(house, account) or {}] + [
        margin_by_customer(venue, day, account, market, customer) for day in house.clearing_days()
    ]
    needed = max(each.get(customer, 0) for each in margins)
    needed += losses_by_customer(venue, account, customer).get(customer, 0)
    own = [held for held in deposits_in(house, collateral) if held.customer == customer]
    return value <= sum(worth(house, held) for held in own) - needed


def _margins(venue: Venue, account: str) -> dict[str, int]:
    """Each customer's highest, of the last run and the open days. Deliveries are under no name."""
    house, market = venue.house, venue.settlement.provisional(venue.statistics)
    margins = {"": 0}
    for day in house.clearing_days():
        for name, margin in margin_by_customer(venue, day, account, market).items():
            margins[name] = max(margins.get(name, 0), margin)
    margins[""] += delivery_margin(house, account)
    last = last_margins(house, account)
    if last is None:
        last = {name: margin for name, margin in margins.items() if name}
    untagged = house.ledger.margins.get(account, 0) - sum(last.values())
    for name, margin in {**last, "": untagged}.items():
        margins[name] = max(margins.get(name, 0), margin)
    return margins


def _check_fund(venue: Venue, collateral: CollateralAccount, is_cash: bool, value: int) -> None:
    """A default today would draw on the requirement of the day before (JSCC Art. 69, 73, 82)."""
    house, firm, text = venue.house, collateral.owner, venue.house.money.text
    fund = house.state.funds.get(collateral.fund, Fund())
    figures, drawn = day_before(house, fund), fund.drawn.get(firm, 0)
    required = max(figures.required.get(firm, 0) - drawn, 0)
    if house.state.default_period_ends is None:
        required = max(required, fund.required.get(firm, 0))
    billed = [payment for payment in house.state.payments_of(firm) if not payment.shares]
    own = [payment for payment in billed if not (payment.account or payment.collateral_account)]
    charges = -sum([payment.amount for payment in own if payment.amount < 0])
    needs = f"{firm} needs {text(required)} in the fund and {text(charges)} for unpaid charges"
    _check_excess(venue, value, value_of(house, collateral) - required - charges, needs)
    if is_cash:
        cash = max(figures.required_cash.get(firm, 0) - drawn, 0)
        needs = f"{firm} needs {text(cash)} in cash"
        _check_excess(venue, value, cash_in(house, collateral) - cash, needs)


def _check_excess(venue: Venue, value: int, excess: int, needs: str) -> None:
    """Nothing leaves an account that is short: an asset that counts for nothing can be sold."""
    if value > excess:
        spare, asked = venue.house.money.text(max(excess, 0)), venue.house.money.text(value)
        text = f"only the excess, {spare}, may be withdrawn, and this is worth {asked}: {needs}"
        raise Reject(text, RejectReason.EXCESSIVE)
