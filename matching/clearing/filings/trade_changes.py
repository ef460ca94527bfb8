"""Close-out declarations, and moving lots of a trade to other accounts and other participants."""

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
    check_may_trade,
    check_participant,
    check_solvent,
    open_docket,
)
from matching.clearing.filings.cases import Procedure, conclude, drop, find_case
from matching.clearing.trades import (
    customers_of,
    find_deal,
    held_lots,
    no_such_trade,
    part_of,
    rebook,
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
from matching.model.clearing.records import OPERATOR, Deal, Docket, Origin, Outcome, Part
from matching.model.commands import Lodge
from matching.model.orders import Side
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue

C = TypeVar("C", bound=TradeChange)


class Declaring(Procedure[DeclareCloseOut]):
    def examine(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        docket = open_docket(venue, filing.day)
        check_account(venue, filing.account, filing.participant)
        check_customer(venue, filing.account, filing.customer)
        check_unexpired(venue, docket, filing.symbol)
        case.day, case.symbol = docket.day, filing.symbol
        case.lots = check_count(filing.lots, venue.most_lots)
        long, short = held_lots(venue, docket, filing.account, filing.symbol)
        whose = f"account {filing.account}"
        if filing.customer:  # Untagged lots may be anyone's.
            lots = customers_of(venue, docket, filing.account, filing.symbol)
            own, untagged = lots.get(filing.customer, (0, 0)), lots[""]
            long, short = own[0] + untagged[0], own[1] + untagged[1]
            whose = f"customer {filing.customer} of {whose}"
        if filing.lots > min(long, short):
            raise Reject(
                f"cannot close out {filing.lots} lots of {filing.symbol}: "
                f"{whose} is long {long} and short {short}, "
                f"which leaves {min(long, short)} to offset",
                RejectReason.EXCESSIVE,
            )

    def carry_out(self) -> None:
        filing, docket = self.filing, open_docket(self.venue, self.case.day)
        declared = docket.declared.setdefault(filing.account, [])
        declared.append((filing.symbol, filing.customer, filing.lots))
        portfolio = self.venue.portfolios[filing.account]
        portfolio.declare(filing.symbol, filing.lots, docket is self.house.eve)


class _Moving(Procedure[C]):
    """What the filings on a participant's own side of a trade have in common."""

    rule = ""
    origins: tuple[Origin, ...] = (Origin.EXECUTED,)  # Of the lots that may be moved.

    def examine(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        found = find_deal(venue, filing.trade_id)
        sides = [] if found is None else [at for at in Side if self._own(found[1], at)]
        if found is None or not sides:
            whose = f"participant {filing.participant} has"
            raise no_such_trade(venue, filing.trade_id, whose)
        self.docket, self.deal = found
        if filing.day not in (None, self.docket.day):
            text = f"trade {filing.trade_id} is of trading day {self.docket.day}, not {filing.day}"
            raise Reject(text)
        if self.deal.kind is not TradeKind.ON_BOOK:
            text = f"only an on-book trade can be moved, and this is {self.deal.kind}"
            raise Reject(text, RejectReason.UNAUTHORISED)
        if filing.side not in sides and (filing.side is not None or len(sides) > 1):
            raise Reject(f"name the side: {filing.participant}'s is {' and '.join(sides)}")
        self.side = filing.side or sides[0]

        free = sum(part.lots for part in self.deal.parts(self.side) if self._is_free(part))
        lots = free if filing.lots is None else check_count(filing.lots, venue.most_lots)
        if lots > free or not free:
            held = sum(part.lots for part in self._own(self.deal, self.side))
            raise Reject(
                f"{free} of your {held} lots of trade {filing.trade_id} can be "
                f"moved, not {lots or held}; lots that are offered or taken up stay where they are",
                RejectReason.EXCESSIVE,
            )
        case.day, case.trade_id, case.symbol = self.docket.day, filing.trade_id, self.deal.symbol
        case.rule, case.side, case.lots, case.price = self.rule, self.side, lots, self.deal.price

    def split(self, change: Callable[[Part], Part]) -> list[Part]:
        """The side's parts, with the case's lots changed, earliest part first."""
        parts: list[Part] = []
        left = self.case.lots
        for part in self.deal.parts(self.side):
            lots = min(left, part.lots) if self._is_free(part) else 0
            left -= lots
            if lots < part.lots:
                parts.append(replace(part, lots=part.lots - lots))
            if lots:
                parts.append(change(replace(part, lots=lots)))
        return parts

    def check_arranged(self, kind: Arrangement, principal: str, called: str) -> None:
        agent = self.filing.participant
        arrangement = SetArrangement(kind=kind, agent=agent, principal=principal)
        if arrangement not in self.house.register.arrangements:
            text = f"no {kind} arrangement from {agent} to {called} is approved"
            raise Reject(text, RejectReason.UNAUTHORISED)

    def _own(self, deal: Deal, side: Side) -> list[Part]:
        firm = self.filing.participant
        return [part for part in deal.parts(side) if self.house.firm_of(part.account) == firm]

    def _is_free(self, part: Part) -> bool:
        return (
            self.house.firm_of(part.account) == self.filing.participant
            and self.filing.from_account in (None, part.account)
            and part.origin in self.origins
            and not part.is_offered()
        )


class Correcting(_Moving[CorrectAccount]):
    rule = rule_codes.ACCOUNT_CORRECTION
    origins = tuple(Origin)

    def carry_out(self) -> None:
        to = check_booking(self.venue, self.filing.booking, self.filing.participant)
        _check_standing(self.venue, to, self.deal)
        parts = self.split(
            lambda part: replace(part, account=to.account, effect=to.effect, customer=to.customer)
        )
        rebook(self.venue, self.docket, self.deal, self.side, parts)


class Reassigning(_Moving[ReassignProxy]):
    rule = rule_codes.PROXY_TRADE

    def carry_out(self) -> None:
        venue, to = self.venue, self.filing.booking
        terms = self.house.accounts.get(to.account)
        owner = "" if terms is None else terms.participant
        self.check_arranged(Arrangement.PROXY, owner, f"the owner of account {to.account}")
        check_deadline(venue, self.docket, Deadline.CUTOFF, "reassigning a proxy trade")
        check_booking(venue, to, None)
        _check_standing(venue, to, self.deal)
        self.case.parties.append(self.house.firm_of(to.account))
        parts = self.split(lambda part: replace(part_of(to, part.lots), origin=Origin.PROXY))
        rebook(venue, self.docket, self.deal, self.side, parts)


class GivingUp(_Moving[GiveUp]):
    rule = rule_codes.GIVE_UP
    origins = (Origin.EXECUTED, Origin.PROXY)
    consent_names_account = True

    def examine(self) -> None:
        super().examine()
        venue, case, taker = self.venue, self.case, self.filing.taker
        self.check_arranged(Arrangement.GIVE_UP, taker, taker)
        check_solvent(venue, taker)
        check_deadline(venue, self.docket, Deadline.GIVE_UP, "a give-up")
        case.parties.append(taker)
        case.awaited, case.deadline = [taker], Deadline.TAKE_UP
        case.lapses_ns = self.house.deadline_ns(self.docket, Deadline.TAKE_UP)

    def hold(self) -> None:
        parts = self.split(lambda part: replace(part, case=self.case.number))
        self.deal.parts(self.side)[:] = parts
        self.docket.deals[self.deal.trade_id] = self.deal

    def carry_out(self) -> None:
        venue, case, to = self.venue, self.case, self.case.booking
        assert to is not None
        assert case.side is not None
        docket = open_docket(venue, case.day)
        deal = docket.deals[self.filing.trade_id]
        contract = self.house.specification(deal.symbol)
        check_may_trade(venue, to, contract, case.side, case.lots)
        parts = [
            Part(
                to.account, at.lots, to.effect, to.customer, Origin.TAKEN_UP, at.case, at.booking()
            )
            if at.case == case.number
            else at
            for at in deal.parts(case.side)
        ]
        rebook(venue, docket, deal, case.side, parts)
        self.house.register.undoable[case.number] = case


class Returning(Procedure[ReturnGiveUp]):
    def examine(self) -> None:
        case, filing = self.case, self.filing
        given = find_case(self.venue, filing.case, filing.participant)
        if not isinstance(given.filing, GiveUp) or given.outcome is not Outcome.DONE:
            raise Reject(f"case {filing.case} is not a give-up that has been taken up")
        open_docket(self.venue, given.day)
        case.parties += [party for party in given.parties if party != filing.participant]
        case.day, case.awaited, case.rule = given.day, [OPERATOR], rule_codes.GIVE_UP_RETURN
        case.trade_id, case.symbol, case.side = given.trade_id, given.symbol, given.side
        case.lots, case.price = given.lots, given.price

    def carry_out(self) -> None:
        venue, given = self.venue, find_case(self.venue, self.filing.case)
        assert given.trade_id is not None
        assert given.side is not None
        docket = open_docket(venue, given.day)
        deal = docket.deals[given.trade_id]
        check_solvent(venue, given.filing.participant)
        parts = [
            part_of(at.giver, at.lots) if at.case == given.number and at.giver else at
            for at in deal.parts(given.side)
        ]
        rebook(venue, docket, deal, given.side, parts)
        conclude(venue, given, Outcome.UNDONE, f"returned to the giver by case {self.case.number}")


def set_arrangement(venue: Venue, directive: SetArrangement, _: Lodge) -> None:
    if check_participant(venue, directive.agent) == check_participant(venue, directive.principal):
        raise Reject("an arrangement is between two participants")
    register, arrangement = venue.house.register, replace(directive, approved=True)
    register.arrangements = [at for at in register.arrangements if at != arrangement]
    if directive.approved:
        register.arrangements.append(arrangement)


def cancel_deal(venue: Venue, docket: Docket, deal: Deal) -> None:
    """Void it, and end whatever cases rest on it."""
    register, remark = venue.house.register, f"trade {deal.trade_id} was cancelled"
    for case in [at for at in register.pending.values() if at.trade_id == deal.trade_id]:
        drop(venue, case, Outcome.REJECTED, remark)
    for case in [at for at in register.undoable.values() if at.trade_id == deal.trade_id]:
        conclude(venue, case, Outcome.UNDONE, remark)
    void(venue, docket, deal)


def _check_standing(venue: Venue, booking: Booking, deal: Deal) -> None:
    """No position limit applies: the trade was this account's all along."""
    contract, portfolio = venue.house.specification(deal.symbol), venue.portfolios[booking.account]
    check_solvent(venue, portfolio.participant, contract.market)
    try:
        venue.compliance.roster.standing.check_participant(portfolio, contract.product.code, False)
    except Reject as reject:
        raise Reject(reject.text, RejectReason.UNAUTHORISED, portfolio.participant) from None
