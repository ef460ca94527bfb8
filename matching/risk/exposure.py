"""What a group of accounts holds on one side, and would hold if all its working orders filled."""

from typing import final

from matching.accounts.positions import Portfolio
from matching.model.orders import Side, Stake
from matching.risk.position_limits import direction
from matching.rulebook.contracts import Contract


@final
class Exposure:
    def __init__(self, portfolios: list[Portfolio], months: list[Contract], side: Side) -> None:
        held = working = 0
        for portfolio in portfolios:
            for month in months:
                position = portfolio.positions.get(month.symbol)
                if position is not None:
                    leg = position.opened_by(side)
                    offset = position.closed_by(side).held_lots if portfolio.nets else 0
                    held += leg.held_lots
                    working += max(leg.opening_lots - offset, 0)
        self.side = side
        self.held_lots = held
        self.working_lots = working

    def exceeds(self, limit: int, more_lots: int) -> bool:
        return self.held_lots + self.working_lots + more_lots > limit

    def figures(self, requested_lots: int) -> str:
        return (
            f"{direction(self.side)} {self.held_lots}, working {self.working_lots}, "
            f"requested {requested_lots}"
        )


def lots_opened(portfolio: Portfolio, stake: Stake, lots: int) -> int:
    """How many of `lots` more would add to the account's position."""
    if portfolio.closes(stake.effect):
        return 0
    return min(max(_excess(portfolio, stake) + lots, 0), lots) if portfolio.nets else lots


def rests_to_open(portfolio: Portfolio, stake: Stake) -> bool:
    """Of an account that nets, the orders on a side open if together they more than offset."""
    return _excess(portfolio, stake) > 0 if portfolio.nets else not portfolio.closes(stake.effect)


def has_lots_to_close(portfolio: Portfolio, stake: Stake) -> bool:
    position = portfolio.positions.get(stake.contract.symbol)
    return position is not None and position.closed_by(stake.side).held_lots > 0


def _excess(portfolio: Portfolio, stake: Stake) -> int:
    position = portfolio.positions.get(stake.contract.symbol)
    if position is None:
        return 0
    return position.opened_by(stake.side).opening_lots - position.closed_by(stake.side).held_lots
