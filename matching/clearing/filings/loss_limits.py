"""Customers' loss-limit contracts, and the stop-loss trades made under them."""

from matching.accounts.specification import Specification
from matching.base.old_decisions import STOP_LOSS_COUNTS_ONE_MONTH
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_account, check_contract, check_price
from matching.clearing.collateral import margin_collateral, value_of
from matching.clearing.filings.cases import Procedure
from matching.clearing.filings.hours import last_day_for, rule_for
from matching.clearing.margin.live_margin import billed_losses, fills_of
from matching.clearing.trades import book_trade, closing, held_lots, latest_price
from matching.model.clearing.filings import OffBookTrade, RegisterLossLimit
from matching.model.clearing.records import Allocation
from matching.model.clearing.run import DailyRun
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue


class LossLimitProcedure(Procedure[RegisterLossLimit]):
    def carry_out(self) -> None:
        venue, filing = self.venue, self.filing
        check_account(venue, filing.account, filing.participant)
        if filing.house_account is None:
            self.house.state.loss_limits.pop(filing.account, None)
            return
        check_account(venue, filing.house_account, filing.participant)
        customer, house = venue.portfolios[filing.account], venue.portfolios[filing.house_account]
        if customer.is_house or customer.is_omnibus or not house.is_house:
            raise Reject("a loss limit is between one customer's account and a house account")
        for symbol in filing.keep:
            check_contract(venue, symbol)
        self.house.state.loss_limits[filing.account] = filing


def check_stop_loss(venue: Venue, filing: OffBookTrade, contract: Specification) -> None:
    """The loss is all that the account has yet to pay: what it has been billed, and what its
    trades have lost in each contract with a stop-loss, this one included (ODEX Art. 27(2))."""
    house, account = venue.house, filing.booking.account
    agreed = house.state.loss_limits.get(account)
    if agreed is None or filing.other is None or filing.other.account != agreed.house_account:
        text = f"account {account} has no loss-limit contract with that house account"
        raise Reject(text, RejectReason.UNAUTHORISED)
    price = check_price(contract, filing.price)
    if venue.keeps(STOP_LOSS_COUNTS_ONE_MONTH):
        loss = _one_months_loss(venue, filing, price)
    elif house.run is not None:  # Its day's trades may be booked, and their loss not yet billed.
        text = f"the daily run of {house.run.day} is counting losses; file it again when that ends"
        raise Reject(text, RejectReason.LATE)
    else:
        loss = billed_losses(house, account) + _unrun_loss(venue, filing, price)
    margin = value_of(house, margin_collateral(account))
    if loss > margin:
        raise Reject(
            f"the loss, {house.money.text(loss)}, is more than the margin of account "
            f"{account}, {house.money.text(margin)}",
            RejectReason.EXCESSIVE,
        )


def close_at_period_end(venue: Venue, run: DailyRun, account: str) -> None:
    """What is left on the last day for a stop-loss goes to the broker, at that day's price."""
    house, agreed = venue.house, venue.house.state.loss_limits.get(account)
    if agreed is None or agreed.house_account is None:
        return
    if not (account in house.accounts and agreed.house_account in house.accounts):
        del house.state.loss_limits[account]
        return
    day = house.running_day()
    for symbol in sorted(venue.portfolios[account].positions):
        long, short = held_lots(venue, day, account, symbol)
        if not (long or short) or symbol in agreed.keep:
            continue
        contract, kind = house.specification(symbol), TradeKind.STOP_LOSS
        rule = rule_for(contract, kind)
        if rule is None or last_day_for(venue, contract, rule, PositionEffect.CLOSE) != run.day:
            continue
        for side, lots in ((Side.SELL, long), (Side.BUY, short)):
            if lots:
                ours, brokers = [closing(account, lots)], [Allocation(agreed.house_account, lots)]
                book_trade(venue, day, kind, symbol, None, side, ours, brokers)


def _unrun_loss(venue: Venue, filing: OffBookTrade, price: int) -> int:
    """Every trade in a contract is measured from one price, so that lots which are opened and
    stopped between two runs lose just the difference between their own two prices."""
    house, account = venue.house, filing.booking.account
    days = house.clearing_days()
    stopped = {filing.symbol} | {
        symbol
        for day in days
        for symbol, trades in day.off_book.stopped.get(account, {}).items()
        if trades
    }
    marks = {symbol: _mark(venue, symbol) or latest_price(venue, symbol) for symbol in stopped}
    lots = _bought(filing.side, filing.lots)
    fills = [(filing.symbol, lots, price * lots)] + [
        (symbol, own.lots, own.ticks)
        for day in days
        for symbol, _, own in fills_of(venue, day, account)
    ]
    return sum(
        (ticks - marks[symbol] * lots) * house.specification(symbol).tick_value
        for symbol, lots, ticks in fills
        if symbol in stopped
    )


def _one_months_loss(venue: Venue, filing: OffBookTrade, price: int) -> int:
    """Of this stop-loss and today's others in its contract, whenever their lots were opened."""
    fills = [(price, _bought(filing.side, filing.lots))] + [
        (cleared.price or price, _bought(side, allocation.lots))
        for cleared in venue.house.today.cleared_trades.values()
        if cleared.kind is TradeKind.STOP_LOSS and cleared.symbol == filing.symbol
        for side in Side
        for allocation in cleared.allocations(side)
        if allocation.account == filing.booking.account
    ]
    mark = _mark(venue, filing.symbol)
    ticks = sum((paid - (mark or paid)) * lots for paid, lots in fills)
    return ticks * venue.house.specification(filing.symbol).tick_value


def _mark(venue: Venue, symbol: str) -> int | None:
    """The price to which the contract is paid up."""
    contract = venue.house.specification(symbol).contract
    return venue.house.ledger.marks.get(symbol) or venue.settlement.base_price(contract)


def _bought(side: Side, lots: int) -> int:
    return lots if side is Side.BUY else -lots
