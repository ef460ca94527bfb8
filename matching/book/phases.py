"""How a contract's book moves between phases, and the auctions (itayose) on the way."""

from matching.book.breaker import Band
from matching.book.contract_book import ContractBook
from matching.book.itayose import Uncrossing
from matching.book.self_trades import plan_auction
from matching.model.events import CancelCause, PhaseCause
from matching.model.orders import Order
from matching.rulebook.schedule import Phase


def follow(book: ContractBook, timetabled: Phase, held: bool) -> None:
    """Go to the timetable's phase, unless the book cannot open or the operator has `held` it."""
    if timetabled is Phase.CLOSED or book.obstacle is not None:
        book.set_phase(Phase.CLOSED, PhaseCause.TIMETABLE)
    elif held:
        book.halt_ends_ns = 0
        book.set_phase(Phase.HALTED, PhaseCause.OPERATOR)
    elif timetabled is not Phase.CONTINUOUS:
        book.set_phase(timetabled, PhaseCause.TIMETABLE)
    elif book.phase is Phase.HALTED:
        if book.halt_ends_ns == 0:
            _open(book, Band.OPENING, PhaseCause.OPERATOR)
        elif book.halt_ends_ns <= book.sink.time_ns:
            _open(book, book.halt_band, PhaseCause.AUCTION)
    elif book.phase is not Phase.CONTINUOUS:
        _open(book, Band.OPENING, PhaseCause.TIMETABLE)


def follow_legs(spread: ContractBook, held: bool) -> None:
    """A spread trades only while both its months do, and joins no auction."""
    assert spread.legs is not None
    near, far = spread.legs
    if near.phase is Phase.CLOSED or far.phase is Phase.CLOSED or spread.obstacle is not None:
        spread.set_phase(Phase.CLOSED, PhaseCause.LEGS)
    elif held:
        spread.set_phase(Phase.HALTED, PhaseCause.OPERATOR)
    else:
        spread.set_phase(near.phase if near.phase is far.phase else Phase.HALTED, PhaseCause.LEGS)


def close(book: ContractBook) -> None:
    """End the session, by auction if orders have been collecting for one."""
    if book.phase is Phase.PRE_CLOSE and book.legs is None:
        uncrossing, excluded = plan_auction(book)
        band = book.band(Band.CLOSING)
        if uncrossing is None or band is None or band.holds(uncrossing.price):
            _uncross(book, uncrossing, excluded)
        _cancel_unfilled(book)
    book.untested = None
    book.set_phase(Phase.CLOSED, PhaseCause.TIMETABLE)


def indicative(book: ContractBook) -> Uncrossing | None:
    """The price and volume of an auction held now."""
    if book.legs is not None or book.phase is Phase.CONTINUOUS or book.phase is Phase.CLOSED:
        return None
    return plan_auction(book)[0]


def _open(book: ContractBook, kind: Band, cause: PhaseCause) -> None:
    """Start continuous trading by auction, so that it never starts on a crossed book."""
    uncrossing, excluded = plan_auction(book)
    if uncrossing is not None:
        band = book.band(kind)
        if band is not None and not band.holds(uncrossing.price):
            # The reference moves towards a far price one band, and one halt, at a time.
            book.reference_price = band.clamp(uncrossing.price)
            book.trip_breaker(kind)
            return
    _uncross(book, uncrossing, excluded)
    _cancel_unfilled(book)
    book.set_phase(Phase.CONTINUOUS, cause)


def _uncross(book: ContractBook, uncrossing: Uncrossing | None, excluded: list[Order]) -> None:
    for order in excluded:
        book.cancel(order, CancelCause.SELF_TRADE)
    if uncrossing is None:
        return
    bids, asks = book.bids, book.asks
    untraded = uncrossing.lots
    while untraded:
        buy, sell = bids.first(), asks.first()
        assert buy is not None
        assert sell is not None
        lots = min(buy.leaves_lots, sell.leaves_lots)
        book.trade(buy, sell, uncrossing.price, lots)
        bids.reduce(buy, lots)
        asks.reduce(sell, lots)
        untraded -= lots


def _cancel_unfilled(book: ContractBook) -> None:
    for order in [order for order in book.orders() if not order.can_rest()]:
        book.cancel(order, CancelCause.UNFILLED)
