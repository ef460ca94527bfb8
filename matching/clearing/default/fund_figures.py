"""The clearing fund on the day before a default, which is what the default draws on."""

from matching.accounts.clearing_house import ClearingHouse
from matching.base.old_decisions import DEFAULT_TAKES_TODAYS_FUND
from matching.clearing.collateral import fund_collateral, value_of
from matching.model.clearing.records import Fund, FundFigures
from matching.state import Venue


def note_funds(venue: Venue) -> None:
    """A day has ended: its run begins, and whatever changes from now on is the next day's."""
    if venue.keeps(DEFAULT_TAKES_TODAYS_FUND):
        return
    house = venue.house
    for name, fund in house.state.funds.items():
        deposits = {firm: value_of(house, fund_collateral(firm, name)) for firm in fund.required}
        figures = FundFigures(dict(fund.required), dict(fund.required_cash), deposits)
        fund.previous = figures if any(fund.required.values()) else None


def day_before(house: ClearingHouse, fund: Fund) -> FundFigures:
    """The day before the default period or, outside one, before today (JSCC Art. 69, 82, 83).

    A fund on its first day has no earlier figures, so today's serve.
    """
    if house.state.default_period_ends is not None:
        return FundFigures(fund.frozen, fund.frozen_cash, fund.frozen_deposits)
    return fund.previous or FundFigures(fund.required, fund.required_cash, None)


def freeze_funds(house: ClearingHouse) -> None:
    """Called just before a default period begins."""
    for fund in house.state.funds.values():
        figures = day_before(house, fund)
        fund.frozen, fund.frozen_cash = dict(figures.required), dict(figures.required_cash)
        fund.frozen_deposits = figures.deposits


def fix_lendable_cash(house: ClearingHouse) -> None:
    """A firm has failed to pay. What may be borrowed is of the day before (JSCC Art. 73(2))."""
    for fund in house.state.funds.values():
        if not any(fund.lent.values()):
            cash = day_before(house, fund).required_cash
            fund.lendable = None if fund.previous is None else dict(cash)
