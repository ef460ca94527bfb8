"""The books' unfinished jobs as rows, and back."""

from datetime import date
from typing import Any, Final

from matching.accounts.working_orders import OrderSelection
from matching.book.contract_book import ContractBook
from matching.book.jobs import Job
from matching.book.phases import StaticHalt, TimetabledChange
from matching.book.price_limits import PriceRange
from matching.book.removal import EveryOrderRemoval, OutsideLimitsRemoval, Removal
from matching.book.stp_indexing import StpIndexing
from matching.book.sweep import Sweep
from matching.model.events import CancelCause
from matching.model.orders import Order, Side
from matching.risk.forbidden_orders import ForbiddenRemoval
from matching.rulebook.schedule import Phase
from matching.state import Venue
from matching.trading.closing_cuts import ClosingCuts
from matching.trading.mass_cancel import TraderRemoval
from matching.trading.moved_lots import OpeningRemoval
from matching.trading.operator_cancel import OperatorRemoval
from matching.trading.session_close import BookClose, Expiry, OverdueExpiry

TAGS: Final[dict[type[Job], str]] = {
    Sweep: "sweep",
    TimetabledChange: "phase",
    StaticHalt: "halt",
    BookClose: "close",
    ClosingCuts: "cuts",
    Expiry: "expiry",
    OverdueExpiry: "overdue",
    EveryOrderRemoval: "all",
    OutsideLimitsRemoval: "limits",
    ForbiddenRemoval: "forbidden",
    OpeningRemoval: "opening",
    OperatorRemoval: "operator",
    TraderRemoval: "trader",
    StpIndexing: "stp",
}


def export_jobs(venue: Venue) -> list[Any]:
    jobs = venue.jobs
    return [
        [_job_row(job) for job in jobs.pending.values()],
        [_job_row(job) for job in jobs.parked],
        [jobs.last_number, jobs.last_before_roll, jobs.stepped_ns, venue.house.deferred_ns],
        sorted(venue.unrolled),
        [code for code, product in venue.product_states.items() if product.awaits_books],
    ]


def aggressor_ids(exported: Any) -> set[int]:
    """The orders that are working, but not in a book."""
    return {row[3][0] for row in exported[0] if row[0] == TAGS[Sweep]}


def restore_jobs(venue: Venue, exported: Any, orders: dict[int, Order]) -> None:
    jobs = venue.jobs
    pending, parked, marks, unrolled, awaiting = exported
    jobs.last_number, jobs.last_before_roll, jobs.stepped_ns, venue.house.deferred_ns = marks
    for row in pending:
        jobs.add(_read_job(venue, row, orders))
    jobs.parked = [_read_job(venue, row, orders) for row in parked]
    venue.unrolled.update(unrolled)
    for code in awaiting:
        venue.product_states[code].awaits_books = True


def _job_row(job: Job) -> list[Any]:
    cause = job.cause if isinstance(job, Removal) else None
    place = [job.number, job.time_ns, list(job.traders)]
    return [TAGS[type(job)], job.book.contract.symbol, cause, job.terms(), place, job.progress()]


def _read_job(venue: Venue, row: Any, orders: dict[int, Order]) -> Job:
    cause = None if row[2] is None else CancelCause(row[2])
    job = _new_job(venue, row[0], venue.books[row[1]], cause, row[3], orders)
    job.number, job.time_ns, job.traders = row[4][0], row[4][1], list(row[4][2])
    job.restore(row[5], orders)
    return job


def _new_job(
    venue: Venue,
    tag: str,
    book: ContractBook,
    cause: CancelCause | None,
    terms: Any,
    orders: dict[int, Order],
) -> Job:
    if tag == "sweep":
        band = None if terms[1] is None else PriceRange(terms[1][0], terms[1][1])
        return Sweep(book, orders[terms[0]], band, terms[2])
    if tag == "phase":
        return TimetabledChange(book, Phase(terms[0]))
    if tag == "halt":
        return StaticHalt(book, terms[0])
    if tag == "close":
        return BookClose(venue, book, terms[0], terms[1], terms[2])
    if tag == "cuts":
        return ClosingCuts(venue, terms[0], [list(source) for source in terms[1]])
    return _new_removal(venue, tag, book, cause, terms)


def _new_removal(
    venue: Venue, tag: str, book: ContractBook, cause: CancelCause | None, terms: Any
) -> Job:
    if tag in ("expiry", "overdue"):
        day = date.fromisoformat(terms[0])
        return Expiry(book, day) if tag == "expiry" else OverdueExpiry(book, day)
    if tag == "limits":
        return OutsideLimitsRemoval(book, cause, terms[0], terms[1])
    if tag == "forbidden":
        removal = ForbiddenRemoval(book, venue.compliance, venue.placers)
        removal.books.extend([venue.books[symbol] for symbol in terms])
        return removal
    if tag == "stp":
        return StpIndexing(book)
    if tag == "opening":
        return OpeningRemoval(venue, book, {(trader, Side(side)) for trader, side in terms})
    if tag == "operator":
        return OperatorRemoval(venue, book, list(terms[0]))
    if tag == "trader":
        assert cause is not None
        wanted = OrderSelection(None if terms[1] is None else Side(terms[1]), terms[2], terms[3])
        return TraderRemoval(venue, book, cause, terms[0], wanted)
    assert tag == "all"
    return EveryOrderRemoval(book, cause)
