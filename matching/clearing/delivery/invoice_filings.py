"""What a delivery's invoice is made out from: the buyer's addressee and the seller's number."""

from dataclasses import replace

from matching.accounts.specification import Specification
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_account, check_contract, check_trading, open_clearing_day
from matching.clearing.delivery.deliveries import alert_if_no_issuer
from matching.clearing.filings.cases import Procedure
from matching.model.clearing.filings import NameAddressee, WithdrawInvoiceNumber
from matching.model.clearing.records import Delivery
from matching.model.orders import Side
from matching.state import Venue


class AddresseeProcedure(Procedure[NameAddressee]):
    """It has no deadline but the delivery itself. One that is over keeps its invoice's name."""

    def carry_out(self) -> None:
        venue, filing, house = self.venue, self.filing, self.house
        clearing_day = open_clearing_day(venue, filing.day)
        contract = _check_invoiced(venue, filing)
        bought = _undelivered(venue, filing.symbol, filing.account, Side.BUY)
        is_being_allocated = house.run is not None and house.run.day == contract.last_day
        if not (bought or is_being_allocated):
            if clearing_day.day > contract.last_day:
                text = f"too late: {filing.account} awaits no delivery of {filing.symbol}"
                raise Reject(text, RejectReason.LATE)
            check_trading(venue, filing.symbol, clearing_day.day)
        self.case.symbol = filing.symbol
        house.state.addressees.setdefault(filing.symbol, {})[filing.account] = filing.addressee
        for delivery in bought:
            delivery.addressee = filing.addressee


class InvoiceNumberProcedure(Procedure[WithdrawInvoiceNumber]):
    """The number then counts as never filed, for whatever is yet to be delivered."""

    def carry_out(self) -> None:
        venue, filing, account = self.venue, self.filing, self.filing.account
        open_clearing_day(venue, filing.day)
        _check_invoiced(venue, filing)
        tenders = self.house.state.tenders.get(filing.symbol, {})
        undelivered = _undelivered(venue, filing.symbol, account, Side.SELL)
        sold = [delivery for delivery in undelivered if delivery.invoice_number]
        if account in tenders and tenders[account].invoice_number:
            tenders[account] = replace(tenders[account], invoice_number="")
        elif not sold:
            raise Reject(f"{account} has no number on file for undelivered {filing.symbol}")
        self.case.symbol = filing.symbol
        for delivery in sold:
            delivery.invoice_number = ""
            alert_if_no_issuer(self.house, delivery)


def _check_invoiced(venue: Venue, filing: NameAddressee | WithdrawInvoiceNumber) -> Specification:
    check_account(venue, filing.account, filing.participant)
    contract = check_contract(venue, filing.symbol)
    if not (contract.is_physical and contract.rules.goods.invoices):
        raise Reject(f"no invoice is issued for {filing.symbol}")
    return contract


def _undelivered(venue: Venue, symbol: str, account: str, side: Side) -> list[Delivery]:
    own = venue.house.undelivered_of(account)
    return [each for each in own if each.symbol == symbol and each.account(side) == account]
