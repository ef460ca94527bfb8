"""Moving a defaulter's customer, with its margin, to another broker (ODEX Art. 84-3 to 84-8)."""

from dataclasses import replace

from matching.base.old_decisions import PORTING_TAKES_NEEDED_MARGIN
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import (
    check_account,
    check_customer,
    check_in_time,
    check_solvent,
)
from matching.clearing.collateral import add_to, deposits_in, margin_collateral, proceeds, take_out
from matching.clearing.default.defaults import belongs_to_client, default_over, is_carried
from matching.clearing.default.estates import faces_only, results_of
from matching.clearing.default.ported_margin import move_margin
from matching.clearing.filings.cases import Procedure
from matching.clearing.filings.gate import Move, check_moves
from matching.clearing.filings.old_checks import OldCheck
from matching.clearing.trades import book_trade, closing, customers_of, latest_price, total_lots
from matching.clearing.unwinding import is_unexpired
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import CASH, CollateralSource
from matching.model.clearing.filings import Booking, PortCustomer
from matching.model.clearing.records import OPERATOR, Allocation, Default
from matching.model.orders import Side, opposite
from matching.rulebook.clearing_terms import TradeKind


class PortingProcedure(Procedure[PortCustomer]):
    """Nothing is said of the customer's positions until the operator comes to approve."""

    def validate(self) -> None:
        default = self._check_parties()
        if default.port_by_ns is not None:
            check_in_time(self.venue, default.port_by_ns, "moving a customer")
        self.case.awaited, self.case.rule = [OPERATOR], rule_codes.PORTING

    def carry_out(self) -> None:
        venue, house, filing = self.venue, self.house, self.filing
        default, moves = self._check_parties(), []
        defaulter, takes_all = default.participant, venue.keeps(PORTING_TAKES_NEEDED_MARGIN)
        if house.earliest() is not house.today:  # The price that they move at may yet change.
            raise Reject(f"approve it once {house.earliest().day} is run", RejectReason.LATE)
        if house.run is not None and not takes_all:  # What the account owes is not yet known.
            raise Reject(f"approve it once {house.run.day} is run", RejectReason.LATE)
        for symbol in sorted(venue.portfolios[filing.account].positions):
            sides = self._closing_allocations(defaulter, symbol)
            for side, sent in sides.items():
                if sent:
                    contract, to = house.specification(symbol), Booking(filing.to_account)
                    lots, old = total_lots(sent), OldCheck.AS_ORDER
                    move = Move(to, opposite(side), lots, old, is_forced=True)
                    check_moves(venue, house.today, contract, [move])
                    moves.append((symbol, side, sent))
        previous_day = venue.schedule.business_days.add(house.today.day, -1)
        for symbol, side, sent in moves:
            price = venue.settlement.price(previous_day, house.specification(symbol).contract)
            price = price or house.ledger.marks.get(symbol) or latest_price(venue, symbol)
            taken = [self._opening(allocation) for allocation in sent]
            book_trade(venue, house.today, TradeKind.TRANSFER, symbol, price, side, sent, taken)
        if faces_only(house, defaulter, filing.account):
            if takes_all:
                owed = -results_of(house, defaulter).get(filing.account, 0)
                self._move_margin_as_before(defaulter, 0 if filing.customer else owed)
            else:
                move_margin(venue, default, filing, self._tag)

    def outlives_its_day(self) -> bool:
        return True

    def _check_parties(self) -> Default:
        venue, house, filing = self.venue, self.house, self.filing
        default = default_over(house, filing.account)
        if default is None:
            text = f"no participant in default carries account {filing.account}"
            raise Reject(text, RejectReason.UNKNOWN_ACCOUNT)
        old = venue.portfolios[filing.account]
        is_own = old.participant == default.participant and old.is_house
        if is_own or old.id in default.unportable or default.is_allocated:
            raise Reject(f"{old.id} must be closed, not moved", RejectReason.UNAUTHORISED)
        check_customer(venue, old.id, filing.customer)
        check_account(venue, filing.to_account, check_solvent(venue, filing.participant))
        new = venue.portfolios[filing.to_account]
        if new.is_house:
            raise Reject(f"{new.id} is a house account")
        if old.is_omnibus and not (filing.customer or new.is_omnibus):
            raise Reject(f"a whole omnibus account can move only to another, and {new.id} is not")
        return default

    def _closing_allocations(self, defaulter: str, symbol: str) -> dict[Side, list[Allocation]]:
        venue, house, account = self.venue, self.house, self.filing.account
        contract = house.find(symbol)
        if contract is None or not is_carried(house, defaulter, account, contract.market):
            return {}
        if not is_unexpired(venue, house.today, symbol):
            return {}
        lots = customers_of(venue, house.today, account, symbol)
        names = [name for name in lots if self.filing.customer in ("", name)]
        return {
            side: [closing(account, lots[name][place], name) for name in names if lots[name][place]]
            for place, side in enumerate((Side.SELL, Side.BUY))
        }

    def _opening(self, sent: Allocation) -> Allocation:
        return Allocation(self.filing.to_account, sent.lots, customer=self._tag(sent.customer))

    def _tag(self, customer: str) -> str:
        """A customer that had an account of its own is known by that account's id."""
        portfolios, filing = self.venue.portfolios, self.filing
        if not portfolios[filing.to_account].is_omnibus:
            return ""
        return customer if portfolios[filing.account].is_omnibus else filing.account

    def _move_margin_as_before(self, defaulter: str, owed: int) -> None:
        """For old journals: only `owed` and substituted margin stay."""
        house, filing = self.house, self.filing
        old, new = margin_collateral(filing.account), margin_collateral(filing.to_account)
        for deposit in sorted(deposits_in(house, old), key=lambda held: held.asset != CASH):
            is_theirs = belongs_to_client(house, defaulter, filing.account, deposit)
            if not is_theirs or filing.customer not in ("", deposit.customer):
                continue
            spare, moved = proceeds(house, deposit) - owed, replace(deposit)
            if owed > 0:
                owed = -spare
                if spare <= 0 or deposit.asset != CASH:
                    continue
                moved.quantity = house.money.text(spare)
            take_out(house, old, moved, "porting", "porting")
            moved.source = CollateralSource.CUSTOMER_DIRECT
            moved.customer = self._tag(deposit.customer)
            add_to(house, new, moved, "porting", "porting")
