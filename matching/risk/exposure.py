"""What a group of accounts holds on one side, and would hold if all its working orders filled."""

from typing import final

from matching.accounts.positions import Portfolio
from matching.model.orders import OrderLeg, Side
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


def lots_opened(portfolio: Portfolio, leg: OrderLeg, lots: int) -> int:
    """How many of `lots` more would add to the account's position."""
    if portfolio.closes(leg.effect):
        return 0
    return min(max(_excess(portfolio, leg) + lots, 0), lots) if portfolio.nets else lots


def rests_to_open(portfolio: Portfolio, leg: OrderLeg) -> bool:
    """Of an account that nets, the orders on a side open if together they more than offset."""
    return _excess(portfolio, leg) > 0 if portfolio.nets else not portfolio.closes(leg.effect)


def has_lots_to_close(portfolio: Portfolio, leg: OrderLeg) -> bool:
    position = portfolio.positions.get(leg.contract.symbol)
    return position is not None and position.closed_by(leg.side).held_lots > 0


def _excess(portfolio: Portfolio, leg: OrderLeg) -> int:
    position = portfolio.positions.get(leg.contract.symbol)
    if position is None:
        return 0
    return position.opened_by(leg.side).opening_lots - position.closed_by(leg.side).held_lots
