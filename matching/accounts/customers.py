"""An omnibus account's lots by customer, ahead of the runs that will book them."""

from matching.accounts.ledger import Holding, Ledger
from matching.accounts.positions import Portfolio
from matching.model.clearing.records import Docket
from matching.model.orders import Effect, Side, Trade


def lots_by_customer(
    ledger: Ledger, portfolio: Portfolio, symbol: str, days: list[tuple[Docket, list[Trade]]]
) -> dict[str, tuple[int, int]]:
    """Long and short at the end of those days. Untagged lots are under no name."""
    booked, account = ledger.holdings.get(portfolio.id, {}).get(symbol), portfolio.id
    holding = Holding() if booked is None else booked.copy()
    for docket, trades in days:
        for trade in trades:
            is_party = trade.buy.account == account or trade.sell.account == account
            if is_party and trade.contract.symbol == symbol and trade.trade_id not in docket.deals:
                for side, order in ((Side.BUY, trade.buy), (Side.SELL, trade.sell)):
                    if order.account == account:
                        closes = trade.effect_of(order) is Effect.CLOSE
                        holding.add(side, trade.lots, closes, order.customer)
        for deal in docket.deals.values():
            for side in (Side.BUY, Side.SELL):
                for part in deal.parts(side) if deal.symbol == symbol else []:
                    if part.account == account:
                        holding.add(side, part.lots, part.effect is Effect.CLOSE, part.customer)
        for declared, customer, lots in docket.declared.get(account, []):
            if declared == symbol:
                holding.declare(lots, customer)
        holding.close_out(portfolio.nets)
    tagged = {name: (at.long, at.short) for name, at in (holding.customers or {}).items()}
    return {"": holding.untagged(), **tagged}
