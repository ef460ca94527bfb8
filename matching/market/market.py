"""One contract's market: continuous trading (zaraba), halts, and the auctions that end them."""

from typing import Final, final

from matching.events import CancelCause, PhaseCause, PhaseChanged
from matching.market.book import Book
from matching.market.breaker import Breaker
from matching.market.itayose import Uncrossing, find_uncrossing
from matching.market.price_limits import PriceRange, daily_limits
from matching.orders import Condition, Order
from matching.rulebook.contracts import Contract
from matching.rulebook.model import Protection
from matching.rulebook.schedule import Phase
from matching.tape import Tape


@final
class Market:
    def __init__(self, contract: Contract, tape: Tape) -> None:
        self.contract = contract
        self.book: Final = Book()
        self.phase = Phase.CLOSED
        self.base_price: int | None = None
        self.limits: PriceRange | None = None
        self.lacks_base_price = False
        self.last_price: int | None = None  # This trading day's.
        self.last_lots = 0
        # The centre of the breaker's band; until something moves it, that is the base price.
        self.reference_price: int | None = None
        self.halt_ends_ns = 0
        self.quarantined = False
        self._breaker: Breaker | None = None
        self._tape: Final = tape

    # Prices in force

    def protect(self, base_price: int | None, protection: Protection) -> None:
        """Put price limits and the breaker in force. Both hang on the base price."""
        percents, breaker = protection.limit_percents, protection.breaker
        self.base_price = base_price
        self.lacks_base_price = base_price is None and (bool(percents) or breaker is not None)
        self.limits = None
        if base_price is not None and percents:
            self.limits = daily_limits(base_price, percents[0], protection.limit_rounding)
        self._breaker = None if breaker is None else Breaker(breaker, self.contract.tick)

    def start_trading_day(self) -> None:
        self.last_price = None
        self.last_lots = 0
        self.reference_price = None

    def cancel_outside_limits(self) -> None:
        limits = self.limits
        if limits is None:
            return
        for side in (self.book.bids, self.book.asks):
            for level in side.top(None):
                if not limits.holds(level.price):
                    for order in list(level.orders()):
                        self.cancel(order, CancelCause.OUTSIDE_LIMITS)

    def band(self) -> PriceRange | None:
        reference = self.base_price if self.reference_price is None else self.reference_price
        if self._breaker is None or reference is None:
            return None
        return self._breaker.band(reference)

    # Orders

    def may_rest(self, condition: Condition) -> bool:
        return condition is Condition.FAS or self.phase is not Phase.CONTINUOUS

    def enter(self, order: Order) -> None:
        if self.phase is Phase.CONTINUOUS:
            self._match(order)
        else:
            self.book.side(order.side).add(order)

    def amend(self, order: Order, client_id: str, price: int | None, lots: int) -> None:
        side = self.book.side(order.side)
        # A reduction delays nobody behind it. If an increase kept its place too, one lot could
        # reserve the front of the queue for an order of any size.
        if price == order.price and lots <= order.lots:
            leaves = order.leaves_lots
            self._tape.amend(order, client_id, price, lots)
            side.reduce(order, leaves - order.leaves_lots)
        else:
            side.remove(order)
            self._tape.amend(order, client_id, price, lots)
            if order.leaves_lots:
                self.enter(order)

    def cancel(self, order: Order, cause: CancelCause, client_id: str | None = None) -> None:
        self.book.side(order.side).remove(order)
        self._tape.cancel(order, cause, client_id)

    def expire_orders(self, at_most: int) -> int:
        """Expire resting orders, in priority, and say how many."""
        count = 0
        for side in (self.book.bids, self.book.asks):
            while count < at_most and (order := side.first()) is not None:
                side.remove(order)
                self._tape.expire(order)
                count += 1
        return count

    # Zaraba

    def _match(self, aggressor: Order) -> None:
        # The band is fixed on arrival, or a sweep would drag it along with each of its trades.
        band = self.band()
        if aggressor.condition is not Condition.FOK or self._can_fill(aggressor, band):
            self._sweep(aggressor, band)
        if aggressor.leaves_lots == 0:
            return
        if aggressor.condition is Condition.FAS:
            self.book.side(aggressor.side).add(aggressor)
        else:
            self._tape.cancel(aggressor, CancelCause.UNFILLED)

    def _can_fill(self, aggressor: Order, band: PriceRange | None) -> bool:
        wanted = aggressor.leaves_lots
        for level in self.book.opposite(aggressor.side).levels():
            if not aggressor.accepts(level.price):
                break
            if band is not None and not band.holds(level.price):
                break
            wanted -= level.lots
            if wanted <= 0:
                return True
        return False

    def _sweep(self, aggressor: Order, band: PriceRange | None) -> None:
        opposite = self.book.opposite(aggressor.side)
        while aggressor.leaves_lots:
            level = opposite.best
            if level is None or not aggressor.accepts(level.price):
                return
            if band is not None and not band.holds(level.price):
                self._halt()
                return
            resting = level.first
            assert resting is not None
            lots = min(aggressor.leaves_lots, resting.leaves_lots)
            self._trade(aggressor, resting, level.price, lots)
            opposite.reduce(resting, lots)

    def _trade(self, first: Order, second: Order, price: int, lots: int) -> None:
        self._tape.trade(first, second, price, lots)
        self.last_price = price
        self.last_lots = lots
        self.reference_price = price

    # Phases

    def follow_timetable(self, phase: Phase) -> None:
        if phase is not Phase.CONTINUOUS or self.lacks_base_price:
            self._set_phase(Phase.CLOSED, PhaseCause.TIMETABLE)
        elif self.phase is Phase.CLOSED:
            self._open(PhaseCause.TIMETABLE)

    def set_quarantine(self, quarantined: bool) -> None:
        self.quarantined = quarantined
        self._set_phase(Phase.HALTED if quarantined else Phase.CLOSED, PhaseCause.QUARANTINE)

    def end_halt(self) -> None:
        self._open(PhaseCause.AUCTION)

    def _halt(self) -> None:
        assert self._breaker is not None
        self.halt_ends_ns = self._tape.time_ns + self._breaker.halt_ns
        self._set_phase(Phase.HALTED, PhaseCause.DYNAMIC_BREAKER)

    def _set_phase(self, phase: Phase, cause: PhaseCause) -> None:
        if phase is not self.phase:
            self.phase = phase
            self._tape.note(PhaseChanged(self.contract.symbol, phase, cause))

    # Itayose

    def _open(self, cause: PhaseCause) -> None:
        """Start continuous trading by auction, so that it never starts on a crossed book."""
        reference = self.base_price if self.last_price is None else self.last_price
        uncrossing = find_uncrossing(self.book, self.limits, reference)
        if uncrossing is not None:
            band = self.band()
            if band is not None and not band.holds(uncrossing.price):
                # The market walks towards a far price one band, and one halt, at a time.
                self.reference_price = band.clamp(uncrossing.price)
                self._halt()
                return
            self._uncross(uncrossing)
        for order in [order for order in self.book.orders() if order.condition is Condition.FAK]:
            self.cancel(order, CancelCause.UNFILLED)
        self._set_phase(Phase.CONTINUOUS, cause)

    def _uncross(self, uncrossing: Uncrossing) -> None:
        bids, asks = self.book.bids, self.book.asks
        untraded = uncrossing.lots
        while untraded:
            buy, sell = bids.first(), asks.first()
            assert buy is not None
            assert sell is not None
            lots = min(buy.leaves_lots, sell.leaves_lots)
            self._trade(buy, sell, uncrossing.price, lots)
            bids.reduce(buy, lots)
            asks.reduce(sell, lots)
            untraded -= lots
