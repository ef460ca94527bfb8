"""The days that were open at the upgrade from the logic that closed an omnibus account as one.

What had been traded by then is still offset as it was, across customers. The lots that such an
offset takes from named customers pass to the untagged owner, and are offset there. So the
account's own totals never change, and everything else can go by owner.
"""

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import Holding
from matching.accounts.positions import Portfolio
from matching.model.clearing.records import Allocation, ClearingDay, PooledLots
from matching.model.orders import PositionEffect, Side


def pooled_lots(day: ClearingDay, account: str, symbol: str) -> PooledLots | None:
    return None if day.pooled is None else day.pooled.get(account, {}).get(symbol)


def count_pooled(
    day: ClearingDay, trade_id: int, symbol: str, side: Side, share: Allocation, sign: int
) -> None:
    """Follow lots into an account or, with -1, out of it, if they are of a pooled trade."""
    if day.pooled is not None and trade_id <= day.last_pooled_trade and share.account in day.pooled:
        lots = sign * share.lots
        bought = lots if side is Side.BUY else 0
        flagged = lots if share.effect is PositionEffect.CLOSE else 0
        pooled = day.pooled[share.account].setdefault(symbol, PooledLots())
        pooled.add(share.customer, bought, lots - bought, flagged)


def offset_pooled(house: ClearingHouse, portfolio: Portfolio, symbol: str) -> None:
    """Work the offsets out afresh, as those trades or what their day began with have changed."""
    for day in house.clearing_days():
        pooled = pooled_lots(day, portfolio.id, symbol)
        if pooled is not None:
            is_previous = day is house.previous_day
            start = _start(house, portfolio, symbol, is_previous)
            pass_lots(portfolio, symbol, pooled, -1, is_previous)
            pooled.passed = _taken_across_customers(start, pooled, portfolio.nets)
            pass_lots(portfolio, symbol, pooled, 1, is_previous)


def pass_lots(
    portfolio: Portfolio, symbol: str, pooled: PooledLots, sign: int, on_previous_day: bool
) -> None:
    for customer, (long, short, flagged) in pooled.passed.items():
        for name, way in (("", sign), (customer, -sign)):
            portfolio.move(symbol, name, way * long, way * short, way * flagged, on_previous_day)


def book_pooled(day: ClearingDay, account: str, symbol: str, holding: Holding) -> None:
    """The run passes the same lots in the ledger, just before it offsets the holding."""
    pooled = None if day.pooled is None else day.pooled.get(account, {}).pop(symbol, None)
    if pooled is not None:
        for customer, (long, short, flagged) in pooled.passed.items():
            own = holding.customer(customer)
            own.long -= long
            own.short -= short
            own.flagged -= flagged


def _start(house: ClearingHouse, portfolio: Portfolio, symbol: str, is_previous: bool) -> Holding:
    """What the day began with."""
    position = portfolio.position(symbol)
    if not is_previous and (position.previous_long or position.previous_short):
        lots = {owner.customer: owner.held(symbol, True) for owner in portfolio.owners()}
    else:
        booked = house.ledger.holdings.get(portfolio.id, {}).get(symbol)
        lots = {} if booked is None else booked.lots_by_customer()
    start = Holding()
    for customer, (long, short) in lots.items():
        _add(start, customer, long, short, 0)
    return start


def _taken_across_customers(
    holding: Holding, pooled: PooledLots, nets: bool
) -> dict[str, tuple[int, int, int]]:
    """The long, short and flagged lots of each named customer, beyond its own offset."""
    for customer, (bought, sold, flagged) in pooled.traded.items():
        _add(holding, customer, bought, sold, flagged)
    totals = holding.totals_by_customer()
    own = {name: min(lots[0], lots[1]) if nets else min(lots) for name, lots in totals.items()}
    across = holding.close_out(nets) - sum(own.values())
    left = holding.lots_by_customer()
    taken: dict[str, tuple[int, int, int]] = {}
    for name in sorted(totals):
        long, short, flagged = totals[name]
        left_long, left_short = left.get(name, (0, 0))
        used = 0 if nets else min(flagged - own[name], across)
        across -= used
        lots = (long - own[name] - left_long, short - own[name] - left_short, used)
        if name and lots != (0, 0, 0):
            taken[name] = lots
    return taken


def _add(holding: Holding, customer: str, long: int, short: int, flagged: int) -> None:
    for each in [holding, holding.customer(customer)] if customer else [holding]:
        each.long += long
        each.short += short
        each.flagged += flagged
