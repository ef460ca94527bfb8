"""The one check on lots that a request would move to or from an account.

The moves are tried on the positions and undone, so it is their net effect that is judged. Taking
a closing trade away opens a position; moving lots within one holder uses no more of its limit.
"""

from dataclasses import dataclass

from matching.accounts.position import Position
from matching.accounts.positions import Portfolio
from matching.accounts.specification import Specification
from matching.base.old_decisions import FILINGS_SKIP_LIMITS
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY
from matching.clearing.checks import check_solvent
from matching.clearing.filings.old_checks import OldCheck, check_as_before
from matching.model.clearing.filings import Booking
from matching.model.clearing.records import ClearingDay
from matching.model.orders import OrderLeg, PositionEffect, Side, opposite
from matching.risk.position_limits import cannot_close, direction
from matching.risk.restriction_checks import LegRequest
from matching.state import Venue

MOVE_WORK = 30 * ENTRY


@dataclass(frozen=True)
class Move:
    """Lots of one side of a trade that an account gains or, below zero, loses."""

    booking: Booking
    side: Side
    lots: int
    old_checks: OldCheck = OldCheck.NONE
    is_trade: bool = True  # If not, they are a position that ends, and no cap on trading counts it.
    is_forced: bool = False  # A liquidation or a porting, which no limit or bar on the owner stops.


@dataclass(frozen=True)
class _OwnerLots:
    """An owner's position, as far as the checks compare it."""

    held: dict[Side, int]  # By the side that opens.
    held_that_day: dict[Side, int]
    unmatched: int


def check_moves(venue: Venue, day: ClearingDay, contract: Specification, moves: list[Move]) -> None:
    if venue.keeps(FILINGS_SKIP_LIMITS):
        for move in moves:
            check_as_before(venue, move.old_checks, contract, move.booking, move.side, move.lots)
        return
    venue.work.add(len(moves) * MOVE_WORK)
    for move in moves:
        venue.portfolios[move.booking.account].check_not_reserved()
    by_owner: dict[Portfolio, list[Move]] = {}
    for move in moves:
        owner = venue.portfolios[move.booking.account].add_owner(move.booking.customer)
        by_owner.setdefault(owner, []).append(move)
    accounts = [venue.portfolios[owner.id] for owner in by_owner]
    new = [each for each in [*by_owner, *accounts] if contract.symbol not in each.positions]
    try:
        _try_moves(venue, contract, by_owner, day is venue.house.previous_day)
    finally:  # A position or a customer that was made for the trial goes with it.
        for portfolio in new:
            portfolio.positions.pop(contract.symbol, None)
        for owner, account in zip(by_owner, accounts, strict=True):
            account.forget_if_empty(owner.customer)


def _try_moves(
    venue: Venue, contract: Specification, by_owner: dict[Portfolio, list[Move]], is_previous: bool
) -> None:
    symbol, moves = contract.symbol, [move for own in by_owner.values() for move in own]
    bounds = {
        owner: [
            bound
            for side in Side
            for bound in venue.compliance.bounds(owner, contract.contract, side)
            if not own[0].is_forced
        ]
        for owner, own in by_owner.items()
    }
    before = {owner: _lots_of(owner, symbol, is_previous) for owner in by_owner}
    _book(venue, symbol, moves, 1, is_previous)
    after = {owner: _lots_of(owner, symbol, is_previous) for owner in by_owner}
    used_after = {bound: bound.used_lots() for own in bounds.values() for bound in own}
    _book(venue, symbol, moves, -1, is_previous)

    # Whoever gains comes first, so that a limit that both count towards is told to its firm.
    for owner in sorted(by_owner, key=lambda owner: not _grown(before[owner], after[owner])):
        try:
            _check_held(owner, symbol, by_owner[owner], before[owner], after[owner])
            givers = _givers(venue, owner, before, after)
            _check_allowed(
                venue, owner, contract, by_owner[owner], before[owner], after[owner], givers
            )
            for bound in bounds[owner]:
                more_lots = used_after[bound] - bound.used_lots()
                if more_lots > 0:
                    bound.check(owner.participant, more_lots, more_lots)
        except Reject as reject:
            is_figure = reject.reason.endswith(("_limit", "_close"))
            reason = RejectReason.EXCESSIVE if is_figure else RejectReason.UNAUTHORISED
            raise Reject(reject.text, reason, owner.participant) from None
    for owner in by_owner:
        venue.compliance.limits.release(owner)


def _book(venue: Venue, symbol: str, moves: list[Move], sign: int, is_previous: bool) -> None:
    for move in moves:
        to, lots = move.booking, sign * move.lots
        portfolio = venue.portfolios[to.account]
        portfolio.book(symbol, to.customer, move.side, to.effect, lots, is_previous)


def _lots_of(owner: Portfolio, symbol: str, is_previous: bool) -> _OwnerLots:
    position = owner.positions.get(symbol) or Position()
    both = min(position.previous_long, position.previous_short)
    unmatched = position.unmatched_lots() + max(position.previous_flagged - both, 0)
    held, that_day = [
        dict(zip(Side, owner.held(symbol, previous), strict=True))
        for previous in (False, is_previous)
    ]
    return _OwnerLots(held, that_day, unmatched)


def _grown(before: _OwnerLots, after: _OwnerLots) -> list[Side]:
    return [side for side in Side if after.held[side] > before.held[side]]


def _givers(
    venue: Venue,
    owner: Portfolio,
    before: dict[Portfolio, _OwnerLots],
    after: dict[Portfolio, _OwnerLots],
) -> list[Portfolio]:
    """The other owners of its holder at its firm, if together with them it has not grown."""
    id_of = venue.compliance.context.holders.id_of
    same = [
        each
        for each in before
        if each.participant == owner.participant and id_of(each) == id_of(owner)
    ]
    for side in Side:
        now = sum(after[each].held[side] - before[each].held[side] for each in same)
        then = sum(
            after[each].held_that_day[side] - before[each].held_that_day[side] for each in same
        )
        if now > 0 or then > 0:
            return []
    return [each for each in same if each is not owner]


def _check_held(
    owner: Portfolio, symbol: str, moves: list[Move], before: _OwnerLots, after: _OwnerLots
) -> None:
    """A close must find lots that are its owner's, and nothing may take those promised."""
    position = owner.positions.get(symbol) or Position()
    for move in moves:
        side, held_side = move.side, opposite(move.side)
        if move.lots < 0 or move.booking.effect is not PositionEffect.CLOSE:
            continue
        opens = after.unmatched > before.unmatched
        if owner.nets:
            opens = side in _grown(before, after)
            opens = opens or after.held_that_day[side] > before.held_that_day[side]
        # A new close gives way to those that rest. They give way to a change of what is booked.
        held, is_new = position.closed_by(side), all(other.lots > 0 for other in moves)
        spoken_for = held.promised_lots + held.closing_lots
        if opens or (is_new and after.held[held_side] < spoken_for):
            raise cannot_close(owner, symbol, side, move.lots)
    for side in Side:
        promised = position.opened_by(side).promised_lots
        if after.held[side] < min(promised, before.held[side]):
            raise Reject(
                f"{owner.title()} has promised {promised} lots of {symbol} to delivery, and this "
                f"would leave it {direction(side)} {after.held[side]}",
                RejectReason.NOTHING_TO_CLOSE,
            )


def _check_allowed(
    venue: Venue,
    owner: Portfolio,
    contract: Specification,
    moves: list[Move],
    before: _OwnerLots,
    after: _OwnerLots,
    givers: list[Portfolio],
) -> None:
    last = moves[-1]
    opens = bool(_grown(before, after)) or any(
        after.held_that_day[side] > before.held_that_day[side] for side in Side
    )
    if opens or not last.is_forced:
        check_solvent(venue, owner.participant, contract.market)
    added = max(sum(move.lots for move in moves if move.is_trade and not move.is_forced), 0)
    leg = OrderLeg(contract.contract, last.side, last.booking.effect)
    request = LegRequest(owner, leg, added, added, 0, opens)
    request.givers = givers
    venue.compliance.check_move(request, last.is_forced)
