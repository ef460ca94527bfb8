"""The checks on what an order would do to its account's position."""

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.model.orders import Side, opposite
from matching.rulebook.contracts import Contract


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
