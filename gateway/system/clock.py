"""The exchange's clock: the wall's, or one that a tester can move."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class WallClock:
    def now_ns(self) -> int:
        return time.time_ns()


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
