"""The end of a product's session: the closing auctions, the last quotes, and what expires."""

from datetime import date
from typing import Any, Final, final

from matching.base.old_decisions import HALTED_BOOK_GIVES_FINAL_VALUE
from matching.book.auction import Auction
from matching.book.breaker import Band
from matching.book.contract_book import ContractBook
from matching.book.phases import PhaseChange, close
from matching.book.product_state import ProductState
from matching.book.removal import EveryOrderRemoval, Removal
from matching.clearing.repricing import note_closing_quotes
from matching.model.clearing.records import LastDay
from matching.model.orders import Order, TimeInForce
from matching.rulebook.schedule import Phase, closed_until
from matching.state import Venue


@final
class BookClose(PhaseChange):
    """A book that `runs_on` passes from one day's session straight into the next."""

    def __init__(
        self, venue: Venue, book: ContractBook, runs_on: bool, ends_day: bool, ends_month: bool
    ) -> None:
        super().__init__(book, None if runs_on else Phase.CLOSED)
        self._venue: Final = venue
        self._runs_on: Final = runs_on
        self._ends_day: Final = ends_day
        self._ends_month: Final = ends_month

    def step(self) -> bool:
        book, phase = self.book, self.book.phase
        if phase is Phase.PRE_OPEN and book.halt_ends_ns:
            phase = Phase.HALTED  # It has not reopened since an outage.
        elif self.auction is None and book.sink.outage.bars_closing_auction(book.sink.time_ns):
            phase = phase if phase is Phase.CLOSED else Phase.HALTED
        if phase is Phase.PRE_CLOSE and book.legs is None:
            auction = self.auction = self.auction or Auction(book, Band.CLOSING)
            if not auction.step():
                return False
        if not (self._runs_on and phase is Phase.CONTINUOUS):
            close(book)
        if self._ends_day and book.legs is None:
            note_closing_quotes(self._venue, book, phase is Phase.HALTED)
        is_quoted = phase is not Phase.HALTED or self._venue.keeps(HALTED_BOOK_GIVES_FINAL_VALUE)
        if self._ends_month and is_quoted and not book.is_empty():
            _note_last_quotes(self._venue, book)
        return True

    def terms(self) -> list[Any]:
        return [self._runs_on, self._ends_day, self._ends_month]


@final
class Expiry(Removal):
    """Day orders, and those whose last day or whose contract's is before `next_day`."""

    def __init__(self, book: ContractBook, next_day: date) -> None:
        super().__init__(book, None)
        self._next_day: Final = next_day

    def may_pick(self) -> bool:
        book = self.book
        has_day_orders = book.bids.has_day_orders() or book.asks.has_day_orders()
        return has_day_orders or self._ends_all() or book.has_orders_ending_before(self._next_day)

    def pick(self, orders: list[Order]) -> list[Order]:
        next_day = self._next_day
        if self._ends_all():
            return orders
        return [order for order in orders if is_day_order(order) or _ends_before(order, next_day)]

    def terms(self) -> list[Any]:
        return [self._next_day.isoformat()]

    def _ends_all(self) -> bool:
        last_day = self.book.contract.last_trading_day
        return last_day is not None and last_day < self._next_day


@final
class OverdueExpiry(Removal):
    """GTD orders whose last session never came, because its day was closed at short notice."""

    def __init__(self, book: ContractBook, today: date) -> None:
        super().__init__(book, None)
        self._today: Final = today

    def may_pick(self) -> bool:
        return self.book.has_orders_ending_before(self._today)

    def pick(self, orders: list[Order]) -> list[Order]:
        return [order for order in orders if _ends_before(order, self._today)]

    def terms(self) -> list[Any]:
        return [self._today.isoformat()]


def close_session(venue: Venue, product: ProductState) -> None:
    session = product.period.session
    assert session is not None
    runs_on = venue.schedule.period_at(product.code, session.ends_ns).phase is Phase.CONTINUOUS
    ends_day = session.ends_trading_day() and session.ends_ns > venue.trading_day.starts_ns
    today = next_day = date.min
    if any(book.is_busy or not book.is_empty() for book in product.books()):
        # The trading day that this session belonged to, even if a quarantine has delayed its close.
        day = venue.schedule.trading_day_at(session.ends_ns - 1)
        today, next_day = day.date, venue.schedule.trading_day_at(day.ends_ns).date
    for book in product.books():
        ends_month = book.contract.last_trading_day == today and not (book.legs or session.night)
        venue.jobs.start(product, BookClose(venue, book, runs_on, ends_day, ends_month))
    if not session.ends_trading_day():
        next_day = date.max if session.ends_holidays else date.min
    for book in product.books():
        if next_day == date.max:
            venue.jobs.start(product, EveryOrderRemoval(book, None))
        else:
            venue.jobs.start(product, Expiry(book, next_day))
    product.period = closed_until(venue.sink.time_ns)


def is_day_order(order: Order) -> bool:
    return order.time_in_force is not TimeInForce.GTD and order.time_in_force is not TimeInForce.GTC


def _ends_before(order: Order, day: date) -> bool:
    good_till = order.good_till
    return good_till is not None and good_till < day


def _note_last_quotes(venue: Venue, book: ContractBook) -> None:
    """A final value may have to be taken from them."""
    bid, offer, symbol = book.bids.best, book.asks.best, book.contract.symbol
    if venue.house.specification(symbol).is_cash:
        quotes = LastDay(None if bid is None else bid.price, None if offer is None else offer.price)
        venue.house.state.last_days[symbol] = quotes
