"""One contract's book with its phase, the prices in force, and continuous trading (zaraba).

`phases.py` moves it from phase to phase.
"""

from __future__ import annotations

from typing import Final, final

from matching.book.book import Book
from matching.book.breaker import Band, Breaker
from matching.book.event_sink import EventSink
from matching.book.price_limits import PriceRange, ends_of
from matching.model.events import CancelCause, LimitsChanged, PhaseCause, PhaseChanged
from matching.model.orders import Order, TimeInForce
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Phase


@final
class ContractBook(Book):
    def __init__(self, contract: Contract, sink: EventSink, stp_accounts: set[str]) -> None:
        super().__init__(sink.work, stp_accounts)
        self.contract = contract
        self.sink: Final = sink
        self.legs: tuple[ContractBook, ContractBook] | None = None  # If it is a spread's.

        # Whether it has unfinished work, such as a long sweep. Its orders are then half changed.
        self.is_busy = False
        self.sweep_band: PriceRange | None = None  # As the latest unfinished sweep found it.

        self.phase = Phase.CLOSED
        self.phase_cause = PhaseCause.TIMETABLE
        self.halt_ends_ns = 0  # 0 unless a breaker's halt, or an outage's pre-open, is running.
        self.halt_band = Band.CONTINUOUS  # The band for the auction that ends that halt.

        self.base_price: int | None = None
        self.limits: PriceRange | None = None
        self.breaker: Breaker | None = None
        self.obstacle: str | None = None  # Why it cannot open, whatever the timetable says.

        self.last_price: int | None = None  # This trading day's, legs of spreads apart.
        self.last_lots = 0
        # The centre of the breaker's band; until something moves it, that is the base price.
        self.reference_price: int | None = None
        # The range of its trades since the static breaker last looked.
        self.untested: PriceRange | None = None
        self.is_central = False

    # Prices in force

    def set_limits(self, base_price: int | None, limits: PriceRange | None) -> bool:
        """Says whether anything changed."""
        if base_price == self.base_price and ends_of(limits) == ends_of(self.limits):
            return False
        reference = None if base_price == self.base_price else self.reference_price
        self.base_price, self.limits = base_price, limits
        if limits is not None and reference is not None and not limits.holds(reference):
            self.reference_price = None  # Or trading would need halt after halt to get here.
        self.sink.emit(LimitsChanged(self.contract.symbol))
        return True

    def start_trading_day(self) -> None:
        self.last_price = None
        self.last_lots = 0
        self.reference_price = None

    def last_or_base_price(self) -> int | None:
        return self.base_price if self.last_price is None else self.last_price

    def band(self, kind: Band = Band.CONTINUOUS) -> PriceRange | None:
        reference = self.base_price if self.reference_price is None else self.reference_price
        if self.breaker is None or reference is None:
            return None
        return self.breaker.band(kind, reference)

    # Phase

    def set_phase(self, phase: Phase, cause: PhaseCause) -> None:
        if phase is not Phase.HALTED:
            self.halt_ends_ns = 0
        has_new_cause = cause is not self.phase_cause and (
            phase is Phase.HALTED or PhaseCause.OUTAGE in (cause, self.phase_cause)
        )
        if phase is not self.phase or has_new_cause:
            self.phase, self.phase_cause = phase, cause
            self.sink.emit(PhaseChanged(self.contract.symbol, phase, cause))

    def halt(self, duration_ns: int, band: Band, cause: PhaseCause) -> None:
        self.halt_ends_ns = self.sink.time_ns + duration_ns
        self.halt_band = band
        self.set_phase(Phase.HALTED, cause)

    def trip_breaker(self, band: Band) -> None:
        assert self.breaker is not None
        self.halt(self.breaker.halt_ns, band, PhaseCause.DYNAMIC_BREAKER)

    # Orders

    def enter(self, order: Order, stp: bool) -> bool:
        """With `stp` (self-trade prevention), it is cancelled before it meets its own account.

        False means that the command's room ran out, and `sweep` must go on in later ones.
        """
        if self.phase is Phase.CONTINUOUS:
            return self._match(order, stp)
        self.side(order.side).add(order)
        return True

    def amend(self, order: Order, client_id: str, price: int | None, lots: int, stp: bool) -> bool:
        side = self.side(order.side)
        # A reduction delays nobody behind it. If an increase kept its place too, one lot could
        # reserve the front of the queue for an order of any size.
        if price == order.price and lots <= order.lots:
            leaves = order.leaves_lots
            self.sink.amend(order, client_id, price, lots)
            side.reduce(order, leaves - order.leaves_lots)
            return True
        side.remove(order)
        self.sink.amend(order, client_id, price, lots)
        return order.leaves_lots == 0 or self.enter(order, stp)

    def cancel(self, order: Order, cause: CancelCause, client_id: str | None = None) -> None:
        self.side(order.side).remove(order)
        self.sink.cancel(order, cause, client_id)

    def take_out(self, order: Order, cause: CancelCause | None) -> None:
        """With no cause, it expires."""
        self.side(order.side).remove(order)
        if cause is None:
            self.sink.expire(order)
        else:
            self.sink.cancel(order, cause)

    def trade(self, first: Order, second: Order, price: int, lots: int) -> None:
        legs = self.legs
        if legs is None:
            self.sink.trade(first, second, price, lots)
        else:
            self.sink.trade_spread(first, second, price, lots, _far_price(legs[0], legs[1], price))
        self.last_price = price
        self.last_lots = lots
        self.reference_price = price
        if self.is_central:
            seen = self.untested or PriceRange(price, price)
            self.untested = PriceRange(min(seen.low, price), max(seen.high, price))

    # Zaraba

    def sweep(self, aggressor: Order, band: PriceRange | None, stp: bool) -> bool:
        """Fill it while the command has room, and say whether it is done with."""
        opposite, sink = self.opposite(aggressor.side), self.sink
        while aggressor.leaves_lots:
            level = opposite.best
            if level is None or not aggressor.accepts(level.price):
                break
            if band is not None and not band.holds(level.price):
                self.trip_breaker(Band.CONTINUOUS)
                break
            resting = level.first
            assert resting is not None
            if stp and resting.account == aggressor.account:
                sink.cancel(aggressor, CancelCause.SELF_TRADE)
                break
            if sink.room <= 0:
                self.sweep_band = band
                return False
            lots = min(aggressor.leaves_lots, resting.leaves_lots)
            self.trade(aggressor, resting, level.price, lots)
            opposite.reduce(resting, lots)
        if aggressor.leaves_lots:
            if aggressor.can_rest():
                self.side(aggressor.side).add(aggressor)
            else:
                sink.cancel(aggressor, CancelCause.UNFILLED)
        return True

    def _match(self, aggressor: Order, stp: bool) -> bool:
        # The band is fixed on arrival, or a sweep would drag it along with each of its trades.
        band = self.band()
        if aggressor.time_in_force is TimeInForce.FOK and not self._can_fill(aggressor, band, stp):
            self.sink.cancel(aggressor, CancelCause.UNFILLED)
            return True
        return self.sweep(aggressor, band, stp)

    def _can_fill(self, aggressor: Order, band: PriceRange | None, stp: bool) -> bool:
        wanted, opposite = aggressor.leaves_lots, self.opposite(aggressor.side)
        best, furthest = opposite.best, opposite.priced.price_for(wanted)
        if best is None or furthest is None or not aggressor.accepts(furthest):
            return False
        if band is not None and not (band.holds(best.price) and band.holds(furthest)):
            return False
        return not (stp and opposite.is_among_first(aggressor.account, wanted))


def _far_price(near: ContractBook, far: ContractBook, spread_price: int) -> int:
    """The far leg's price in a spread's trade. The near leg's is that plus the spread's."""
    anchor = near.last_or_base_price()
    assert anchor is not None
    price = anchor - spread_price
    if near.limits is not None:  # Its last trade may be outside limits that have since narrowed.
        price = near.limits.clamp(anchor) - spread_price
    return max(price, 1) if far.limits is None else far.limits.clamp(price)
