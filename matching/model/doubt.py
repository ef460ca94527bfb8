"""Why the exchange is halted in doubt, and the outage that it has last come out of."""

from enum import StrEnum
from typing import Final, final


class DoubtCause(StrEnum):
    """What it cannot vouch for. The values are public."""

    CLOCK = "clock"
    HISTORY = "history"
    TERMS = "terms"


@final
class Doubt:
    def __init__(self, cause: DoubtCause, text: str, since_ns: int, reading_ns: int) -> None:
        self.cause: Final = cause
        self.text: Final = text  # For the operator.
        self.since_ns: Final = since_ns
        self.reading_ns: Final = reading_ns  # What a clock that is in doubt read.


@final
class Outage:
    """A time in which no member could act. After a long one, every book has a pre-open."""

    def __init__(
        self, starts_ns: int, ends_ns: int, reopens_ns: int, is_long: bool, since_ns: int = 0
    ) -> None:
        self.starts_ns: Final = starts_ns  # The engine's time, which stands while it is idle.
        self.ends_ns: Final = ends_ns
        self.reopens_ns: Final = reopens_ns
        self.is_long: Final = is_long
        self.since_ns: Final = since_ns  # When members could last act, which is what they are told.

    def covers(self, time_ns: int) -> bool:
        return self.starts_ns < time_ns <= self.ends_ns

    def delays_opening(self, time_ns: int) -> bool:
        return time_ns < self.reopens_ns and (self.is_long or time_ns <= self.ends_ns)

    def bars_closing_auction(self, time_ns: int) -> bool:
        """One that falls in a short outage is held late."""
        return self.is_long and self.starts_ns < time_ns < self.reopens_ns


NO_OUTAGE: Final = Outage(0, 0, 0, False)
