"""How much of each position limit is taken, by what is held and what is working."""

from collections.abc import Iterator
from heapq import heappush, heappushpop
from typing import Any

from gateway.admin.http.admin_gateway import Steps
from gateway.admin.http.filters import CONTRACT, Filters
from gateway.exchange.exchange import Exchange
from matching.model.orders import Side
from matching.query import Exposure, Holder, Portfolio, Venue, direction
from matching.rulebook.contracts import Contract

Row = dict[str, Any]
Lots = dict[tuple[Contract, Side], list[int]]  # Held and working.


def fullest(exchange: Exchange, most: int, filters: Filters) -> Steps[tuple[list[Row], int]]:
    """That many rows, and how many there are in all. Each is true of some instant on the way."""
    kept: list[tuple[float, int, int, Row]] = []
    total = 0
    venue, contracts = exchange.venue, filters.only(*CONTRACT)
    for row in _rows(venue, filters.given.get("owner"), filters.given.get("participant")):
        if row is not None and contracts.keeps_public(symbol=row["symbol"], product=row["product"]):
            total += 1
            used, limit = row["held"] + row["working"], row["limit"]
            share = -1.0 if limit is None else used / limit if limit else float("inf")
            (heappush if len(kept) < most else heappushpop)(kept, (share, used, -total, row))
        yield
    return [row for *_, row in sorted(kept, reverse=True)], total


def _rows(venue: Venue, owner: str | None, firm: str | None) -> Iterator[Row | None]:
    """None marks a place to pause."""
    context = venue.compliance.context
    months = {month.symbol: month for month in context.every_month()}
    holders, named = context.holders, dict[str, None]()
    for stored in holders.by_id.values():
        for portfolio in stored.group.accounts.values():
            if portfolio.positions:
                if owner in (None, stored.id, portfolio.id) and firm in (
                    None,
                    portfolio.participant,
                ):
                    yield from _account_rows(portfolio, _lots_of([portfolio], months))
                for customer in list(portfolio.customers or ()):
                    if customer and not (own := portfolio.owner(customer)).is_idle():
                        named[holders.id_of(own)] = None
                    yield None
            yield None
        yield from _rows_of(venue, holders.find(stored.id), owner, firm, months)
    for name in named:
        if name not in holders.by_id:
            yield from _rows_of(venue, holders.find(name), owner, firm, months)


def _rows_of(
    venue: Venue,
    holder: Holder | None,
    owner: str | None,
    firm: str | None,
    months: dict[str, Contract],
) -> Iterator[Row | None]:
    if holder is not None and (lots := _lots_of(holder.counted_lots(), months)):
        names = (None, holder.id, *(account.id for account in holder.named))
        firms = (None, holder.id, *(account.participant for account in holder.own_lots()))
        if (owner in names or owner in holder.group.accounts) and firm in firms:
            yield from _holder_rows(venue, holder, lots)
    yield None


def _lots_of(portfolios: list[Portfolio], months: dict[str, Contract]) -> Lots:
    lots: Lots = {}
    for symbol in dict.fromkeys(symbol for each in portfolios for symbol in each.positions):
        for side in Side if symbol in months else ():
            exposure = Exposure(portfolios, [months[symbol]], side)
            if exposure.held_lots or exposure.working_lots:
                lots[months[symbol], side] = [exposure.held_lots, exposure.working_lots]
    return lots


def _account_rows(portfolio: Portfolio, lots: Lots) -> Iterator[Row]:
    for (product, side), sums in _by_product(lots).items() if portfolio.position_limits else ():
        if (limit := portfolio.position_limits.get(product)) is not None:
            yield _row("account", portfolio.id, product, None, side, sums, limit, "all months")


def _holder_rows(venue: Venue, holder: Holder, lots: Lots) -> Iterator[Row]:
    limits = venue.compliance.limits
    for (month, side), sums in lots.items():
        limit = limits.limit(holder, month, side)
        terms = (None, None) if limit is None else (limit.lots, limit.source)
        yield _row("holder", holder.id, month.product, month.symbol, side, sums, *terms)
    for (product, side), sums in _by_product(lots).items():
        if (total := limits.total_limit(holder, product)) is not None:
            yield _row("holder", holder.id, product, None, side, sums, total, "all months")


def _by_product(lots: Lots) -> dict[tuple[str, Side], list[int]]:
    totals: dict[tuple[str, Side], list[int]] = {}
    for (month, side), (held, working) in lots.items():
        sums = totals.setdefault((month.product, side), [0, 0])
        sums[0] += held
        sums[1] += working
    return totals


def _row(
    kind: str,
    owner: str,
    product: str,
    symbol: str | None,
    side: Side,
    sums: list[int],
    limit: int | None,
    source: str | None,
) -> Row:
    held, working = sums
    return {
        "kind": kind,
        "owner": owner,
        "product": product,
        "symbol": symbol,
        "direction": direction(side),
        "held": held,
        "working": working,
        "limit": limit,
        "percent": None if limit is None else (held + working) * 100 // limit if limit else 100,
        "source": source,
    }
