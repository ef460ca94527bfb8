"""Moving a position to another participant, at the previous settlement price (JSCC Art. 66)."""

from matching.accounts.ledger import Holding
from matching.accounts.specification import Specification
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import (
    check_account,
    check_booking,
    check_count,
    check_customer,
    check_deadline,
    check_solvent,
    check_trading,
    open_clearing_day,
)
from matching.clearing.filings.cases import Procedure
from matching.clearing.filings.gate import Move, check_moves
from matching.clearing.filings.hours import check_not_suspended
from matching.clearing.filings.old_checks import OldCheck
from matching.clearing.trades import allocation_of, book_trade, closing
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import Deadline
from matching.model.clearing.filings import Booking, Transfer
from matching.model.clearing.records import OPERATOR, ClearingDay
from matching.model.member_actions import Direction
from matching.model.orders import PositionEffect, Side, opposite
from matching.rulebook.clearing_terms import TradeKind


class TransferProcedure(Procedure[Transfer]):
    def validate(self) -> None:
        venue, filing, case, house = self.venue, self.filing, self.case, self.house
        clearing_day = open_clearing_day(venue, filing.day)
        case.lapses_ns = check_deadline(venue, clearing_day, Deadline.CUTOFF, "a transfer")
        previous = house.previous_day
        if previous is not None and clearing_day is not previous:
            text = f"transfers for {clearing_day.day} open once {previous.day} has been run"
            raise Reject(text, RejectReason.LATE)
        case.day, case.rule, case.deadline = clearing_day.day, rule_codes.TRANSFER, Deadline.CUTOFF
        case.symbol, case.side = filing.symbol, closing_side(filing.direction)
        case.lots = check_count(filing.lots, venue.most_lots)
        contract = self._check_lots(clearing_day)
        check_moves(venue, clearing_day, contract, [self._sent(OldCheck.HELD)])
        case.price = house.ledger.marks[filing.symbol]

        sender = filing.participant
        receiver = check_solvent(venue, filing.receiver, contract.market)
        clearers = [house.clearer(firm, contract.market) for firm in (sender, receiver)]
        case.parties = list(dict.fromkeys([sender, receiver, *clearers]))
        case.awaited = [*case.parties[1:], OPERATOR]
        if receiver == sender:
            self.take_consent(sender, None)

    def take_consent(self, participant: str, booking: Booking | None) -> None:
        filing = self.filing
        if participant != filing.receiver:
            return
        if booking is None and filing.to_account is not None:
            booking = Booking(filing.to_account)
        booking = check_booking(self.venue, booking, participant)
        if (booking.account, booking.customer) == (filing.account, filing.customer):
            raise Reject(f"the lots are in account {booking.account} already")
        self.case.booking = Booking(booking.account, PositionEffect.OPEN, booking.customer)
        self._check_both(self.case.booking, OldCheck.NONE, OldCheck.NONE)

    def carry_out(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        clearing_day, side = open_clearing_day(venue, case.day), closing_side(filing.direction)
        contract, to = self._check_lots(clearing_day), check_booking(venue, case.booking, None)
        check_solvent(venue, filing.participant, contract.market)
        self._check_both(to, OldCheck.HELD, OldCheck.AS_ORDER)
        sent = [closing(filing.account, case.lots, filing.customer)]
        taken, kind = [allocation_of(to, case.lots)], TradeKind.TRANSFER
        cleared = book_trade(venue, clearing_day, kind, case.symbol, case.price, side, sent, taken)
        case.trade_id = cleared.trade_id

    def _sent(self, old: OldCheck) -> Move:
        filing = self.filing
        booking = Booking(filing.account, PositionEffect.CLOSE, filing.customer)
        return Move(booking, closing_side(filing.direction), filing.lots, old, is_trade=False)

    def _check_both(self, to: Booking, old_sent: OldCheck, old_taken: OldCheck) -> None:
        sent, day = self._sent(old_sent), open_clearing_day(self.venue, self.case.day)
        moves = [sent, Move(to, opposite(sent.side), sent.lots, old_taken)]
        check_moves(self.venue, day, self.house.specification(self.filing.symbol), moves)

    def _check_lots(self, clearing_day: ClearingDay) -> Specification:
        venue, filing, side = self.venue, self.filing, closing_side(self.filing.direction)
        account, symbol = filing.account, filing.symbol
        check_account(venue, account, filing.participant)
        check_customer(venue, account, filing.customer)
        contract = check_trading(venue, symbol, clearing_day.day)
        check_not_suspended(venue, TradeKind.TRANSFER, contract)
        sent = clearing_day.off_book.sent.get((account, symbol, side, filing.customer), 0)
        left = self._carried_lots() - sent
        if filing.lots > left:
            raise Reject(
                f"only lots held since the day before can be transferred, and account "
                f"{account} has {left} {filing.direction} in {symbol}, not {filing.lots}",
                RejectReason.EXCESSIVE,
            )
        return contract

    def _carried_lots(self) -> int:
        filing = self.filing
        holding = self.house.ledger.holdings.get(filing.account, {}).get(filing.symbol, Holding())
        if filing.customer:
            holding = (holding.customers or {}).get(filing.customer, Holding())
        return holding.long if filing.direction is Direction.LONG else holding.short


def closing_side(direction: Direction) -> Side:
    return Side.SELL if direction is Direction.LONG else Side.BUY
