"""Striking, moving and voiding the lots of a day that has not been run.

The ledger takes a deal in at the run. Positions follow it at once, so that limits see it.
"""

from collections.abc import Iterator
from dataclasses import replace

from matching.accounts.customers import lots_by_customer
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.filings import Booking
from matching.model.clearing.records import Deal, Docket, Part
from matching.model.events import DealChanged, DealNews
from matching.model.orders import Effect, Order, Side, Trade, find_trade
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue


def trades_of(venue: Venue, docket: Docket) -> list[Trade]:
    """The on-book trades of a day that takes filings."""
    if docket is venue.house.eve:
        return venue.house.eve_trades
    return venue.trades if docket.day == venue.trading_day.date else []


def deal_of(venue: Venue, docket: Docket, trade: Trade) -> Deal:
    """An on-book trade as it stands. Only one that is changed needs to be kept as a deal."""
    return docket.deals.get(trade.trade_id) or Deal(
        trade.trade_id,
        TradeKind.ON_BOOK,
        trade.contract.symbol,
        trade.price,
        trade.time_ns,
        [_executed(venue, trade, trade.buy)],
        [_executed(venue, trade, trade.sell)],
    )


def every_deal(venue: Venue, docket: Docket) -> Iterator[Deal]:
    for trade in trades_of(venue, docket):
        yield deal_of(venue, docket, trade)
    for deal in docket.deals.values():
        if deal.kind is not TradeKind.ON_BOOK:
            yield deal


def find_deal(venue: Venue, trade_id: int) -> tuple[Docket, Deal] | None:
    house = venue.house
    for docket in (house.earliest(), house.today):
        trade = find_trade(trades_of(venue, docket), trade_id)
        if trade is not None:
            return docket, deal_of(venue, docket, trade)
        if trade_id in docket.deals:
            return docket, docket.deals[trade_id]
    return None


def no_such_trade(venue: Venue, trade_id: int, whose: str = "") -> Reject:
    """It reads the same whether or not the trade is someone else's."""
    house = venue.house
    if venue.tape.id_base < trade_id <= house.register.last_final_trade:
        return Reject(
            f"too late: trade {trade_id} is not of an open day, and the daily run of "
            f"{house.final_day()} has made the days before {house.earliest().day} final",
            RejectReason.LATE,
        )
    text = f"{whose or 'there is'} no standing trade {trade_id}; a spread's goes by its legs' ids"
    return Reject(text, RejectReason.UNKNOWN_NUMBER)


def part_of(booking: Booking, lots: int) -> Part:
    return Part(booking.account, lots, booking.effect, booking.customer)


def closing(account: str, lots: int, customer: str = "") -> Part:
    return Part(account, lots, Effect.CLOSE, customer)


def strike(
    venue: Venue,
    docket: Docket,
    kind: TradeKind,
    symbol: str,
    price: int | None,
    side: Side,
    parts: list[Part],
    others: list[Part],
) -> Deal:
    """`parts` are on `side`, and `others` opposite."""
    buys, sells = (parts, others) if side is Side.BUY else (others, parts)
    assert sum(part.lots for part in buys) == sum(part.lots for part in sells) > 0
    tape = venue.tape
    deal = Deal(tape.next_trade_id(), kind, symbol, price, tape.time_ns, buys, sells)
    deal.stand_in = price or latest_price(venue, symbol)
    docket.deals[deal.trade_id] = deal
    _count(venue, docket, deal, 1)
    tape.note(DealChanged(docket.day, deal, DealNews.STRUCK, firms_of(venue, deal)))
    return deal


def void(venue: Venue, docket: Docket, deal: Deal) -> None:
    """Take its lots back from wherever they now are."""
    docket.deals.pop(deal.trade_id, None)
    _count(venue, docket, deal, -1)
    venue.tape.note(DealChanged(docket.day, deal, DealNews.CANCELLED, firms_of(venue, deal)))


def rebook(venue: Venue, docket: Docket, deal: Deal, side: Side, parts: list[Part]) -> None:
    """Make these the parts of one side. The other side is untouched."""
    before = deal.parts(side)
    assert sum(part.lots for part in parts) == deal.lots
    firms = _firms(venue, before + parts)
    _follow(venue, docket, deal.symbol, side, parts, 1)
    _follow(venue, docket, deal.symbol, side, before, -1)
    before[:] = merged(parts)
    docket.deals[deal.trade_id] = deal
    venue.tape.note(DealChanged(docket.day, deal, DealNews.REBOOKED, firms))


def release_offered(venue: Venue, trade_id: int, case: int) -> None:
    """Free the lots that a give-up held, as it has come to nothing."""
    for docket in venue.house.dockets():
        deal = docket.deals.get(trade_id)
        for parts in [] if deal is None else [deal.buys, deal.sells]:
            freed = [replace(part, case=0) if part.case == case else part for part in parts]
            parts[:] = merged(freed)


def held_lots(venue: Venue, docket: Docket, account: str, symbol: str) -> tuple[int, int]:
    """Long and short, as that day stands."""
    return venue.portfolios[account].held(symbol, docket is venue.house.eve)


def customers_of(
    venue: Venue, docket: Docket, account: str, symbol: str
) -> dict[str, tuple[int, int]]:
    """The same by customer. For an omnibus account it reads through the open days' trades."""
    house, portfolio = venue.house, venue.portfolios[account]
    if not portfolio.is_omnibus:
        return {"": held_lots(venue, docket, account, symbol)}
    days = [(at, trades_of(venue, at)) for at in house.dockets() if at.day <= docket.day]
    return lots_by_customer(house.ledger, portfolio, symbol, days)


def latest_price(venue: Venue, symbol: str) -> int:
    """Of a contract in which there are positions, and so has been a price of some kind."""
    house, contract = venue.house, venue.house.specification(symbol).contract
    price = venue.settlement.latest(contract) or house.ledger.marks.get(symbol)
    price = price or venue.settlement.base_price(contract)
    if price is not None:
        return price
    deals = [deal for at in house.dockets() for deal in every_deal(venue, at)]
    return [deal.price or deal.stand_in for deal in deals if deal.symbol == symbol][-1]


def merged(parts: list[Part]) -> list[Part]:
    """Parts that differ only in their lots become one."""
    alike: dict[tuple[object, ...], Part] = {}
    for part in parts:
        key = (part.booking(), part.origin, part.case, part.giver)
        alike[key] = replace(part, lots=part.lots + (alike[key].lots if key in alike else 0))
    return list(alike.values())


def firms_of(venue: Venue, deal: Deal) -> list[str]:
    return _firms(venue, deal.buys + deal.sells)


def _firms(venue: Venue, parts: list[Part]) -> list[str]:
    return sorted({venue.house.firm_of(part.account): None for part in parts})


def _executed(venue: Venue, trade: Trade, order: Order) -> Part:
    customer = order.customer if venue.portfolios[order.account].is_omnibus else ""
    return Part(order.account, trade.lots, trade.effect_of(order), customer)


def _count(venue: Venue, docket: Docket, deal: Deal, sign: int) -> None:
    for side in Side:
        _follow(venue, docket, deal.symbol, side, deal.parts(side), sign)
    if deal.kind is not TradeKind.ON_BOOK and deal.kind.adds_volume():
        contract = venue.house.specification(deal.symbol).contract
        price = deal.price or venue.settlement.price(docket.day, contract) or 0
        venue.statistics.count_off_book(docket.day, contract, price, sign * deal.lots)


def _follow(
    venue: Venue, docket: Docket, symbol: str, side: Side, parts: list[Part], sign: int
) -> None:
    on_eve = docket is venue.house.eve
    for part in parts:
        venue.portfolios[part.account].book(symbol, side, part.effect, sign * part.lots, on_eve)
