"""The operator's limits and bars, and the trading that puts them to the test."""

from dataclasses import replace

from matching.model import member_actions
from matching.model.clearing.filings import Consent, OfferEarlyDelivery
from matching.model.operator_actions import BustTrade
from matching.model.orders import PositionEffect, Side, TimeInForce, opposite
from matching.rulebook.clearing_terms import EarlyPrice
from tests.simulation.clearing.audit.lots import holder_of
from tests.simulation.clearing.members import BY_ID


def restrict(submitter):
    booking = submitter.booking()
    holder = holder_of(BY_ID[booking.account], booking.customer)
    parties = (member_actions.Party(holder=holder), member_actions.Party(account=booking.account))
    party, lots = submitter.any(parties), submitter.any((0, 5, 15))
    choices = (
        member_actions.BarOrders(party),
        member_actions.CloseOnly(party),
        member_actions.SetHolderLimit(holder, lots),
        member_actions.Cap(party, member_actions.CapKind.GROSS_POSITION, lots),
    )
    submitter.take(submitter.any(choices))


def lift(submitter):
    in_force = submitter.venue.compliance.restrictions.in_force
    numbers = [key for key in in_force if not isinstance(in_force[key], member_actions.Suspend)]
    for number in numbers[:-3]:
        submitter.take(member_actions.Lift(number))


def trade_up_to_the_limit(submitter):
    """Only rice has limits in its rulebook."""
    if "RICE" in submitter.products and (months := submitter.venue.product_states["RICE"].months):
        symbol, booking = months[0].contract.symbol, submitter.booking()
        for _ in range(3):
            _trade(submitter, booking, symbol, Side.BUY, 150)


def undercut_a_close(submitter):
    """A close rests, its lots are busted, and then someone would trade with it."""
    symbol, booking = submitter.book().contract.symbol, submitter.booking()
    side, last_id = submitter.any(Side), submitter.venue.sink.last_trade_id
    _trade(submitter, booking, symbol, side, 5)
    if submitter.venue.sink.last_trade_id > last_id:
        price, lots = submitter.price(symbol), submitter.any((5, 7))
        close = replace(booking, effect=PositionEffect.CLOSE)
        submitter.enter(close, symbol, opposite(side), price, lots)
        submitter.take(BustTrade(last_id + 1))
        submitter.enter(submitter.booking(), symbol, side, price, lots, TimeInForce.FAK)


def use_promised_lots(submitter):
    """A short is promised to an early delivery, and then its owner would buy it back."""
    contract = submitter.house.specification(submitter.book().contract.symbol)
    if contract.rules.goods.early_price is not EarlyPrice.DAY_BEFORE_DELIVERY:
        return
    symbol, lots, price = contract.symbol, contract.unit_lots, submitter.price(contract.symbol)
    seller, buyer = submitter.booking(), submitter.booking()
    submitter.enter(seller, symbol, Side.SELL, price, lots)
    submitter.enter(buyer, symbol, Side.BUY, price, lots, TimeInForce.FAK)
    offer = OfferEarlyDelivery(
        participant=submitter.firm_of(seller.account),
        account=seller.account,
        customer=seller.customer,
        symbol=symbol,
        direction=member_actions.Direction.SHORT,
        units=1,
        delivery_day=submitter.venue.schedule.business_days.add(submitter.house.today.day, 2),
        counterparty=submitter.firm_of(buyer.account),
    )
    if accepted := submitter.submit(offer):
        submitter.submit(Consent(participant=offer.counterparty, case=accepted.case, booking=buyer))
        _, short = (
            submitter.venue.portfolios[seller.account].owner(seller.customer).held(symbol, False)
        )
        _trade(submitter, replace(seller, effect=PositionEffect.CLOSE), symbol, Side.BUY, short)


def _trade(submitter, booking, symbol, side, lots):
    price = submitter.price(symbol)
    submitter.enter(submitter.booking(), symbol, opposite(side), price, lots)
    submitter.enter(booking, symbol, side, price, lots, TimeInForce.FAK)
