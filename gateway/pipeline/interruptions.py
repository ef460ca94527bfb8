"""When the exchange falls into doubt, when it comes out, and what counts as an outage."""

from collections.abc import Callable
from typing import Final, final

import structlog

from gateway.pipeline.id_floor import id_floor_at
from gateway.system.clock import STEP_TOLERANCE_NS, Clock, WallClock
from gateway.system.real_time import REAL_TIME
from matching.base.rejects import Reject
from matching.model.commands import (
    ClearDoubt,
    Command,
    DateEvents,
    RaiseDoubt,
    RecordOutage,
    SkipIds,
)
from matching.model.doubt import Doubt, DoubtCause
from matching.query import Venue, has_deadline_near
from matching.rulebook.local_time import DAY_S, SECOND_NS

PAUSE_NS: Final = 2 * SECOND_NS  # A running exchange that reads no clock for longer was out.
LONG_OUTAGE_NS: Final = 60 * SECOND_NS
LONGEST_OUTAGE_DAYS: Final = 14  # A start after longer suspects the clock.

log = structlog.get_logger()


@final
class Interruptions:
    def __init__(self, venue: Venue, clock: Clock, run: Callable[[Command], None]) -> None:
        """`run` executes a command ahead of all that is due."""
        self.pre_open_ns = 0  # The configuration gives it.
        self._venue: Final = venue
        self._wall: Final = clock if isinstance(clock, WallClock) else None
        self._run: Final = run
        REAL_TIME.trust()
        self._is_starting = False
        self.knows_time = True  # Not if a start has found the clock in doubt.
        self._first_step_ns = 0  # How far it then was from the journal.

    def start(self, journal_ns: int, will_doubt: bool) -> None:
        """Before the first reading of the clock, whose gap from the journal is an outage."""
        wall, self._is_starting = self._wall, True
        for each in self._venue.doubts:
            log.error("in_doubt", cause=each.cause, text=each.text)
        if wall is None:
            if (doubt := self._clock_doubt()) is not None:  # A test clock is right by definition.
                self._clear(doubt, journal_ns, self.pre_open_ns)
            return
        if wall.is_vouched_for:
            return
        now_ns = wall.now_ns()
        is_doubted = self._clock_doubt() is not None
        if wall.step_ns and not is_doubted:  # It has moved since this process began.
            return
        if not is_doubted and now_ns > journal_ns + LONG_OUTAGE_NS:
            now_ns = wall.wait_until_steady()
        # An old backup explains any gap, and the operator must vouch for the clock in any case.
        is_explained = now_ns > journal_ns and (will_doubt or bool(self._venue.doubts))
        if is_doubted or not (is_explained or _can_follow(journal_ns, now_ns)):
            self.knows_time = False
            wall.expect(journal_ns)
            self._first_step_ns = wall.reading_ns - journal_ns

    def follow_clock(self, earlier_ns: int, now_ns: int) -> None:
        """After each reading of it."""
        wall, is_starting = self._wall, self._is_starting
        if wall is None:
            return
        self._is_starting = False
        if wall.step_ns or self._venue.doubts:
            self._review_clock(wall, now_ns)
        elif is_starting or now_ns - earlier_ns > PAUSE_NS:
            is_long = now_ns - earlier_ns > LONG_OUTAGE_NS
            if not is_starting:
                self._skip_ids_over(earlier_ns, now_ns)
            # A busy book does not say when it is next due.
            is_due = self._venue.next_due_ns <= now_ns or bool(self._venue.jobs.pending)
            if is_long or is_due or has_deadline_near(self._venue, earlier_ns, now_ns):
                self._record_outage(earlier_ns, now_ns, self.pre_open_ns, is_long=is_long)

    def raise_doubt(self, cause: DoubtCause, text: str, reading_ns: int = 0) -> None:
        self._run(RaiseDoubt(cause, text, reading_ns))
        log.error("in_doubt", cause=cause, text=text)

    def check_clock_can_be_accepted(self) -> None:
        wall, since_ns = self._wall, self._since_ns()
        if wall is not None and wall.reading_ns < since_ns - STEP_TOLERANCE_NS:
            raise Reject(
                f"the machine's clock reads {self._text(wall.reading_ns)}, and the exchange's time "
                f"cannot go back from {self._text(since_ns)}; correct the clock, wait until then, "
                "or restore a backup from before the time that the clock reads"
            )

    def end_doubts(self, now_ns: int, pre_open_ns: int) -> int:
        """The operator vouches for everything, and the clock as it reads. Gives the time.

        Nothing has depended on the time since the doubt began, so it may go back that far.
        """
        if self._wall is not None:
            earlier_ns, now_ns = now_ns, self._accept_clock(self._wall, self._since_ns())
            self._skip_ids_over(earlier_ns, now_ns)
        for doubt in self._venue.doubts[::-1]:
            self._clear(doubt, now_ns, pre_open_ns)
        return now_ns

    def _review_clock(self, wall: WallClock, now_ns: int) -> None:
        doubt = self._clock_doubt()
        REAL_TIME.is_doubted = True  # In any doubt, since nobody has vouched for the clock.
        REAL_TIME.error_ns = wall.step_ns if self.knows_time else 0
        if doubt is None:
            if wall.step_ns:
                self._run(DateEvents(now_ns))
                self.raise_doubt(DoubtCause.CLOCK, self._why(wall, now_ns), wall.reading_ns)
        elif not wall.step_ns or (not self.knows_time and self._may_be_right(wall, doubt, now_ns)):
            self._clear(doubt, self._accept_clock(wall, now_ns), self.pre_open_ns)
        elif self.knows_time and wall.step_ns > 0 and _looks_put_right(wall, doubt):
            # It is wrong in a new way, which the next start would take for a correction.
            self.raise_doubt(DoubtCause.CLOCK, self._why(wall, now_ns), wall.reading_ns)

    def _may_be_right(self, wall: WallClock, doubt: Doubt, now_ns: int) -> bool:
        """With nothing but the journal to go by, which it must not be behind."""
        is_seen_put_back = wall.step_ns < self._first_step_ns - STEP_TOLERANCE_NS
        is_corrected = is_seen_put_back or _looks_put_right(wall, doubt)
        return is_corrected and _can_follow(now_ns, wall.reading_ns)

    def _accept_clock(self, wall: WallClock, now_ns: int) -> int:
        wall.expect(wall.reading_ns, wall.read_at_ns)
        self.knows_time = True
        REAL_TIME.trust()
        return max(now_ns, min(wall.reading_ns, self._venue.schedule.last_ns))

    def _clear(self, doubt: Doubt, now_ns: int, pre_open_ns: int) -> None:
        self._run(ClearDoubt(doubt.cause))
        log.warning("doubt_ended", cause=doubt.cause)
        if not self._venue.doubts:
            self._record_outage(doubt.since_ns, now_ns, pre_open_ns, is_long=True)

    def _record_outage(
        self, since_ns: int, now_ns: int, pre_open_ns: int, *, is_long: bool
    ) -> None:
        self._run(RecordOutage(now_ns, pre_open_ns, is_long, since_ns))
        outage = self._venue.outage
        since, reopens = self._text(outage.since_ns), self._text(outage.reopens_ns)
        log.warning("outage", since=since, until=self._text(now_ns), reopens=reopens)

    def _skip_ids_over(self, earlier_ns: int, now_ns: int) -> None:
        """A machine that is rolled back with its memory sees only a long gap in the time."""
        if now_ns - earlier_ns > LONG_OUTAGE_NS:
            self._run(SkipIds(id_floor_at(now_ns, self._venue, earlier_ns)))

    def _since_ns(self) -> int:
        return min([doubt.since_ns for doubt in self._venue.doubts])

    def _clock_doubt(self) -> Doubt | None:
        return next((each for each in self._venue.doubts if each.cause is DoubtCause.CLOCK), None)

    def _why(self, wall: WallClock, now_ns: int) -> str:
        reads = f"the machine's clock read {self._text(wall.reading_ns)}"
        if not self.knows_time and wall.step_ns > 0:
            return (
                f"{reads}, over {LONGEST_OUTAGE_DAYS} days after the journal's last record, of "
                f"{self._text(now_ns)}; correct it, or accept it with end-doubt"
            )
        if not self.knows_time:
            return (
                f"{reads}, but the journal had reached {self._text(now_ns)}; correct the clock, "
                "or put back the [clock] table if the file had one"
            )
        seconds, way = abs(wall.step_ns) // SECOND_NS, "ahead" if wall.step_ns > 0 else "behind"
        return f"{reads}, which was {seconds} s {way}; correct it, or accept it with end-doubt"

    def _text(self, time_ns: int) -> str:
        return self._venue.schedule.local_time.text(time_ns)


def _can_follow(journal_ns: int, now_ns: int) -> bool:
    return -STEP_TOLERANCE_NS <= now_ns - journal_ns <= LONGEST_OUTAGE_DAYS * DAY_S * SECOND_NS


def _looks_put_right(wall: WallClock, doubt: Doubt) -> bool:
    """A clock that was ahead must have been put back."""
    was_ahead = doubt.reading_ns > doubt.since_ns
    return not was_ahead or wall.reading_ns < doubt.reading_ns - STEP_TOLERANCE_NS
