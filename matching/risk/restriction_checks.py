"""What suspensions, bars, close-only restrictions and caps do to an order."""

from typing import Final, final

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.model.member_actions import BarOrders, Cap, CapKind, CloseOnly, Restriction, Suspend
from matching.model.orders import OrderLeg, Side
from matching.risk.context import RiskContext
from matching.risk.position_limits import Exposure
from matching.risk.restrictions import Restrictions


@final
class LegRequest:
    """One month's part of an order that asks to rest, or to go on resting."""

    def __init__(
        self, portfolio: Portfolio, leg: OrderLeg, lots: int, added: int, opened: int, opens: bool
    ) -> None:
        self.portfolio: Final = portfolio
        self.leg: Final = leg
        self.lots: Final = lots
        self.added_lots: Final = added  # Those not yet counted as working.
        self.opened_lots: Final = opened  # Those of the added lots that would open.
        self.opens: Final = opens


@final
class RestrictionChecks:
    def __init__(self, context: RiskContext, restrictions: Restrictions) -> None:
        self._context: Final = context
        self._restrictions: Final = restrictions
        self._capped_accounts: Final = {
            number: context.accounts_of(restriction.party)
            for number, restriction in restrictions.in_force.items()
            if isinstance(restriction, Cap)
        }

    def check(self, request: LegRequest) -> None:
        for number, restriction in self._restrictions.in_force.items():
            if self._context.reaches(restriction, request.leg.contract):
                self._apply(number, restriction, request)

    def _apply(self, number: int, restriction: Restriction, request: LegRequest) -> None:
        context, portfolio, month = self._context, request.portfolio, request.leg.contract
        if isinstance(restriction, Suspend):
            firm = portfolio.participant
            clearers = context.eligibility.participants[firm].clearers
            if restriction.participant == firm:
                raise _restricted(f"participant {firm} is suspended", number, request)
            if restriction.participant == clearers.get(context.market_of[month.product]):
                text = f"{restriction.participant}, which clears for {firm}, is suspended"
                raise _restricted(text, number, request)
        elif isinstance(restriction, BarOrders):
            if context.includes(restriction.party, portfolio):
                raise _restricted(f"account {portfolio.id} is barred from trading", number, request)
        elif isinstance(restriction, CloseOnly):
            if request.opens and context.includes(restriction.party, portfolio):
                raise _restricted(f"account {portfolio.id} is close-only", number, request)
        elif isinstance(restriction, Cap) and context.includes(restriction.party, portfolio):
            accounts = self._accounts_under(number, restriction, portfolio)
            figures = _over_cap(restriction, accounts, request)
            if figures is not None:
                raise Reject(
                    f"{restriction.capped} cap of {restriction.lots} lots in {month.symbol} "
                    f"(restriction {number}): {figures}",
                    _CAP_REASONS[restriction.capped],
                )

    def _accounts_under(self, number: int, cap: Cap, portfolio: Portfolio) -> list[Portfolio]:
        context, party = self._context, cap.party
        if party.participant is None and party.holder is None and party.account is None:
            holder = context.holders.of_account[portfolio.id][0]
            return [each for each in holder.own if context.includes(party, each)]
        return self._capped_accounts[number]


_CAP_REASONS: Final = {
    CapKind.ORDER_SIZE: RejectReason.SIZE_LIMIT,
    CapKind.VOLUME: RejectReason.RESTRICTED,
    CapKind.NET_POSITION: RejectReason.POSITION_LIMIT,
    CapKind.GROSS_POSITION: RejectReason.POSITION_LIMIT,
}


def _restricted(text: str, number: int, request: LegRequest) -> Reject:
    symbol = request.leg.contract.symbol
    return Reject(f"{text} in {symbol} (restriction {number})", RejectReason.RESTRICTED)


def _over_cap(cap: Cap, portfolios: list[Portfolio], request: LegRequest) -> str | None:
    """The figures, if the order is over the cap."""
    month, side, added = request.leg.contract, request.leg.side, request.added_lots
    if cap.capped is CapKind.ORDER_SIZE:
        return f"requested {request.lots}" if request.lots > cap.lots else None
    if cap.capped is CapKind.GROSS_POSITION:
        exposure = Exposure(portfolios, [month], side)
        is_over = request.opens and exposure.exceeds(cap.lots, request.opened_lots)
        return exposure.figures(added) if is_over else None

    is_volume = cap.capped is CapKind.VOLUME
    done = working = 0
    for portfolio in portfolios:
        position = portfolio.positions.get(month.symbol)
        if position is not None and is_volume:
            done += position.traded_lots
            working += position.working_lots(Side.BUY) + position.working_lots(Side.SELL)
        elif position is not None:  # Closing a short adds to a net long just as opening does.
            done += position.opened_by(side).held_lots - position.closed_by(side).held_lots
            working += position.working_lots(side)
    if done + working + added <= cap.lots:
        return None
    net = "long" if (done >= 0) == (side is Side.BUY) else "short"
    state = f"traded {done}" if is_volume else f"net {net} {abs(done)}"
    return f"{state}, working {working}, requested {added}"
