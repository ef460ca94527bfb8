"""Trades made outside the book (ODEX Art. 23 to 32, 90 and 165)."""

from collections.abc import Collection

from matching.accounts.specification import Specification
from matching.base.old_decisions import (
    CASH_OFFSET_KEEPS_PRICE,
    CLOSED_BOOK_HIDES_HALT,
    SPECIAL_TRADE_KEEPS_PRICE,
)
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY
from matching.clearing.checks import (
    check_account,
    check_booking,
    check_contract,
    check_count,
    check_deadline,
    check_in_time,
    check_price,
    check_solvent,
    check_trading,
    open_clearing_day,
)
from matching.clearing.filings.cases import Procedure, conclude, drop
from matching.clearing.filings.gate import Move, check_moves
from matching.clearing.filings.hours import (
    RULES,
    cash_offset_deadline_ns,
    check_not_suspended,
    check_windows,
    current_clearing_day,
    has_closed,
    last_day_for,
    rule_for,
)
from matching.clearing.filings.loss_limits import check_stop_loss
from matching.clearing.filings.old_checks import OldCheck
from matching.clearing.filings.special_trades import first_price_since
from matching.clearing.filings.trade_changes import cancel_trade
from matching.clearing.trades import allocation_of, book_trade, held_lots
from matching.model.clearing.directives import Deadline
from matching.model.clearing.filings import Booking, OffBookTrade
from matching.model.clearing.records import OPERATOR, Case, ClearingDay, Outcome
from matching.model.events import CaseChanged, PhaseCause
from matching.model.orders import PositionEffect, Side, opposite
from matching.rulebook.clearing_terms import OffBookRule, TradeKind
from matching.rulebook.schedule import Phase

MOST_PENDING = (
    1000  # For each participant, since its counterparty's filings are compared with them.
)
NEED_NO_APPROVAL = (TradeKind.OFF_AUCTION, TradeKind.STOP_LOSS)
AFTER_THE_LAST_CLOSE = (TradeKind.ODD_LOT, TradeKind.TRADE_OUT)
CROSSES = (TradeKind.STOP_LOSS, TradeKind.SPECIAL)
# The filer's side of these can only close, whatever it is flagged.
CLOSING = (TradeKind.STOP_LOSS, TradeKind.TRADE_OUT, TradeKind.CASH_OFFSET, TradeKind.LIQUIDATION)


class OffBookProcedure(Procedure[OffBookTrade]):
    def validate(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        contract, rule = self._terms()
        clearing_day = current_clearing_day(venue, filing.day)
        case.day, case.rule = clearing_day.day, RULES[filing.kind]
        case.symbol, case.side = filing.symbol, filing.side
        case.lots = check_count(filing.lots, venue.most_lots)
        check_trading(venue, filing.symbol, clearing_day.day)
        self._check_hours(clearing_day, contract, rule)
        self._check_parties(contract)
        case.price = self._price(clearing_day, contract)
        if filing.kind is TradeKind.ODD_LOT:
            self._check_odd(clearing_day, contract)
        self._check_sides(clearing_day, contract, rule)
        if filing.kind not in NEED_NO_APPROVAL:
            case.awaited.append(OPERATOR)

    def counterpart(self) -> tuple[Case, Booking] | None:
        ours, filing, state = self.case, self.filing, self.house.state
        if not ours.awaited:
            return None
        terms = (filing.counterparty, filing.participant, ours.symbol, ours.lots)
        for case in self._in_time(state.cases.off_book_by_terms.of(terms)):
            theirs = case.filing
            assert isinstance(theirs, OffBookTrade)
            if (
                filing.participant in case.awaited
                and (theirs.kind, theirs.cash_day) == (filing.kind, filing.cash_day)
                and case.side is not ours.side
                and (self.outlives_its_day() or (case.day, case.price) == (ours.day, ours.price))
            ):
                return case, filing.booking
        own = state.cases.off_book_by_filer.of(filing.participant)
        if len(own) >= MOST_PENDING and len(self._in_time(own)) >= MOST_PENDING:
            text = f"{filing.participant} is at the limit of {MOST_PENDING} pending off-book trades"
            raise Reject(text, RejectReason.EXCESSIVE)
        return None

    def take_consent(self, participant: str, booking: Booking | None) -> None:
        contract, rule = self._terms()
        clearing_day = self._clearing_day()
        self._check_hours(clearing_day, contract, rule)
        self.case.day, self.case.booking = clearing_day.day, self._other(booking, participant)
        self._check_sides(clearing_day, contract, rule)

    def carry_out(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        contract, rule = self._terms()
        clearing_day = self._clearing_day()
        check_trading(venue, filing.symbol, clearing_day.day)
        self._check_sides(clearing_day, contract, rule)
        if filing.kind is TradeKind.CASH_OFFSET:  # Its day's price may have been fixed since.
            case.price = self._cash_price(clearing_day, contract)
        follows_book = filing.kind is TradeKind.SPECIAL and not venue.keeps(
            SPECIAL_TRADE_KEEPS_PRICE
        )
        since_ns = filing.order_received_ns if follows_book else None
        if since_ns is not None:
            case.price = self._first_price_since(clearing_day, since_ns)
        assert case.booking is not None
        kind, side, lots = filing.kind, filing.side, case.lots
        ours, theirs = [allocation_of(self._own(), lots)], [allocation_of(case.booking, lots)]
        cleared = book_trade(venue, clearing_day, kind, case.symbol, case.price, side, ours, theirs)
        case.trade_id, cleared.order_received_ns = cleared.trade_id, since_ns
        if filing.kind is TradeKind.CASH_OFFSET and clearing_day.day == case.day:
            self.is_undoable = True

    def outlives_its_day(self) -> bool:
        return self.filing.kind is TradeKind.CASH_OFFSET

    def withdraw(self, participant: str) -> None:
        """Once a cash-market offset's filings have matched, it takes both sides to cancel it."""
        venue, case = self.venue, self.case
        if self.filing.kind is not TradeKind.CASH_OFFSET or case.booking is None:
            super().withdraw(participant)
            return
        clearing_day = self.house.clearing_day(case.day) or ClearingDay(case.day)
        check_deadline(venue, clearing_day, Deadline.CUTOFF, "cancelling a matched offset")
        case.cancellers = sorted({*case.cancellers, participant})
        if case.cancellers != sorted(case.parties):
            venue.sink.emit(CaseChanged(case))
        elif case.trade_id is None:
            drop(venue, case, Outcome.WITHDRAWN)
        else:
            conclude(venue, case, Outcome.UNDONE, "cancelled jointly")
            cancel_trade(venue, clearing_day, clearing_day.cleared_trades[case.trade_id])

    def _in_time(self, numbers: Collection[int]) -> list[Case]:
        """Those of the pending cases that can still be answered, earliest first."""
        self.venue.work.add(len(numbers) * ENTRY // 2)
        cases = [self.house.state.pending[number] for number in sorted(numbers)]
        return [case for case in cases if not case.is_overdue(self.case.filed_ns)]

    def _terms(self) -> tuple[Specification, OffBookRule]:
        kind, contract = self.filing.kind, check_contract(self.venue, self.filing.symbol)
        rule = rule_for(contract, kind)
        if rule is None:
            text = f"the rulebook has no {kind} trades in {contract.product.code}"
            raise Reject(text, RejectReason.UNAUTHORISED)
        check_not_suspended(self.venue, kind, contract)
        return contract, rule

    def _clearing_day(self) -> ClearingDay:
        return open_clearing_day(self.venue, None if self.outlives_its_day() else self.case.day)

    def _own(self) -> Booking:
        booking = self.filing.booking
        if self.filing.kind in CLOSING:
            return Booking(booking.account, PositionEffect.CLOSE, booking.customer)
        return booking

    def _other(self, booking: Booking | None, participant: str) -> Booking:
        booking = check_booking(self.venue, booking, participant)
        if self.filing.kind is TradeKind.CASH_OFFSET:
            return Booking(booking.account, PositionEffect.CLOSE, booking.customer)
        return booking

    def _check_hours(
        self, clearing_day: ClearingDay, contract: Specification, rule: OffBookRule
    ) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        what = f"filing {filing.kind} trades"
        check_windows(venue, rule)
        if filing.kind is TradeKind.CASH_OFFSET:
            today = venue.house.current_date()
            if filing.cash_day is None or not contract.listed.first_day <= filing.cash_day <= today:
                raise Reject(f"give the cash trade's date, {contract.listed.first_day} to {today}")
            deadline_ns = cash_offset_deadline_ns(venue, contract, rule, filing.cash_day)
            case.lapses_ns = check_in_time(venue, deadline_ns, what)
            return
        case.lapses_ns = check_deadline(venue, clearing_day, Deadline.CUTOFF, what)
        case.deadline = Deadline.CUTOFF
        is_over = clearing_day.day == contract.last_day and has_closed(venue, clearing_day)
        if filing.kind in AFTER_THE_LAST_CLOSE and not is_over:
            raise Reject(f"{what} opens at the close of {contract.last_day}", RejectReason.LATE)
        book = venue.books.get(filing.symbol)
        if filing.kind is not TradeKind.OFF_AUCTION or book is None:
            return
        # The dynamic breaker stops only the book (OSE I-7(2)).
        is_halted = (
            book.phase is Phase.HALTED and book.phase_cause is not PhaseCause.DYNAMIC_BREAKER
        )
        if not venue.keeps(CLOSED_BOOK_HIDES_HALT):
            is_halted |= venue.is_held(venue.product_states[contract.product.code], book)
        if is_halted:
            raise Reject(f"{filing.symbol} is halted", RejectReason.LATE)

    def _check_parties(self, contract: Specification) -> None:
        venue, filing, case, firm = self.venue, self.filing, self.case, self.filing.participant
        account = filing.booking.account
        terms = self.house.accounts.get(account)
        owner = firm if terms is None else terms.participant
        is_for_client = filing.kind is TradeKind.LIQUIDATION
        if is_for_client and owner != firm and self.house.clearer(owner, contract.market) == firm:
            case.parties.append(owner)
        else:
            check_account(venue, account, firm)
            if (is_for_client or filing.kind in CROSSES) and venue.portfolios[account].is_house:
                text = f"a {filing.kind} trade is for a client, not house {account}"
                raise Reject(text, RejectReason.UNAUTHORISED)
        check_booking(venue, filing.booking, None)

        if filing.counterparty is not None and filing.counterparty != firm:
            if filing.kind in CROSSES:
                text = f"both sides of a {filing.kind} trade are the broker's own"
                raise Reject(text, RejectReason.UNAUTHORISED)
            if filing.other is not None:
                text = f"{filing.counterparty} names its own account; leave the other side out"
                raise Reject(text, RejectReason.UNAUTHORISED)
            case.awaited.append(check_solvent(venue, filing.counterparty))
            case.parties = list(dict.fromkeys([*case.parties, filing.counterparty]))
        elif filing.other is None:
            text = "name the counterparty or, for a cross, the other side's account"
            raise Reject(text, RejectReason.UNKNOWN_PARTY)
        else:
            case.booking = self._other(filing.other, firm)
            if (filing.other.account, filing.other.customer) == (account, filing.booking.customer):
                raise Reject(f"both sides are account {account}")

    def _check_sides(
        self, clearing_day: ClearingDay, contract: Specification, rule: OffBookRule
    ) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        moves = []
        for side, booking in ((filing.side, self._own()), (opposite(filing.side), case.booking)):
            if booking is None:
                continue
            check_booking(venue, booking, None)
            last_day = last_day_for(venue, contract, rule, booking.effect)
            if clearing_day.day > last_day:
                what = f"{booking.effect} {case.symbol} by {filing.kind}"
                raise Reject(f"too late: the last day to {what} was {last_day}", RejectReason.LATE)
            # A client is liquidated just when it may not trade for itself.
            is_forced = filing.kind is TradeKind.LIQUIDATION and side is filing.side
            old = OldCheck.NONE if is_forced else OldCheck.AS_ORDER
            if booking.effect is PositionEffect.CLOSE:
                old |= OldCheck.HELD
            moves.append(Move(booking, side, case.lots, old, is_forced=is_forced))
        check_moves(venue, clearing_day, contract, moves)
        if filing.kind is TradeKind.STOP_LOSS:
            check_stop_loss(venue, filing, contract)

    def _price(self, clearing_day: ClearingDay, contract: Specification) -> int | None:
        venue, filing = self.venue, self.filing
        today = venue.settlement.price(clearing_day.day, contract.contract)
        if filing.kind is TradeKind.ODD_LOT:
            self._check_fixed(contract, today)
            return None
        if filing.kind is TradeKind.CASH_OFFSET:
            earlier = self._cash_price(clearing_day, contract)
            current = self._check_fixed(contract, earlier or today)
            return current if venue.keeps(CASH_OFFSET_KEEPS_PRICE) else earlier
        if filing.kind is TradeKind.SPECIAL and filing.order_received_ns is not None:
            first_price = self._first_price_since(clearing_day, filing.order_received_ns)
            return self._check_fixed(contract, first_price)
        price = check_price(contract, filing.price)
        limits = self._limits(clearing_day, contract)
        if limits is not None and not limits[0] <= price <= limits[1]:
            low, high = map(contract.text, limits)
            text = f"price {filing.price} is outside the daily price limits, {low} to {high}"
            raise Reject(text, RejectReason.BAD_PRICE)
        return price

    def _cash_price(self, clearing_day: ClearingDay, contract: Specification) -> int | None:
        """None if it is this day's own, which stays open to change until the run."""
        assert self.filing.cash_day is not None
        day = self.venue.schedule.business_days.on_or_before(self.filing.cash_day)
        price = self.venue.settlement.price(day, contract.contract)
        if price is None and day != clearing_day.day:
            text = f"{contract.symbol} has no settlement price for {day}"
            raise Reject(text, RejectReason.BAD_PRICE)
        return None if day == clearing_day.day else price

    def _check_fixed(self, contract: Specification, price: int | None) -> int | None:
        """The filing need not give a price that the rules fix, but may not give another."""
        given = self.filing.price
        if given is not None and check_price(contract, given) != price:
            fixed = "one not yet known; give none" if price is None else contract.text(price)
            raise Reject(f"the price is not {given} but {fixed}", RejectReason.BAD_PRICE)
        return price

    def _first_price_since(self, clearing_day: ClearingDay, since_ns: int) -> int:
        price = first_price_since(self.venue, clearing_day, self.filing.symbol, since_ns)
        if price is None:
            text = f"{self.filing.symbol} has not traded since the order was received"
            raise Reject(text, RejectReason.BAD_PRICE)
        return price

    def _limits(self, clearing_day: ClearingDay, contract: Specification) -> tuple[int, int] | None:
        if has_closed(self.venue, clearing_day):
            return self.venue.settlement.limits(clearing_day.day, contract.contract)
        book = self.venue.books.get(contract.symbol)
        if book is None or book.obstacle is not None:
            cause = "it is not listed in this session" if book is None else book.obstacle
            raise Reject(f"{contract.symbol} is closed: {cause}", RejectReason.LATE)
        return None if book.limits is None else (book.limits.low, book.limits.high)

    def _check_odd(self, clearing_day: ClearingDay, contract: Specification) -> None:
        filing, unit = self.filing, contract.unit_lots
        long, short = held_lots(self.venue, clearing_day, filing.booking.account, filing.symbol)
        odd = (short - long if filing.side is Side.BUY else long - short) % unit
        if filing.lots > odd:
            raise Reject(
                f"account {filing.booking.account} is long {long} and short {short}, so "
                f"it can {filing.side} {odd} lots to reach whole units of {unit}",
                RejectReason.EXCESSIVE,
            )
