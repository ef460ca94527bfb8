"""A pooled omnibus account's lots by customer, as in old journals, ahead of their runs."""

from matching.accounts.ledger import Holding, Ledger
from matching.accounts.positions import Portfolio
from matching.model.clearing.records import ClearingDay
from matching.model.orders import Side, Trade


def lots_by_customer(
    ledger: Ledger, portfolio: Portfolio, symbol: str, days: list[tuple[ClearingDay, list[Trade]]]
) -> dict[str, tuple[int, int]]:
    """Long and short at the end of those days. Untagged lots are under no name."""
    booked, account = ledger.holdings.get(portfolio.id, {}).get(symbol), portfolio.id
    holding = Holding() if booked is None else booked.copy()
    for day, trades in days:
        for trade in trades:
            is_party = trade.buy.account == account or trade.sell.account == account
            if not is_party or trade.contract.symbol != symbol:
                continue
            for order, side in ((trade.buy, Side.BUY), (trade.sell, Side.SELL)):
                if order.account == account and trade.trade_id not in day.cleared_trades:
                    holding.add(side, trade.lots, trade.effect_of(order), order.customer)
        for cleared in day.cleared_trades.values():
            for side in (Side.BUY, Side.SELL):
                for allocation in cleared.allocations(side) if cleared.symbol == symbol else []:
                    if allocation.account == account:
                        holding.add(side, allocation.lots, allocation.effect, allocation.customer)
        for declared, customer, lots in day.declared.get(account, []):
            if declared == symbol:
                holding.declare(lots, customer)
        holding.close_out(portfolio.nets)
    return holding.lots_by_customer()
