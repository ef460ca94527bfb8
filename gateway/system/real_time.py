"""What this process knows of its machine's clock, for the SendingTime of FIX messages.

Each side ends a session whose other side is minutes out, and then nobody could cancel in doubt.
Either the wall or our own reckoning may be the wrong one, so each client is answered by its own.
"""

import time
from typing import Final, final

_LATEST_NS: Final = 2**62  # In 2116. A client's time beyond that is not followed.


@final
class RealTime:
    def __init__(self) -> None:
        self.is_doubted = False
        self.error_ns = 0  # How far ahead the clock is, if that is known.
        self._offsets_ns: Final[dict[str, int]] = {}  # Each client's clock, less the steady one.

    def trust(self) -> None:
        self.is_doubted, self.error_ns = False, 0
        self._offsets_ns.clear()

    def follow(self, comp_id: str, sent_ns: int) -> None:
        if 0 < sent_ns < _LATEST_NS:
            self._offsets_ns[comp_id] = sent_ns - time.monotonic_ns()

    def doubted_ns(self, comp_id: str) -> int:
        """The time for that client while the clock is in doubt."""
        offset_ns = self._offsets_ns.get(comp_id)
        if offset_ns is None:
            return time.time_ns() - self.error_ns
        return time.monotonic_ns() + offset_ns


REAL_TIME: Final = RealTime()
