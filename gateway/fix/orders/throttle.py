"""A session's limit on orders a second."""

from collections import deque
from typing import Final, final

from matching.rulebook.local_time import SECOND_NS


@final
class Throttle:
    """The second slides, so no burst can straddle two. What it refuses does not count."""

    def __init__(self, most: int) -> None:
        self.most: Final = most
        self._passed_ns: Final[deque[int]] = deque()

    def lets_pass(self, monotonic_ns: int) -> bool:
        passed_ns = self._passed_ns
        while passed_ns and monotonic_ns - passed_ns[0] >= SECOND_NS:
            passed_ns.popleft()
        if len(passed_ns) >= self.most:
            return False
        passed_ns.append(monotonic_ns)
        return True
