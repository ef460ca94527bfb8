"""A step of a busy book's job, and what follows when the job is done."""

from typing import Final

from matching.base.work import ENTRY
from matching.book.event_sink import ORDER_CHANGE
from matching.book.jobs import Job
from matching.book.product_state import ProductState
from matching.book.sweep import Sweep
from matching.clearing.trade_revision import bust_trade
from matching.model.operator_actions import BustTrade
from matching.model.orders import TimeInForce
from matching.rulebook.schedule import Phase
from matching.state import Venue
from matching.trading.protection import align_spreads, try_static_breaker

# As many as one `RunDue` takes out. Only an old journal or a quarantine leaves more than a step's.
LEAVING_A_STEP: Final = 1000


def advance_job(venue: Venue, job: Job) -> None:
    """Its turn must have come."""
    sink, product = venue.sink, venue.product_states[job.book.contract.product]
    if product.leaving:  # They were chosen before it, and may be in its book.
        remove_leaving_orders(venue, product)
    else:
        now, sink.time_ns, sink.room = sink.time_ns, job.time_ns, venue.step_room
        venue.is_ending_yesterday = (
            bool(venue.unrolled) and job.number <= venue.jobs.last_before_roll
        )
        is_done = job.step()
        sink.room = venue.step_room
        if is_done:
            venue.jobs.remove(job)
            _follow(venue, product, job)
        sink.time_ns = now
    venue.work.add((len(product.spreads) + len(venue.product_states)) * ENTRY)
    venue.find_next_due()


def remove_leaving_orders(venue: Venue, product: ProductState) -> None:
    for _ in range(min(LEAVING_A_STEP, len(product.leaving))):
        order, cause = product.leaving.popleft()
        venue.work.add(ORDER_CHANGE)
        if order.leaves_lots:
            venue.books[order.contract.symbol].take_out(order, cause)


def interrupt_jobs(venue: Venue, product: ProductState) -> None:
    """For a quarantine, since one of them may be what fails."""
    jobs = venue.jobs
    for job in [job for job in jobs.pending.values() if job.book.contract.product == product.code]:
        job.interrupt()
        jobs.remove(job)
        if not job.may_trade:
            job.traders = []
            jobs.parked.append(job)
        elif isinstance(job, Sweep) and job.aggressor.time_in_force is TimeInForce.FOK:
            _bust_fills(venue, job)
    product.awaits_books = False


def resume_jobs(venue: Venue, product: ProductState) -> None:
    jobs = venue.jobs
    for job in [job for job in jobs.parked if job.book.contract.product == product.code]:
        jobs.parked.remove(job)
        jobs.queue(job)


def _bust_fills(venue: Venue, sweep: Sweep) -> None:
    """Latest first. They are all today's, as settlement and the roll wait for every sweep."""
    order, place = sweep.aggressor, len(venue.trades)
    while order.filled_lots:
        place -= 1
        if venue.trades[place].aggressor is order:
            bust_trade(venue, BustTrade(venue.trades[place].trade_id))
            place -= sweep.book.legs is not None  # The other leg has gone too.
    sweep.book.untested = None


def _follow(venue: Venue, product: ProductState, job: Job) -> None:
    """Do what was left undone while its books were busy."""
    product.awaits_books = False
    align_spreads(venue, product)
    if isinstance(job, Sweep) and job.book.is_central:
        try_static_breaker(venue, product, job.book)
    elif any(book.is_central for book in job.books):
        product.static_test_due = product.period.phase is Phase.CONTINUOUS
