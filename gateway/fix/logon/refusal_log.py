"""Refused logons are all counted, but a flood of them is not all logged."""

from typing import Final

import structlog

from gateway.pipeline.counters import Counters

PERIOD_NS: Final = 10_000_000_000
LINES_A_PERIOD: Final = 100
REPEATS_A_PERIOD: Final = 5

log = structlog.get_logger()


class RefusalLog:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._period_ends_ns = 0
        self._logged: list[tuple[str, str]] = []
        self._left_out = 0

    def add(self, host: str, cause: str, now_ns: int) -> None:
        self.keep_time(now_ns)
        self._counters.refused_logons += 1
        logged = self._logged
        if len(logged) < LINES_A_PERIOD and logged.count((host, cause)) < REPEATS_A_PERIOD:
            logged.append((host, cause))
            log.warning("logon_refused", peer=host, cause=cause)
        else:
            self._left_out += 1

    def keep_time(self, now_ns: int) -> None:
        if now_ns >= self._period_ends_ns:
            if self._left_out:
                log.warning("more_logons_refused", count=self._left_out)
            self._period_ends_ns, self._logged, self._left_out = now_ns + PERIOD_NS, [], 0
