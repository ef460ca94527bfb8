"""Halting in doubt, and coming out of that or of any other outage.

In doubt the gateway leaves the engine's time standing, so nothing scheduled falls due.
"""

from typing import Final

from matching.clearing.outages import put_off_deadlines
from matching.model.commands import ClearDoubt, DateEvents, RaiseDoubt, RecordOutage
from matching.model.doubt import Doubt, DoubtCause, Outage
from matching.model.operator_actions import Announce, NoticeKind
from matching.rulebook.schedule import Phase
from matching.state import Venue

IN_DOUBT: Final = "the exchange is halted in doubt; see why in its status, and use end-doubt"
AUTHOR: Final = "exchange"
SUBJECTS: Final = {
    DoubtCause.CLOCK: "of its clock",
    DoubtCause.HISTORY: "that its records are complete",
    DoubtCause.TERMS: "of the terms in force",
}


def raise_doubt(venue: Venue, command: RaiseDoubt) -> None:
    """It takes the place of any of the same cause."""
    sink, cause = venue.sink, command.cause
    is_new = all(doubt.cause is not cause for doubt in sink.doubts)
    others = [doubt for doubt in sink.doubts if doubt.cause is not cause]
    sink.doubts = [*others, Doubt(cause, command.text, sink.dated_ns(), command.reading_ns)]
    _review_phases(venue)
    if is_new:
        text = (
            f"The exchange cannot be sure {SUBJECTS[cause]}, and takes only cancels. "
            "Trading will resume through a pre-open."
        )
        venue.publish(
            Announce("Trading halted", text, NoticeKind.HALTED), AUTHOR, f"doubt of the {cause}"
        )


def clear_doubt(venue: Venue, command: ClearDoubt) -> None:
    """The last to go is followed at once by a `RecordOutage`."""
    venue.sink.doubts = [doubt for doubt in venue.doubts if doubt.cause is not command.cause]


def record_outage(venue: Venue, command: RecordOutage) -> None:
    sink, earlier = venue.sink, venue.outage
    starts_ns, is_long = sink.time_ns, command.is_long
    if earlier.delays_opening(starts_ns):  # The exchange had not yet come out of that one.
        starts_ns, is_long = earlier.starts_ns, is_long or earlier.is_long
    reopens_ns = min(command.ends_ns + command.pre_open_ns, venue.schedule.last_ns)
    since_ns = max(command.since_ns, sink.time_ns)
    sink.outage = Outage(starts_ns, command.ends_ns, reopens_ns, is_long, since_ns)
    sink.dated_from_ns = min(sink.dated_from_ns, command.ends_ns)  # A doubted clock was ahead.
    if not is_long:
        sink.date_from(command.ends_ns)
        put_off_deadlines(venue)
        return
    _review_phases(venue)
    clock = venue.schedule.local_time
    text = f"There was no trading from {clock.text(since_ns)} to {clock.text(command.ends_ns)}. "
    periods = [venue.schedule.period_at(code, reopens_ns) for code in venue.product_states]
    if any(period.phase is Phase.CONTINUOUS for period in periods):
        text += f"Orders now collect for an auction at {clock.text(reopens_ns)}."
    else:
        text += "It resumes by the timetable."
    news = Announce("Trading resumes", text, NoticeKind.RESUMING)
    venue.publish(news, AUTHOR, "an outage", command.ends_ns)
    put_off_deadlines(venue)


def date_events(venue: Venue, command: DateEvents) -> None:
    venue.sink.date_from(command.time_ns)


def _review_phases(venue: Venue) -> None:
    for product in venue.product_states.values():
        product.end_period(venue.sink.time_ns)
    venue.find_next_due()
