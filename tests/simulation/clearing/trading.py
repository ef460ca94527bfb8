"""What happens in the market: orders, and the operator's busts, corrections and prices."""

from matching.model import operator_actions
from matching.model.orders import PositionEffect, Side, TimeInForce, opposite


def cross(submitter):
    symbol, side = submitter.book().contract.symbol, submitter.any(Side)
    _meet(
        submitter,
        submitter.booking(),
        symbol,
        side,
        submitter.price(symbol),
        submitter.any((1, 2, 3, 5, 12, 25)),
    )


def close(submitter):
    if holding := submitter.any(submitter.holdings()):
        account, contract, side, lots = holding
        booking, symbol = (
            submitter.booking(account=account, effect=PositionEffect.CLOSE),
            contract.symbol,
        )
        _meet(
            submitter,
            booking,
            symbol,
            side,
            submitter.price(symbol),
            submitter.random.randint(1, lots),
        )


def cross_a_spread(submitter):
    if spreads := submitter.venue.product_states[submitter.any(submitter.products)].spreads:
        contract = spreads[0].contract
        _meet(
            submitter,
            submitter.booking(),
            contract.symbol,
            submitter.any(Side),
            contract.tick.text(-1),
            2,
        )


def rest(submitter):
    symbol = submitter.book().contract.symbol
    submitter.enter(submitter.booking(), symbol, submitter.any(Side), submitter.price(symbol), 4)


def bust(submitter):
    if cleared := submitter.any(submitter.open_trades()):
        submitter.take(operator_actions.BustTrade(cleared.trade_id))


def correct(submitter):
    if cleared := submitter.any(submitter.open_trades()):
        submitter.take(
            operator_actions.CorrectTrade(cleared.trade_id, submitter.price(cleared.symbol))
        )


def override_settlement(submitter):
    symbol = submitter.book().contract.symbol
    day, prices = submitter.house.earliest().day, {symbol: submitter.price(symbol, 30)}
    rows = submitter.venue.settlement.published(day) or []
    if (row := submitter.any([row for row in rows if row[2] == "override"])) and submitter.any(
        (0, 1)
    ):
        prices = {row[0]: None}
    submitter.take(operator_actions.OverrideSettlement(day, prices))


def _meet(submitter, booking, symbol, side, price, lots):
    submitter.enter(booking, symbol, side, price, lots)
    submitter.enter(submitter.booking(), symbol, opposite(side), price, lots, TimeInForce.FAK)
