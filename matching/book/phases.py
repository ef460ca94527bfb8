"""How a market moves between phases, and the auctions (itayose) on the way."""

from matching.book.breaker import Band
from matching.book.contract_book import Market
from matching.book.itayose import Uncrossing, find_uncrossing
from matching.model.events import CancelCause, PhaseCause
from matching.rulebook.schedule import Phase


def follow(market: Market, timetabled: Phase, held: bool) -> None:
    """Go to the timetable's phase, unless the market cannot open or the operator has `held` it."""
    if timetabled is Phase.CLOSED or market.obstacle is not None:
        market.set_phase(Phase.CLOSED, PhaseCause.TIMETABLE)
    elif held:
        market.halt_ends_ns = 0
        market.set_phase(Phase.HALTED, PhaseCause.OPERATOR)
    elif timetabled is not Phase.CONTINUOUS:
        market.set_phase(timetabled, PhaseCause.TIMETABLE)
    elif market.phase is Phase.HALTED:
        if market.halt_ends_ns == 0:
            _open(market, Band.OPENING, PhaseCause.OPERATOR)
        elif market.halt_ends_ns <= market.tape.time_ns:
            _open(market, market.halt_band, PhaseCause.AUCTION)
    elif market.phase is not Phase.CONTINUOUS:
        _open(market, Band.OPENING, PhaseCause.TIMETABLE)


def follow_legs(spread: Market, held: bool) -> None:
    """A spread trades only while both its months do, and joins no auction."""
    assert spread.legs is not None
    near, far = spread.legs
    if near.phase is Phase.CLOSED or far.phase is Phase.CLOSED or spread.obstacle is not None:
        spread.set_phase(Phase.CLOSED, PhaseCause.LEGS)
    elif held:
        spread.set_phase(Phase.HALTED, PhaseCause.OPERATOR)
    else:
        spread.set_phase(near.phase if near.phase is far.phase else Phase.HALTED, PhaseCause.LEGS)


def close(market: Market) -> None:
    """End the session, by auction if orders have been collecting for one."""
    if market.phase is Phase.PRE_CLOSE and market.legs is None:
        uncrossing = indicative(market)
        band = market.band(Band.CLOSING)
        if uncrossing is not None and (band is None or band.holds(uncrossing.price)):
            _uncross(market, uncrossing)
        _cancel_unfilled(market)
    market.untested = None
    market.set_phase(Phase.CLOSED, PhaseCause.TIMETABLE)


def indicative(market: Market) -> Uncrossing | None:
    """The price and volume of an auction held now."""
    if market.legs is not None or market.phase is Phase.CONTINUOUS or market.phase is Phase.CLOSED:
        return None
    return find_uncrossing(market.book, market.limits, market.last_or_base_price())


def _open(market: Market, kind: Band, cause: PhaseCause) -> None:
    """Start continuous trading by auction, so that it never starts on a crossed book."""
    uncrossing = find_uncrossing(market.book, market.limits, market.last_or_base_price())
    if uncrossing is not None:
        band = market.band(kind)
        if band is not None and not band.holds(uncrossing.price):
            # The market walks towards a far price one band, and one halt, at a time.
            market.reference_price = band.clamp(uncrossing.price)
            market.trip_breaker(kind)
            return
        _uncross(market, uncrossing)
    _cancel_unfilled(market)
    market.set_phase(Phase.CONTINUOUS, cause)


def _uncross(market: Market, uncrossing: Uncrossing) -> None:
    bids, asks = market.book.bids, market.book.asks
    untraded = uncrossing.lots
    while untraded:
        buy, sell = bids.first(), asks.first()
        assert buy is not None
        assert sell is not None
        lots = min(buy.leaves_lots, sell.leaves_lots)
        market.trade(buy, sell, uncrossing.price, lots)
        bids.reduce(buy, lots)
        asks.reduce(sell, lots)
        untraded -= lots


def _cancel_unfilled(market: Market) -> None:
    for order in [order for order in market.book.orders() if not order.can_rest()]:
        market.cancel(order, CancelCause.UNFILLED)
