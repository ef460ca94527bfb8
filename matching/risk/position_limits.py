"""What an order would do to a position, and the checks against its own account's."""

from typing import Final, final

from matching.accounts.position import Position
from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.base.work import LOOK
from matching.model.orders import OrderLeg, Side, opposite
from matching.rulebook.contracts import Contract

ELSEWHERE: Final = "; lots with other brokers count too"


@final
class Exposure:
    """What some accounts hold on one side, and would hold if all their working orders filled."""

    def __init__(self, portfolios: list[Portfolio], months: list[Contract], side: Side) -> None:
        held = working = 0
        for each in portfolios:
            portfolio = each.customers_total or each
            portfolio.all_positions.work.add(LOOK)
            for month in months:
                position = portfolio.positions.get(month.symbol)
                if position is not None:
                    leg = position.opened_by(side)
                    offset = position.closed_by(side).held_lots if portfolio.nets else 0
                    held += leg.held_lots
                    working += max(leg.opening_lots - offset, 0)
        self.side = side
        self.held_lots: int = held
        self.working_lots: int = working

    def exceeds(self, limit: int, more_lots: int) -> bool:
        return self.held_lots + self.working_lots + more_lots > limit

    def figures(self, requested_lots: int) -> str:
        return (
            f"{direction(self.side)} {self.held_lots}, working {self.working_lots}, "
            f"requested {requested_lots}"
        )


@final
class PositionBound:
    """One limit on one side, with the accounts and months that count towards it."""

    def __init__(
        self,
        title: str | None,
        lots: int,
        portfolios: list[Portfolio],
        months: list[Contract],
        side: Side,
        is_net: bool = False,
    ) -> None:
        self._title: Final = title  # None for an account's own, which is made for every order.
        self.lots: Final = lots
        self._portfolios: Final = portfolios
        self._months: Final = months
        self._side: Final = side
        self._is_net: Final = is_net

    def held_lots(self) -> int:
        return self._count(self._portfolios)[0]

    def used_lots(self) -> int:
        """What would be held if every working order on that side filled."""
        held, working = self._count(self._portfolios)
        return held + working - lots_rolling(self._portfolios, self._months, self._side)

    def check(self, firm: str, more_lots: int, requested_lots: int, rolled: int | None = 0) -> None:
        """`rolled` of the lots leave another month. With None, as in old journals, none does."""
        held, working = self._count(self._portfolios)
        used = held + working
        if used + more_lots > self.lots and rolled is not None:  # Rolls matter only at the limit.
            used = self.used_lots() - (rolled if len(self._months) > 1 else 0)
        if used + more_lots > self.lots:
            raise Reject(self.text(firm, more_lots, requested_lots), RejectReason.POSITION_LIMIT)

    def text(self, firm: str, more_lots: int, requested_lots: int) -> str:
        """With only that firm's own figures."""
        held, working = self._count(of_firm(self._portfolios, firm))
        state = f"{direction(self._side)} {held}"
        if self._is_net:
            side = self._side if held >= 0 else opposite(self._side)
            state = f"net {direction(side)} {abs(held)}"
        title = self._title or (
            f"position limit of {self.lots} lots in {self._months[0].product} "
            f"for account {self._portfolios[0].id}"
        )
        text = f"{title}: {state}, working {working}"
        if requested_lots:
            text += f", requested {requested_lots}"
        return text if held + working + more_lots > self.lots else text + ELSEWHERE

    def _count(self, portfolios: list[Portfolio]) -> tuple[int, int]:
        side = self._side
        if not self._is_net:
            exposure = Exposure(portfolios, self._months, side)
            return exposure.held_lots, exposure.working_lots
        held = working = 0
        for portfolio in portfolios:
            position = portfolio.positions.get(self._months[0].symbol)
            if position is not None:  # Closing a short adds to a net long just as opening does.
                held += position.opened_by(side).held_lots - position.closed_by(side).held_lots
                working += position.working_lots(side)
        return held, working


def of_firm(portfolios: list[Portfolio], firm: str) -> list[Portfolio]:
    return [portfolio for portfolio in portfolios if portfolio.participant == firm]


def lots_opened(portfolio: Portfolio, leg: OrderLeg, lots: int) -> int:
    """How many of `lots` more would add to the account's position."""
    if portfolio.closes(leg.effect):
        return 0
    return min(max(_excess(portfolio, leg) + lots, 0), lots) if portfolio.nets else lots


def lots_rolled(owner: Portfolio, legs: list[OrderLeg], leg: OrderLeg, lots: int) -> int:
    """How many of the lots that a spread's leg opens, its other leg closes in another month."""
    if len(legs) == 1:
        return 0
    other, opened = legs[1] if leg is legs[0] else legs[0], lots_opened(owner, leg, lots)
    if not owner.nets:
        return opened if owner.closes(other.effect) else 0
    held = (owner.positions.get(other.contract.symbol) or Position()).closed_by(other.side)
    return max(min(held.held_lots - held.rolling_lots, lots) - (lots - opened), 0)


def lots_rolling(portfolios: list[Portfolio], months: list[Contract], side: Side) -> int:
    """The working lots that would only move what is held from one of these months to another."""
    total = 0
    for portfolio in portfolios if len(months) > 1 else []:
        rollers = (portfolio.customers_total or portfolio if portfolio.nets else portfolio).rollers
        if rollers is not None:
            total += lots_rolling(list(rollers), months, side)
            continue
        portfolio.all_positions.work.add(LOOK)
        lots = 0
        for month in months:
            position = portfolio.positions.get(month.symbol)
            if position is not None:
                held, against = position.opened_by(side), position.closed_by(side)
                lots += min(held.rolling_lots, held.held_lots)
                if portfolio.nets:  # What offsets on arrival is not counted as working anyway.
                    lots -= min(against.rolling_lots, against.held_lots)
        total += max(lots, 0)
    return total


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


def account_bound(portfolio: Portfolio, months: list[Contract], side: Side) -> PositionBound | None:
    """The account's own limit. Long and short are limited separately, over all `months`."""
    lots = portfolio.position_limits.get(months[0].product) if months else None
    return None if lots is None else PositionBound(None, lots, [portfolio], months, side)


def lots_lacking(owner: Portfolio, position: Position, side: Side, closed: int, opened: int) -> int:
    """By how many lots it would fall short of its closes and deliveries, if all its orders on that
    side filled, with these lots more. Opening orders take lots too, where they offset unasked."""
    held = position.closed_by(side)
    spoken_for = held.closing_lots + closed + held.promised_lots
    if spoken_for == 0:
        return 0
    opening = position.opened_by(side).opening_lots + opened
    offset = opening if owner.nets else min(opening, position.unmatched_lots())
    return max(spoken_for + offset - held.held_lots, 0)


def cannot_close(owner: Portfolio, symbol: str, side: Side, lots: int) -> Reject:
    position = owner.positions.get(symbol) or Position()
    held, is_untagged = position.closed_by(side), owner.is_customer and not owner.customer
    working = position.working_lots(side) if owner.nets else held.closing_lots
    text = (
        f"cannot close {lots} lots of {symbol}: {owner.title()} is {direction(opposite(side))} "
        f"{held.held_lots}{' untagged' if is_untagged else ''}, "
        f"with {working} already working to close"
    )
    if held.promised_lots:
        text += f" and {held.promised_lots} promised to delivery"
    if position.unmatched_lots() and not owner.nets:
        text += f"; opening orders offset {position.unmatched_lots()} that a close left unmatched"
    if is_untagged:
        text += "; to close a customer's lots, name the customer"
    return Reject(text, RejectReason.NOTHING_TO_CLOSE)


def direction(side: Side) -> str:
    """The position that an order on this side opens."""
    return "long" if side is Side.BUY else "short"
