"""The time that counts against clients. It stands still while the exchange itself is held up."""

import time
from collections.abc import Callable
from typing import Final, final

# After a delay, what was sent during it may take this long to come out of the network's buffers.
CLEARING_NS: Final = 2_000_000_000


@final
class Delay:
    """How long input may have lain unread, through no fault of its sender's."""

    def __init__(self, delay_ns: int) -> None:
        self.delay_ns = delay_ns
        self._clear_ns = 0

    def note(self, elapsed_ns: int, delayed_ns: int) -> None:
        if delayed_ns > 0:
            self.delay_ns, self._clear_ns = self.delay_ns + delayed_ns, 0
        else:
            self._clear_ns += elapsed_ns
            if self._clear_ns >= CLEARING_NS:
                self.delay_ns = 0


@final
class ClientClock:
    """Timeouts are judged as of the latest tick, so a pause that follows it cannot count."""

    def __init__(self, monotonic_ns: Callable[[], int]) -> None:
        self.tick_ns = monotonic_ns()
        self.tick_wall_ns = time.time_ns()
        self.lost_ns = 0  # All the time that has not counted.
        self.delay: Final = Delay(0)
        self._monotonic_ns: Final = monotonic_ns
        self._has_released = True

    def now_ns(self) -> int:
        return self._monotonic_ns() - self.lost_ns

    def counted_ns(self) -> int:
        """The time of the latest tick."""
        return self.tick_ns - self.lost_ns

    def note_release(self) -> None:
        """A turn has been committed, and its output let go."""
        self._has_released = True

    def tick(self, paused_ns: int) -> None:
        """Each tick asks for a turn. If none has been released since, the journal is stalled."""
        self.tick_wall_ns = time.time_ns()
        elapsed_ns = self._monotonic_ns() - self.tick_ns
        lost_ns = paused_ns if self._has_released else elapsed_ns
        self.tick_ns += elapsed_ns
        self.lost_ns += lost_ns
        self.delay.note(elapsed_ns, lost_ns)
        self._has_released = False
