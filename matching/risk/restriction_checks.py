"""What suspensions, bars, close-only restrictions and caps do to an order."""

from typing import Final, final

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.model.member_actions import (
    BarOrders,
    Cap,
    CapKind,
    CloseOnly,
    Party,
    Restriction,
    Suspend,
)
from matching.model.orders import OrderLeg, Side
from matching.risk.context import RiskContext
from matching.risk.holders import HolderKind
from matching.risk.position_limits import ELSEWHERE, PositionBound, of_firm
from matching.risk.restrictions import Restrictions
from matching.rulebook.contracts import Contract


@final
class LegRequest:
    """One month's part of an order that asks to rest, or to go on resting."""

    def __init__(
        self, owner: Portfolio, leg: OrderLeg, lots: int, added: int, opened: int, opens: bool
    ) -> None:
        self.owner: Final = owner
        self.leg: Final = leg
        self.lots: Final = lots
        self.added_lots: Final = added  # Those not yet counted as working.
        self.opened_lots: Final = opened  # Those of the added lots that would open.
        self.opens: Final = opens
        self.givers: list[Portfolio] = []  # Of its holder and firm, which lose all that it gains.


@final
class RestrictionChecks:
    def __init__(self, context: RiskContext, restrictions: Restrictions) -> None:
        self._context: Final = context
        self._restrictions: Final = restrictions

    def check(self, request: LegRequest) -> None:
        month, firm = request.leg.contract, request.owner.participant
        for number, restriction in self._restrictions.near(request.owner, self._context):
            if not self._context.reaches(restriction, month):
                continue
            self._apply(number, restriction, request)
            bound = self._bound(number, restriction, request.owner, month, request.leg.side)
            if bound is None or not isinstance(restriction, Cap):
                continue
            if restriction.capped is CapKind.NET_POSITION:
                bound.check(firm, request.added_lots, request.added_lots)
            elif request.opens:
                bound.check(firm, request.opened_lots, request.added_lots)

    def check_allowed(self, request: LegRequest, only_suspensions: bool) -> None:
        """All but the caps on positions, which `bounds` gives."""
        for number, restriction in self._restrictions.near(request.owner, self._context):
            is_skipped = not request.added_lots and isinstance(restriction, Cap)
            if is_skipped or (only_suspensions and not isinstance(restriction, Suspend)):
                continue
            if self._context.reaches(restriction, request.leg.contract):
                self._apply(number, restriction, request)

    def bounds(self, owner: Portfolio, month: Contract, side: Side) -> list[PositionBound]:
        found = [
            self._bound(number, restriction, owner, month, side)
            for number, restriction in self._restrictions.near(owner, self._context)
            if self._context.reaches(restriction, month)
        ]
        return [bound for bound in found if bound is not None]

    def _apply(self, number: int, restriction: Restriction, request: LegRequest) -> None:
        context, owner, month = self._context, request.owner, request.leg.contract
        if isinstance(restriction, Suspend):
            firm = owner.participant
            clearers = context.eligibility.participants[firm].clearers
            if restriction.participant == firm:
                raise _restricted(f"participant {firm} is suspended", number, request)
            if restriction.participant == clearers.get(context.market_of[month.product]):
                text = f"{restriction.participant}, which clears for {firm}, is suspended"
                raise _restricted(text, number, request)
        elif isinstance(restriction, BarOrders):
            if context.includes(restriction.party, owner):
                raise _restricted(f"{owner.title()} is barred from trading", number, request)
        elif isinstance(restriction, CloseOnly):
            party, givers = restriction.party, request.givers
            is_within = bool(givers) and all(context.includes(party, each) for each in givers)
            if request.opens and not is_within and context.includes(party, owner):
                raise _restricted(f"{owner.title()} is close-only", number, request)
        elif isinstance(restriction, Cap) and context.includes(restriction.party, owner):
            if restriction.capped is CapKind.ORDER_SIZE and request.lots > restriction.lots:
                text = f"{_title(number, restriction, month)}: requested {request.lots}"
                raise Reject(text, RejectReason.SIZE_LIMIT)
            if restriction.capped is CapKind.VOLUME:
                accounts = self._accounts_under(restriction, owner)
                _check_volume(number, restriction, accounts, request)

    def _bound(
        self, number: int, cap: Restriction, owner: Portfolio, month: Contract, side: Side
    ) -> PositionBound | None:
        if not (isinstance(cap, Cap) and self._context.includes(cap.party, owner)):
            return None
        is_net = cap.capped is CapKind.NET_POSITION
        if not (is_net or cap.capped is CapKind.GROSS_POSITION):
            return None
        accounts = self._accounts_under(cap, owner)
        return PositionBound(_title(number, cap, month), cap.lots, accounts, [month], side, is_net)

    def _accounts_under(self, cap: Cap, owner: Portfolio) -> list[Portfolio]:
        context, party = self._context, cap.party
        if party.participant is None and party.holder is None and party.account is None:
            holder = context.holders.of(owner)[0]
        elif party.holder == context.holders.id_of(owner) and (
            owner.customer or not owner.is_omnibus
        ):
            holder = context.holders.of(owner)[0]
            if holder.kind is not HolderKind.CUSTOMER:
                return context.lots_of(party)
        else:
            return context.lots_of(party)
        if party.account is None:
            rest = Party(party.participant, party.business)
            return [each for each in holder.own_lots() if context.includes(rest, each)]
        account = holder.group.accounts.get(party.account)
        own = [] if account is None else [account.owner("") if holder.is_untagged else account]
        return [each for each in own + holder.named if context.includes(party, each)]


def _restricted(text: str, number: int, request: LegRequest) -> Reject:
    symbol = request.leg.contract.symbol
    return Reject(f"{text} in {symbol} (restriction {number})", RejectReason.RESTRICTED)


def _title(number: int, cap: Cap, month: Contract) -> str:
    return f"{cap.capped} cap of {cap.lots} lots in {month.symbol} (restriction {number})"


def _check_volume(number: int, cap: Cap, accounts: list[Portfolio], request: LegRequest) -> None:
    month, added = request.leg.contract, request.added_lots
    if sum(_volume(accounts, month)) + added <= cap.lots:
        return
    traded, working = _volume(of_firm(accounts, request.owner.participant), month)
    text = f"{_title(number, cap, month)}: traded {traded}, working {working}, requested {added}"
    is_explained = traded + working + added > cap.lots
    raise Reject(text if is_explained else text + ELSEWHERE, RejectReason.RESTRICTED)


def _volume(portfolios: list[Portfolio], month: Contract) -> tuple[int, int]:
    """Traded, and working."""
    traded = working = 0
    for portfolio in portfolios:
        position = portfolio.positions.get(month.symbol)
        if position is not None:
            traded += position.traded_lots
            working += position.working_lots(Side.BUY) + position.working_lots(Side.SELL)
    return traded, working
