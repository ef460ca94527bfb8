"""What an order would do to a position, and the checks against its own account's."""

from typing import final

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.model.orders import OrderLeg, Side, opposite
from matching.rulebook.contracts import Contract


@final
class Exposure:
    """What some accounts hold on one side, and would hold if all their working orders filled."""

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


def check_opening(
    portfolio: Portfolio, contract: Contract, months: list[Contract], side: Side, lots: int
) -> None:
    """Refuse `lots` more if, with every working order on that side filled, the account would be
    over its limit in the product. Long and short are limited separately, over all `months`."""
    limit = portfolio.position_limits.get(contract.product)
    if limit is None:
        return
    held = working = offset = 0
    only_reduces = False
    for month in months:
        position = portfolio.positions.get(month.symbol)
        if position is None:
            continue
        leg = position.opened_by(side)
        held += leg.held_lots
        working += leg.opening_lots
        if portfolio.nets:
            against = position.closed_by(side).held_lots
            ordered = leg.opening_lots
            if month.symbol == contract.symbol:
                ordered += lots
                only_reduces = ordered <= against
            offset += min(ordered, against)
    if not only_reduces and held + working + lots - offset > limit:
        raise Reject(
            f"position limit of {limit} lots in {contract.product} for account {portfolio.id}: "
            f"{direction(side)} {held}, working {working}, requested {lots}",
            RejectReason.POSITION_LIMIT,
        )


def check_closing(portfolio: Portfolio, contract: Contract, side: Side, lots: int) -> None:
    position = portfolio.positions.get(contract.symbol)
    held = working = 0
    if position is not None:
        leg = position.closed_by(side)
        held, working = leg.held_lots, leg.closing_lots
    if working + lots > held:
        raise Reject(
            f"cannot close {lots} lots of {contract.symbol}: account {portfolio.id} is "
            f"{direction(opposite(side))} {held}, with {working} already working to close",
            RejectReason.NOTHING_TO_CLOSE,
        )


def direction(side: Side) -> str:
    """The position that an order on this side opens."""
    return "long" if side is Side.BUY else "short"
