"""The exchange's clock: the wall's, or one that a tester can move."""

import select
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction
from functools import partial

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
STEP_TOLERANCE_NS = 2 * 10**9  # A leap second is no cause for doubt.
# Small steps are forgiven at this rate, one part in so many, and so cannot add up to a large one.
DRIFT_DIVISOR = 1000
STEADY_S = 5

# It counts the time for which the machine sleeps. Where Linux's is missing, the other does.
_STEADY_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


class WallClock:
    """The machine's clock, checked against a steady one that nobody can set."""

    def __init__(
        self,
        wall_ns: Callable[[], int] = lambda: time.time_ns(),  # noqa: PLW0108 - it may be replaced
        steady_ns: Callable[[], int] = partial(time.clock_gettime_ns, _STEADY_CLOCK),  # noqa: B008
        sleep: Callable[[float], object] = partial(select.select, [], [], []),  # noqa: B008
    ) -> None:
        """`time.sleep` fails under libfaketime, with which people try a wrong clock."""
        self._wall_ns, self.steady_ns, self._sleep = wall_ns, steady_ns, sleep
        # The last reading, when by the steady clock it was taken, and by how much it was off, or 0.
        self.reading_ns, self.read_at_ns, self.step_ns = wall_ns(), steady_ns(), 0
        self._offset_ns = self.reading_ns - self.read_at_ns
        self.is_vouched_for = False  # Another node has told it what to expect.

    def now_ns(self) -> int:
        """While the wall is off, the earlier of what it reads and what it should."""
        earlier_ns = self.read_at_ns
        for _ in range(2):  # A pause between the two readings looks like a step.
            self.reading_ns, self.read_at_ns = self._wall_ns(), self.steady_ns()
            off_ns = self.reading_ns - self.read_at_ns - self._offset_ns
            if abs(off_ns) <= STEP_TOLERANCE_NS:
                drift_ns = (self.read_at_ns - earlier_ns) // DRIFT_DIVISOR
                self._offset_ns += max(-drift_ns, min(off_ns, drift_ns))
                self.step_ns = 0
                return self.reading_ns
        self.step_ns = off_ns
        return self.reading_ns - max(off_ns, 0)

    def offset_read_ns(self) -> int:
        """What the wall reads, less the steady clock. Any thread may ask."""
        # A pause between the two readings can only make it less.
        return max(self._wall_ns() - self.steady_ns() for _ in range(2))

    def expected_ns(self) -> int:
        """What the wall should read. Any thread may ask."""
        return self.steady_ns() + self._offset_ns

    def expect(self, time_ns: int, at_ns: int | None = None) -> None:
        """The time is known to be this: now, or when the steady clock read `at_ns`."""
        self._offset_ns = time_ns - (self.steady_ns() if at_ns is None else at_ns)

    def wait_until_steady(self) -> int:
        """For when nothing else tells the time, as on a machine that has just been switched on."""
        while True:
            self._sleep(STEADY_S)
            now_ns = self.now_ns()
            if not self.step_ns:
                return now_ns
            self.expect(self.reading_ns, self.read_at_ns)


class MovableClock:
    """Runs at `speed` times real time, which may be 0, from wherever it was last put."""

    def __init__(self, start_ns: int, speed: Fraction, monotonic_ns: Callable[[], int]) -> None:
        self._numerator, self._denominator = speed.as_integer_ratio()
        self._monotonic_ns = monotonic_ns
        self.move_to(start_ns)

    def move_to(self, time_ns: int) -> None:
        self._put_at_ns = time_ns
        self._put_when_ns = self._monotonic_ns()

    def now_ns(self) -> int:
        elapsed_ns = self._monotonic_ns() - self._put_when_ns
        return self._put_at_ns + elapsed_ns * self._numerator // self._denominator


Clock = WallClock | MovableClock


def to_ns(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1) * 1000


def from_ns(time_ns: int, utc_offset_s: int = 0) -> datetime:
    moment = EPOCH + timedelta(microseconds=time_ns // 1000)
    return moment.astimezone(timezone(timedelta(seconds=utc_offset_s)))
