"""Trades that the clearing house books itself: unwinding positions, and reversing a trade."""

from matching.accounts.specification import Specification
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_booking, check_contract, check_price
from matching.clearing.trades import book_trade, closing, held_lots
from matching.model.clearing.directives import ReverseTrade, Unwind
from matching.model.clearing.records import Allocation, ClearingDay
from matching.model.commands import SubmitClearingRequest
from matching.model.events import ClearingAccepted
from matching.model.money import pro_rata
from matching.model.orders import Side
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue


def unwind(venue: Venue, request: Unwind, _: SubmitClearingRequest) -> ClearingAccepted:
    day, symbol = venue.house.today, request.symbol
    contract = check_unexpired(venue, day, symbol)
    price = None if request.price is None else check_price(contract, request.price)
    longs = holders(venue, day, symbol, Side.BUY)
    shorts = holders(venue, day, symbol, Side.SELL)
    interest = sum(longs.values())
    lots = interest if request.lots is None else request.lots
    if not 0 < lots <= interest:
        text = f"the open interest of {symbol} is {interest}, so {lots} cannot be unwound"
        raise Reject(text, RejectReason.EXCESSIVE)
    sells, buys = closing_pro_rata(lots, longs), closing_pro_rata(lots, shorts)
    cleared = book_trade(venue, day, TradeKind.FORCED, symbol, price, Side.BUY, buys, sells)
    return ClearingAccepted(trade_id=cleared.trade_id)


def reverse_trade(
    venue: Venue, request: ReverseTrade, _: SubmitClearingRequest
) -> ClearingAccepted:
    house, trade_id = venue.house, request.trade_id
    if venue.revisions.get(trade_id, 0) is None:
        raise Reject(f"trade {trade_id} has been cancelled already", RejectReason.DUPLICATE)
    day = house.today
    contract = check_unexpired(venue, day, request.symbol)
    price = check_price(contract, request.price)
    for share in request.bought + request.sold:
        check_booking(venue, share.booking, None)
    bought, sold = [[share.lots for share in side] for side in (request.bought, request.sold)]
    if min(bought + sold, default=0) <= 0 or sum(bought) != sum(sold):
        raise Reject("a trade is reversed whole, on both sides")
    venue.revisions[trade_id] = None
    sells, buys = [
        [closing(share.booking.account, share.lots, share.booking.customer) for share in side]
        for side in (request.bought, request.sold)
    ]
    kind, symbol = TradeKind.REVERSAL, request.symbol
    cleared = book_trade(venue, day, kind, symbol, price, Side.BUY, buys, sells)
    return ClearingAccepted(trade_id=cleared.trade_id)


def is_unexpired(venue: Venue, clearing_day: ClearingDay, symbol: str) -> bool:
    """Whether its positions will still be open when that day is run."""
    contract = venue.house.specification(symbol)
    previous_day = venue.schedule.business_days.add(clearing_day.day, -1)
    return previous_day < contract.last_day or venue.house.expiry(contract, previous_day) is None


def check_unexpired(venue: Venue, clearing_day: ClearingDay, symbol: str) -> Specification:
    contract = check_contract(venue, symbol)
    if not is_unexpired(venue, clearing_day, symbol):
        text = f"too late: the positions in {symbol} end before {clearing_day.day}"
        raise Reject(text, RejectReason.LATE)
    if clearing_day.day < contract.listed.first_day:
        raise Reject(f"symbol {symbol} is not listed yet", RejectReason.UNKNOWN_SYMBOL)
    return contract


def holders(venue: Venue, day: ClearingDay, symbol: str, side: Side) -> dict[str, int]:
    """The lots of each account that is long, for `Side.BUY`, or else short."""
    place = 0 if side is Side.BUY else 1
    lots = {
        account: held_lots(venue, day, account, symbol)[place]
        for account, portfolio in venue.portfolios.items()
        if symbol in portfolio.positions
    }
    return {account: held for account, held in lots.items() if held}


def closing_pro_rata(lots: int, held: dict[str, int]) -> list[Allocation]:
    return [closing(account, share) for account, share in pro_rata(lots, held).items() if share]
