"""Close-out declarations, and moving lots of a trade to other accounts and other participants."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import (
    check_account,
    check_booking,
    check_count,
    check_customer,
    check_deadline,
    check_participant,
    check_solvent,
    open_clearing_day,
)
from matching.clearing.filings.cases import Procedure, check_at_most, conclude, drop, find_case
from matching.clearing.filings.gate import Move, check_moves
from matching.clearing.filings.old_checks import OldCheck
from matching.clearing.trades import (
    ALLOCATION_WORK,
    allocation_of,
    customers_of,
    find_cleared_trade,
    held_lots,
    merged,
    no_such_trade,
    rebook,
    total_lots,
    void,
)
from matching.clearing.unwinding import check_unexpired
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import Arrangement, Deadline, SetArrangement
from matching.model.clearing.filings import (
    Booking,
    CorrectAccount,
    DeclareCloseOut,
    GiveUp,
    ReassignProxy,
    ReturnGiveUp,
    TradeChange,
)
from matching.model.clearing.records import (
    OPERATOR,
    Allocation,
    Case,
    ClearedTrade,
    ClearingDay,
    Origin,
    Outcome,
)
from matching.model.commands import SubmitClearingRequest
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue

MOST_ALLOCATIONS = 200  # Of one side of a trade, since each change reports them all.
MOST_CASES_A_TRADE = 4 * MOST_ALLOCATIONS  # A give-up and a return for each, on both sides.

C = TypeVar("C", bound=TradeChange)


class CloseOutProcedure(Procedure[DeclareCloseOut]):
    def validate(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        clearing_day = open_clearing_day(venue, filing.day)
        check_account(venue, filing.account, filing.participant)
        check_customer(venue, filing.account, filing.customer)
        check_unexpired(venue, clearing_day, filing.symbol)
        case.day, case.symbol = clearing_day.day, filing.symbol
        case.lots = check_count(filing.lots, venue.most_lots)
        long, short = held_lots(venue, clearing_day, filing.account, filing.symbol)
        portfolio = venue.portfolios[filing.account]
        owner = portfolio.owner(filing.customer)
        whose = owner.title()
        if owner is not portfolio:
            long, short = owner.held(filing.symbol, clearing_day is self.house.previous_day)
            whose += "" if filing.customer else ", without its named customers,"
        elif filing.customer:  # In a pooled account, untagged lots may be anyone's.
            lots = customers_of(venue, clearing_day, filing.account, filing.symbol)
            own, untagged = lots.get(filing.customer, (0, 0)), lots[""]
            long, short = own[0] + untagged[0], own[1] + untagged[1]
        if filing.lots > min(long, short):
            raise Reject(
                f"cannot close out {filing.lots} lots of {filing.symbol}: "
                f"{whose} is long {long} and short {short}, "
                f"which leaves {min(long, short)} to offset",
                RejectReason.EXCESSIVE,
            )
        # It is as if that many of the lots bought had been flagged as closing.
        moves = [
            Move(Booking(filing.account, effect, filing.customer), Side.BUY, sign * filing.lots)
            for effect, sign in ((PositionEffect.OPEN, -1), (PositionEffect.CLOSE, 1))
        ]
        check_moves(venue, clearing_day, self.house.specification(filing.symbol), moves)

    def carry_out(self) -> None:
        filing, clearing_day = self.filing, open_clearing_day(self.venue, self.case.day)
        declared = clearing_day.declared.setdefault(filing.account, [])
        declared.append((filing.symbol, filing.customer, filing.lots))
        portfolio = self.venue.portfolios[filing.account]
        is_previous = clearing_day is self.house.previous_day
        self.venue.note_move(portfolio, filing.customer, filing.symbol)
        portfolio.move(filing.symbol, filing.customer, 0, 0, filing.lots, is_previous)
        self.venue.rework_pooled_lots(portfolio, filing.symbol)


class _TradeChangeProcedure(Procedure[C]):
    """What the filings on a participant's own side of a trade have in common."""

    rule = ""
    origins: tuple[Origin, ...] = (Origin.EXECUTED,)  # Of the lots that may be moved.

    def validate(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        found = find_cleared_trade(venue, filing.trade_id)
        sides = [] if found is None else [side for side in Side if self._own(found[1], side)]
        if found is None or not sides:
            whose = f"participant {filing.participant} has"
            raise no_such_trade(venue, filing.trade_id, whose)
        self.clearing_day, self.cleared = found
        if filing.day not in (None, self.clearing_day.day):
            day = self.clearing_day.day
            raise Reject(f"trade {filing.trade_id} is of trading day {day}, not {filing.day}")
        if self.cleared.kind is not TradeKind.ON_BOOK:
            text = f"only an on-book trade can be moved, and this is {self.cleared.kind}"
            raise Reject(text, RejectReason.UNAUTHORISED)
        if filing.side not in sides and (filing.side is not None or len(sides) > 1):
            raise Reject(f"name the side: {filing.participant}'s is {' and '.join(sides)}")
        self.side = filing.side or sides[0]

        free = total_lots(filter(self._is_free, self.cleared.allocations(self.side)))
        lots = free if filing.lots is None else check_count(filing.lots, venue.most_lots)
        if lots > free or not free:
            held = total_lots(self._own(self.cleared, self.side))
            raise Reject(
                f"{free} of your {held} lots of trade {filing.trade_id} can be "
                f"moved, not {lots or held}; lots that are offered or taken up stay where they are",
                RejectReason.EXCESSIVE,
            )
        case.day, case.trade_id = self.clearing_day.day, filing.trade_id
        case.symbol, case.price = self.cleared.symbol, self.cleared.price
        case.rule, case.side, case.lots = self.rule, self.side, lots

    def split(self, change: Callable[[Allocation], Allocation]) -> list[Allocation]:
        """The side's allocations, with the case's lots changed, earliest first."""
        allocations: list[Allocation] = []
        left = self.case.lots
        for allocation in self.cleared.allocations(self.side):
            lots = min(left, allocation.lots) if self._is_free(allocation) else 0
            left -= lots
            if lots < allocation.lots:
                allocations.append(replace(allocation, lots=allocation.lots - lots))
            if lots:
                allocations.append(change(replace(allocation, lots=lots)))
        if len(allocations) > max(MOST_ALLOCATIONS, len(self.cleared.allocations(self.side))):
            whose, what = f"trade {self.cleared.trade_id}", "allocations on a side"
            check_at_most(self.venue, len(merged(allocations)), MOST_ALLOCATIONS, whose, what)
        return allocations

    def move_to(self, to: Booking, allocations: list[Allocation]) -> None:
        venue, day, cleared, side = self.venue, self.clearing_day, self.cleared, self.side
        _check_rebooking(venue, day, cleared, side, allocations, (to, OldCheck.ELIGIBLE))
        rebook(venue, day, cleared, side, allocations)

    def check_arranged(self, kind: Arrangement, principal: str, called: str) -> None:
        agent = self.filing.participant
        arrangement = SetArrangement(kind=kind, agent=agent, principal=principal)
        if arrangement not in self.house.state.arrangements:
            text = f"no {kind} arrangement from {agent} to {called} is approved"
            raise Reject(text, RejectReason.UNAUTHORISED)

    def _own(self, cleared: ClearedTrade, side: Side) -> list[Allocation]:
        return list(filter(self._is_own, cleared.allocations(side)))

    def _is_own(self, allocation: Allocation) -> bool:
        return self.house.firm_of(allocation.account) == self.filing.participant

    def _is_free(self, allocation: Allocation) -> bool:
        return (
            self._is_own(allocation)
            and self.filing.from_account in (None, allocation.account)
            and allocation.origin in self.origins
            and not allocation.is_offered()
        )


class AccountCorrectionProcedure(_TradeChangeProcedure[CorrectAccount]):
    rule = rule_codes.ACCOUNT_CORRECTION
    origins = tuple(Origin)

    def carry_out(self) -> None:
        to = check_booking(self.venue, self.filing.booking, self.filing.participant)
        allocations = self.split(
            lambda moved: replace(moved, account=to.account, effect=to.effect, customer=to.customer)
        )
        self.move_to(to, allocations)


class ProxyProcedure(_TradeChangeProcedure[ReassignProxy]):
    rule = rule_codes.PROXY_TRADE

    def carry_out(self) -> None:
        venue, to = self.venue, self.filing.booking
        terms = self.house.accounts.get(to.account)
        owner = "" if terms is None else terms.participant
        self.check_arranged(Arrangement.PROXY, owner, f"the owner of account {to.account}")
        check_deadline(venue, self.clearing_day, Deadline.CUTOFF, "reassigning a proxy trade")
        check_booking(venue, to, None)
        self.case.parties.append(self.house.firm_of(to.account))
        proxied = replace(allocation_of(to, 0), origin=Origin.PROXY)
        allocations = self.split(lambda moved: replace(proxied, lots=moved.lots))
        self.move_to(to, allocations)


class GiveUpProcedure(_TradeChangeProcedure[GiveUp]):
    rule = rule_codes.GIVE_UP
    origins = (Origin.EXECUTED, Origin.PROXY)
    consent_names_account = True

    def validate(self) -> None:
        super().validate()
        venue, case, taker = self.venue, self.case, self.filing.taker
        self.check_arranged(Arrangement.GIVE_UP, taker, taker)
        check_solvent(venue, taker)
        check_deadline(venue, self.clearing_day, Deadline.GIVE_UP, "a give-up")
        kept = self.split(lambda offered: replace(offered, lots=0))
        _check_rebooking(venue, self.clearing_day, self.cleared, self.side, kept)
        case.parties.append(taker)
        case.awaited, case.deadline = [taker], Deadline.TAKE_UP
        case.lapses_ns = self.house.deadline_ns(self.clearing_day, Deadline.TAKE_UP)

    def hold(self) -> None:
        allocations = self.split(lambda allocation: replace(allocation, case=self.case.number))
        self.cleared.allocations(self.side)[:] = allocations
        self.clearing_day.keep(self.cleared)

    def carry_out(self) -> None:
        venue, case, to = self.venue, self.case, self.case.booking
        assert to is not None
        assert case.side is not None
        clearing_day = open_clearing_day(venue, case.day)
        cleared = clearing_day.cleared_trades[self.filing.trade_id]
        taken = Allocation(to.account, 0, to.effect, to.customer, Origin.TAKEN_UP, case.number)
        allocations = [
            replace(taken, lots=old.lots, giver=old.booking()) if old.case == case.number else old
            for old in cleared.allocations(case.side)
        ]
        _check_rebooking(
            venue, clearing_day, cleared, case.side, allocations, (to, OldCheck.AS_ORDER)
        )
        rebook(venue, clearing_day, cleared, case.side, allocations)
        self.is_undoable = True


class GiveUpReturnProcedure(Procedure[ReturnGiveUp]):
    def validate(self) -> None:
        case, filing = self.case, self.filing
        given = find_case(self.venue, filing.case, filing.participant)
        if not isinstance(given.filing, GiveUp) or given.outcome is not Outcome.DONE:
            raise Reject(f"case {filing.case} is not a give-up that has been taken up")
        open_clearing_day(self.venue, given.day)
        pending = len(self.house.state.cases.by_trade.of(given.trade_id)) + 1
        check_at_most(
            self.venue, pending, MOST_CASES_A_TRADE, f"trade {given.trade_id}", "open cases"
        )
        case.parties += [party for party in given.parties if party != filing.participant]
        case.day, case.awaited, case.rule = given.day, [OPERATOR], rule_codes.GIVE_UP_RETURN
        case.trade_id, case.symbol, case.side = given.trade_id, given.symbol, given.side
        case.lots, case.price = given.lots, given.price
        _check_rebooking(self.venue, *self._rebooking(given))

    def carry_out(self) -> None:
        venue, given = self.venue, find_case(self.venue, self.filing.case)
        rebooking = self._rebooking(given)
        check_solvent(venue, given.filing.participant)
        _check_rebooking(venue, *rebooking)
        rebook(venue, *rebooking)
        conclude(venue, given, Outcome.UNDONE, f"returned to the giver by case {self.case.number}")

    def _rebooking(self, given: Case) -> tuple[ClearingDay, ClearedTrade, Side, list[Allocation]]:
        assert given.trade_id is not None
        assert given.side is not None
        clearing_day = open_clearing_day(self.venue, given.day)
        cleared = clearing_day.cleared_trades[given.trade_id]
        allocations = [
            allocation_of(old.giver, old.lots) if old.case == given.number and old.giver else old
            for old in cleared.allocations(given.side)
        ]
        return clearing_day, cleared, given.side, allocations


def set_arrangement(venue: Venue, request: SetArrangement, _: SubmitClearingRequest) -> None:
    if check_participant(venue, request.agent) == check_participant(venue, request.principal):
        raise Reject("an arrangement is between two participants")
    state, arrangement = venue.house.state, replace(request, approved=True)
    state.arrangements = [other for other in state.arrangements if other != arrangement]
    if request.approved:
        state.arrangements.append(arrangement)


def cancel_trade(venue: Venue, clearing_day: ClearingDay, cleared: ClearedTrade) -> None:
    """Void it, and end whatever cases rest on it."""
    state, remark = venue.house.state, f"trade {cleared.trade_id} was cancelled"
    numbers = sorted(state.cases.by_trade.of(cleared.trade_id))
    for case in [state.pending[number] for number in numbers if number in state.pending]:
        drop(venue, case, Outcome.REJECTED, remark)
    for case in [state.undoable[number] for number in state.cases.by_trade.of(cleared.trade_id)]:
        conclude(venue, case, Outcome.UNDONE, remark)
    void(venue, clearing_day, cleared)


def _check_rebooking(
    venue: Venue,
    day: ClearingDay,
    cleared: ClearedTrade,
    side: Side,
    new: list[Allocation],
    old_check: tuple[Booking, OldCheck] | None = None,
) -> None:
    """Before `new` replaces the allocations of that side."""
    venue.work.add(len(new) * ALLOCATION_WORK)
    changes: Counter[Booking] = Counter()
    for sign, allocations in ((-1, cleared.allocations(side)), (1, new)):
        for allocation in allocations:
            changes[allocation.booking()] += sign * allocation.lots
    moves = []
    for booking, lots in changes.items():
        old = old_check[1] if old_check is not None and old_check[0] == booking else OldCheck.NONE
        # As on an order, an account that nets takes no notice of the flag.
        is_ignored = venue.portfolios[booking.account].nets
        effect = PositionEffect.OPEN if is_ignored else booking.effect
        if lots or old:
            moves.append(Move(replace(booking, effect=effect), side, lots, old))
    check_moves(venue, day, venue.house.specification(cleared.symbol), moves)
