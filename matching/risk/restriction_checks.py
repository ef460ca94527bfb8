"""What suspensions, bars, close-only rulings and caps do to an order."""

from typing import Final, final

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.model.member_actions import Bar, Cap, Capped, CloseOnly, Ruling, Suspend
from matching.model.orders import Side, Stake
from matching.risk.context import Roster
from matching.risk.exposure import Exposure
from matching.risk.restrictions import Rulings


@final
class Request:
    """One month's part of an order that asks to rest, or to go on resting."""

    def __init__(
        self, portfolio: Portfolio, stake: Stake, lots: int, added: int, opened: int, opens: bool
    ) -> None:
        self.portfolio: Final = portfolio
        self.stake: Final = stake
        self.lots: Final = lots
        self.added_lots: Final = added  # Those not yet counted as working.
        self.opened_lots: Final = opened  # Those of the added lots that would open.
        self.opens: Final = opens


@final
class Restrictions:
    def __init__(self, roster: Roster, rulings: Rulings) -> None:
        self._roster: Final = roster
        self._rulings: Final = rulings
        self._capped_accounts: Final = {
            number: roster.accounts_of(ruling.party)
            for number, ruling in rulings.in_force.items()
            if isinstance(ruling, Cap)
        }

    def check(self, request: Request) -> None:
        for number, ruling in self._rulings.in_force.items():
            if self._roster.reaches(ruling, request.stake.contract):
                self._apply(number, ruling, request)

    def _apply(self, number: int, ruling: Ruling, request: Request) -> None:
        roster, portfolio, month = self._roster, request.portfolio, request.stake.contract
        if isinstance(ruling, Suspend):
            firm = portfolio.participant
            clearers = roster.standing.participants[firm].clearers
            if ruling.participant == firm:
                raise _restricted(f"participant {firm} is suspended", number, request)
            if ruling.participant == clearers.get(roster.market_of[month.product]):
                text = f"{ruling.participant}, which clears for {firm}, is suspended"
                raise _restricted(text, number, request)
        elif isinstance(ruling, Bar):
            if roster.includes(ruling.party, portfolio):
                raise _restricted(f"account {portfolio.id} is barred from trading", number, request)
        elif isinstance(ruling, CloseOnly):
            if request.opens and roster.includes(ruling.party, portfolio):
                raise _restricted(f"account {portfolio.id} is close-only", number, request)
        elif isinstance(ruling, Cap) and roster.includes(ruling.party, portfolio):
            figures = _over_cap(ruling, self._accounts_under(number, ruling, portfolio), request)
            if figures is not None:
                raise Reject(
                    f"{ruling.capped} cap of {ruling.lots} lots in {month.symbol} "
                    f"(ruling {number}): {figures}",
                    _CAP_REASONS[ruling.capped],
                )

    def _accounts_under(self, number: int, cap: Cap, portfolio: Portfolio) -> list[Portfolio]:
        roster, party = self._roster, cap.party
        if party.participant is None and party.holder is None and party.account is None:
            holder = roster.holders.of_account[portfolio.id][0]
            return [each for each in holder.own if roster.includes(party, each)]
        return self._capped_accounts[number]


_CAP_REASONS: Final = {
    Capped.ORDER_SIZE: RejectReason.SIZE_LIMIT,
    Capped.VOLUME: RejectReason.RESTRICTED,
    Capped.NET_POSITION: RejectReason.POSITION_LIMIT,
    Capped.GROSS_POSITION: RejectReason.POSITION_LIMIT,
}


def _restricted(text: str, number: int, request: Request) -> Reject:
    symbol = request.stake.contract.symbol
    return Reject(f"{text} in {symbol} (ruling {number})", RejectReason.RESTRICTED)


def _over_cap(cap: Cap, portfolios: list[Portfolio], request: Request) -> str | None:
    """The figures, if the order is over the cap."""
    month, side, added = request.stake.contract, request.stake.side, request.added_lots
    if cap.capped is Capped.ORDER_SIZE:
        return f"requested {request.lots}" if request.lots > cap.lots else None
    if cap.capped is Capped.GROSS_POSITION:
        exposure = Exposure(portfolios, [month], side)
        is_over = request.opens and exposure.exceeds(cap.lots, request.opened_lots)
        return exposure.figures(added) if is_over else None

    positions = [at.positions[month.symbol] for at in portfolios if month.symbol in at.positions]
    if cap.capped is Capped.VOLUME:
        done = sum([at.traded_lots for at in positions])
        working = sum([at.working_lots(Side.BUY) + at.working_lots(Side.SELL) for at in positions])
        state = f"traded {done}"
    else:  # Closing a short adds to a net long just as opening does.
        done = sum(
            [at.opened_by(side).held_lots - at.closed_by(side).held_lots for at in positions]
        )
        working = sum([at.working_lots(side) for at in positions])
        state = f"net {'long' if (done >= 0) == (side is Side.BUY) else 'short'} {abs(done)}"
    if done + working + added <= cap.lots:
        return None
    return f"{state}, working {working}, requested {added}"
