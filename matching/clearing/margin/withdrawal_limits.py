"""What must stay in a collateral account, beyond what the last daily run asked of it."""

from matching.base.rejects import Reject, RejectReason
from matching.clearing.collateral import cash_in, deposits_in, value_of, worth
from matching.clearing.default.fund_figures import day_before
from matching.clearing.margin.live_margin import delivery_margin, position_margin, unpaid_losses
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
    days, market = house.clearing_days(), venue.settlement.provisional(venue.statistics)
    margin = max([position_margin(venue, day, account, "", market) for day in days])
    margin = max(margin + delivery_margin(house, account), house.ledger.margins.get(account, 0))
    losses = unpaid_losses(venue, account)
    needs = f"{account} needs {text(margin)} of margin and {text(losses)} for losses not yet paid"
    _check_excess(venue, value, value_of(house, collateral) - margin - losses, needs)
    if customer:  # The broker's deposits may stand in for a customer's, but no other customer's.
        margin = max([position_margin(venue, day, account, customer, market) for day in days])
        deposits = deposits_in(house, collateral)
        cover = sum([worth(house, each) for each in deposits if each.customer in ("", customer)])
        losses = unpaid_losses(venue, account, customer)
        needs = f"{customer} needs {text(margin)} of margin and {text(losses)} for its own losses"
        _check_excess(venue, value, cover - margin - losses, needs)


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
