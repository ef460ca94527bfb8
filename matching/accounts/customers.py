"""An omnibus account's lots by customer, ahead of the runs that will book them."""

from matching.accounts.ledger import Holding, Ledger
from matching.accounts.positions import Portfolio
from matching.model.clearing.records import ClearingDay
from matching.model.orders import PositionEffect, Side, Trade


def lots_by_customer(
    ledger: Ledger, portfolio: Portfolio, symbol: str, days: list[tuple[ClearingDay, list[Trade]]]
) -> dict[str, tuple[int, int]]:
    """Long and short at the end of those days. Untagged lots are under no name."""
    booked, account = ledger.holdings.get(portfolio.id, {}).get(symbol), portfolio.id
    holding = Holding() if booked is None else booked.copy()
    for clearing_day, trades in days:
        for trade in trades:
            is_party = trade.buy.account == account or trade.sell.account == account
            if (
                is_party
                and trade.contract.symbol == symbol
                and trade.trade_id not in clearing_day.cleared_trades
            ):
                for side, order in ((Side.BUY, trade.buy), (Side.SELL, trade.sell)):
                    if order.account == account:
                        closes = trade.effect_of(order) is PositionEffect.CLOSE
                        holding.add(side, trade.lots, closes, order.customer)
        for cleared in clearing_day.cleared_trades.values():
            for side in (Side.BUY, Side.SELL):
                for allocation in cleared.allocations(side) if cleared.symbol == symbol else []:
                    if allocation.account == account:
                        holding.add(
                            side,
                            allocation.lots,
                            allocation.effect is PositionEffect.CLOSE,
                            allocation.customer,
                        )
        for declared, customer, lots in clearing_day.declared.get(account, []):
            if declared == symbol:
                holding.declare(lots, customer)
        holding.close_out(portfolio.nets)
    tagged = {name: (at.long, at.short) for name, at in (holding.customers or {}).items()}
    return {"": holding.untagged(), **tagged}
