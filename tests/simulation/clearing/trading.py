"""What happens in the market: orders, and the operator's busts, corrections and prices."""

from matching.model import operator_actions
from matching.model.orders import Condition, Effect, Side, opposite


def cross(desk):
    symbol, side = desk.market().contract.symbol, desk.any(Side)
    _meet(desk, desk.booking(), symbol, side, desk.price(symbol), desk.any((1, 2, 3, 5, 12, 25)))


def close(desk):
    if holding := desk.any(desk.holdings()):
        account, contract, side, lots = holding
        booking, symbol = desk.booking(account=account, effect=Effect.CLOSE), contract.symbol
        _meet(desk, booking, symbol, side, desk.price(symbol), desk.random.randint(1, lots))


def cross_a_spread(desk):
    if spreads := desk.venue.boards[desk.any(desk.products)].spreads:
        contract = spreads[0].contract
        _meet(desk, desk.booking(), contract.symbol, desk.any(Side), contract.tick.text(-1), 2)


def rest(desk):
    symbol = desk.market().contract.symbol
    desk.enter(desk.booking(), symbol, desk.any(Side), desk.price(symbol), 4)


def bust(desk):
    if deal := desk.any(desk.open_deals()):
        desk.take(operator_actions.BustTrade(deal.trade_id))


def correct(desk):
    if deal := desk.any(desk.open_deals()):
        desk.take(operator_actions.CorrectTrade(deal.trade_id, desk.price(deal.symbol)))


def override_settlement(desk):
    symbol = desk.market().contract.symbol
    prices = {symbol: desk.price(symbol, 30)}
    desk.take(operator_actions.OverrideSettlement(desk.house.earliest().day, prices))


def _meet(desk, booking, symbol, side, price, lots):
    desk.enter(booking, symbol, side, price, lots)
    desk.enter(desk.booking(), symbol, opposite(side), price, lots, Condition.FAK)
