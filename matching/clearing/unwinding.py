"""Trades that the clearing house books itself: unwinding a market, and reversing a final trade."""

from matching.accounts.money import pro_rata
from matching.accounts.specification import Specification
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_booking, check_contract, check_price
from matching.clearing.trades import closing, held_lots, strike
from matching.model.clearing.directives import ReverseTrade, Unwind
from matching.model.clearing.records import Docket, Part
from matching.model.commands import Lodge
from matching.model.events import PaperAccepted
from matching.model.orders import Side
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue


def unwind(venue: Venue, directive: Unwind, _: Lodge) -> PaperAccepted:
    docket, symbol = venue.house.today, directive.symbol
    contract = check_unexpired(venue, docket, symbol)
    price = None if directive.price is None else check_price(contract, directive.price)
    longs, shorts = (
        holders(venue, docket, symbol, Side.BUY),
        holders(venue, docket, symbol, Side.SELL),
    )
    interest = sum(longs.values())
    lots = interest if directive.lots is None else directive.lots
    if not 0 < lots <= interest:
        text = f"the open interest of {symbol} is {interest}, so {lots} cannot be unwound"
        raise Reject(text, RejectReason.EXCESSIVE)
    sells, buys = closing_pro_rata(lots, longs), closing_pro_rata(lots, shorts)
    deal = strike(venue, docket, TradeKind.FORCED, symbol, price, Side.BUY, buys, sells)
    return PaperAccepted(trade_id=deal.trade_id)


def reverse_trade(venue: Venue, directive: ReverseTrade, _: Lodge) -> PaperAccepted:
    house, trade_id = venue.house, directive.trade_id
    if venue.revisions.get(trade_id, 0) is None:
        raise Reject(f"trade {trade_id} has been cancelled already", RejectReason.DUPLICATE)
    docket = house.today
    contract = check_unexpired(venue, docket, directive.symbol)
    price = check_price(contract, directive.price)
    sides: list[list[Part]] = []
    for shares in (directive.bought, directive.sold):
        sides.append([])
        for share in shares:
            booking = check_booking(venue, share.booking, None)
            sides[-1].append(closing(booking.account, share.lots, booking.customer))
    bought, sold = [[part.lots for part in parts] for parts in sides]
    if min(bought + sold, default=0) <= 0 or sum(bought) != sum(sold):
        raise Reject("a trade is reversed whole, on both sides")
    venue.revisions[trade_id] = None
    kind, symbol = TradeKind.REVERSAL, directive.symbol
    deal = strike(venue, docket, kind, symbol, price, Side.SELL, sides[0], sides[1])
    return PaperAccepted(trade_id=deal.trade_id)


def is_unexpired(venue: Venue, docket: Docket, symbol: str) -> bool:
    """Whether its positions will still be open when that day is run."""
    contract = venue.house.specification(symbol)
    eve = venue.schedule.business_days.add(docket.day, -1)
    return eve < contract.last_day or venue.house.fate(contract, eve) is None


def check_unexpired(venue: Venue, docket: Docket, symbol: str) -> Specification:
    contract = check_contract(venue, symbol)
    if not is_unexpired(venue, docket, symbol):
        text = f"too late: the positions in {symbol} end before {docket.day}"
        raise Reject(text, RejectReason.LATE)
    if docket.day < contract.term.first_day:
        raise Reject(f"symbol {symbol} is not listed yet", RejectReason.UNKNOWN_SYMBOL)
    return contract


def holders(venue: Venue, docket: Docket, symbol: str, side: Side) -> dict[str, int]:
    """The lots of each account that is long, for `Side.BUY`, or else short."""
    place = 0 if side is Side.BUY else 1
    lots = {
        account: held_lots(venue, docket, account, symbol)[place]
        for account, portfolio in venue.portfolios.items()
        if symbol in portfolio.positions
    }
    return {account: held for account, held in lots.items() if held}


def closing_pro_rata(lots: int, held: dict[str, int]) -> list[Part]:
    return [closing(account, share) for account, share in pro_rata(lots, held).items() if share]
