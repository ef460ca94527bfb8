"""A limit on the lines that clients can make the exchange log. The audit trail has them all."""

import time
from collections import Counter
from collections.abc import Callable

import structlog
from structlog.typing import EventDict

PERIOD_S = 10.0
LINES_A_PERIOD = 100  # Of one event, for one session if it names one.
CAUSE_LENGTH = 1000  # It may repeat what a client sent.
CLIENTS_EVENTS = frozenset(
    {
        "cancel_on_disconnect",
        "case_changed",
        "logged_off",
        "logged_on",
        "mass_cancel",
        "paper_refused",
        "reports_not_kept",
        "reports_unavailable",
        "slow_reader_dropped",
    }
)


class LogLimit:
    def __init__(self, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self._monotonic_s = monotonic_s
        self._period_ends_s = 0.0
        self._lines: Counter[tuple[str, str | None]] = Counter()

    def __call__(self, _logger: object, _level: str, record: EventDict) -> EventDict:
        """The first processor, so that a line which is left out costs little."""
        event, cause = record["event"], record.get("cause")
        if event in CLIENTS_EVENTS and not self.allows(event, record.get("session")):
            raise structlog.DropEvent
        if isinstance(cause, str) and len(cause) > CAUSE_LENGTH:
            record["cause"] = f"{cause[:CAUSE_LENGTH]}..."
        return record

    def allows(self, kind: str, session: str | None = None) -> bool:
        self.keep_time()
        self._lines[kind, session] += 1
        return self._lines[kind, session] <= LINES_A_PERIOD

    def keep_time(self) -> None:
        if self._monotonic_s() >= self._period_ends_s:
            self.end_period()

    def end_period(self) -> None:
        self._period_ends_s = self._monotonic_s() + PERIOD_S
        lines, self._lines = self._lines, Counter()
        for (kind, session), count in list(lines.items()):  # A library may log on any thread.
            if count > LINES_A_PERIOD:
                structlog.get_logger().warning(
                    "log_lines_left_out", of=kind, session=session, count=count - LINES_A_PERIOD
                )


LOG_LIMIT = LogLimit()
