"""How a contract's book moves between phases, with an auction (itayose) where one is needed."""

from typing import Any, Final, final

from matching.book.auction import Auction
from matching.book.breaker import Band
from matching.book.contract_book import ContractBook
from matching.book.event_sink import NO_END
from matching.book.itayose import Uncrossing
from matching.book.jobs import Job, Jobs
from matching.book.product_state import ProductState
from matching.book.self_trades import AuctionPlan
from matching.book.sweep import Sweep
from matching.model.events import PhaseCause
from matching.model.orders import Order
from matching.rulebook.schedule import Phase


class PhaseChange(Job):
    def __init__(self, book: ContractBook, aim: Phase | None) -> None:
        super().__init__([book], True)
        self.aim: Final = aim  # As `_aim` gives it, or None if it is none of the timetable's.
        self.auction: Auction | None = None

    def progress(self) -> list[Any]:
        return [] if self.auction is None else self.auction.progress()

    def restore(self, progress: Any, orders: dict[int, Order]) -> None:
        if progress:
            self.auction = Auction(self.book, Band(progress[0]))
            self.auction.restore(progress, orders)


@final
class TimetabledChange(PhaseChange):
    def step(self) -> bool:
        book, aim = self.book, self.aim
        assert aim is not None
        if self.auction is not None:
            return self._open(self.auction.kind)
        now, outage = book.sink.time_ns, book.sink.outage
        if aim is Phase.HALTED:
            book.halt_ends_ns = 0
            book.set_phase(aim, PhaseCause.OPERATOR)
        elif book.sink.doubts and aim is not Phase.CLOSED:
            if not (book.phase is Phase.HALTED and book.halt_ends_ns > now):  # A breaker's runs on.
                book.halt_ends_ns = 0
                book.set_phase(Phase.HALTED, PhaseCause.DOUBT)
        elif aim is not Phase.CONTINUOUS:
            book.set_phase(aim, PhaseCause.TIMETABLE)
        elif book.halt_ends_ns > now:
            pass
        elif outage.delays_opening(now) and (outage.is_long or book.phase is not aim):
            book.set_phase(Phase.PRE_OPEN, PhaseCause.OUTAGE)
            book.halt_ends_ns = outage.reopens_ns
        elif book.phase is not aim:
            is_after_breaker = book.phase is Phase.HALTED and book.halt_ends_ns > 0
            return self._open(book.halt_band if is_after_breaker else Band.OPENING)
        return True

    def terms(self) -> list[Any]:
        return [self.aim]

    def _open(self, kind: Band) -> bool:
        """Start continuous trading by auction, so that it never starts on a crossed book."""
        book = self.book
        auction = self.auction = self.auction or Auction(book, kind)
        if not auction.step():
            return False
        if not auction.has_tripped:
            cause = PhaseCause.OPERATOR if book.phase is Phase.HALTED else PhaseCause.TIMETABLE
            book.set_phase(Phase.CONTINUOUS, PhaseCause.AUCTION if book.halt_ends_ns else cause)
        return True


@final
class StaticHalt(PhaseChange):
    def __init__(self, book: ContractBook, duration_ns: int) -> None:
        super().__init__(book, None)
        self._duration_ns: Final = duration_ns

    def step(self) -> bool:
        book = self.book
        if book.phase is Phase.CONTINUOUS or book.halt_ends_ns:
            book.halt(self._duration_ns, Band.OPENING, PhaseCause.STATIC_BREAKER)
        return True

    def terms(self) -> list[Any]:
        return [self._duration_ns]


def follow(
    jobs: Jobs, product: ProductState, book: ContractBook, timetabled: Phase, held: bool
) -> None:
    """Go to the timetable's phase, unless the book cannot open or the operator has `held` it."""
    aim, sink = _aim(book, timetabled, held), book.sink
    is_interrupted = bool(sink.doubts) or sink.outage.delays_opening(sink.time_ns)
    if is_interrupted or not (book.is_busy and _is_bound_for(jobs, book, aim)):
        jobs.start(product, TimetabledChange(book, aim))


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
    """After any closing auction."""
    book.untested = None
    book.set_phase(Phase.CLOSED, PhaseCause.TIMETABLE)


def indicative(book: ContractBook) -> Uncrossing | None:
    """The price and volume of an auction held now."""
    plan = indicative_plan(book)
    if plan is None:
        return None
    plan.advance(NO_END)
    return plan.uncrossing


def indicative_plan(book: ContractBook) -> AuctionPlan | None:
    """The same, to be worked out in steps. None unless orders are collecting."""
    if book.legs is not None or book.phase is Phase.CONTINUOUS or book.phase is Phase.CLOSED:
        return None
    return AuctionPlan(book, book.limits)


def _aim(book: ContractBook, timetabled: Phase, held: bool) -> Phase:
    if timetabled is Phase.CLOSED or book.obstacle is not None:
        return Phase.CLOSED
    return Phase.HALTED if held else timetabled


def _is_bound_for(jobs: Jobs, book: ContractBook, aim: Phase) -> bool:
    """Every operator action has each book looked at again, and most need wait for no busy one."""
    for job in reversed(jobs.of_book(book.contract.symbol)):
        if isinstance(job, PhaseChange):
            return job.aim is aim
        if isinstance(job, Sweep):  # If it trips the breaker, that halt ends by itself.
            return aim is Phase.CONTINUOUS
    is_held = book.phase_cause is PhaseCause.OPERATOR
    return book.phase is aim and (aim is not Phase.HALTED or is_held)
