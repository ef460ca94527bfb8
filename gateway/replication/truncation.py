"""Noticing that the stream has lost what it once acknowledged."""

import time

from gateway.replication.fenced_log import FencedLog, StreamMessage
from gateway.system.errors import JournalError

# A new leader may briefly show a shorter stream than it has.
SHORT_FOR_S = 5.0


def lost_history(stream: str, evidence: str) -> JournalError:
    return JournalError(
        f"the stream {stream} lacks records that were committed ({evidence}); stop every node, "
        "and see 'When the stream is lost' in docs/clustering.md"
    )


def check_tip(stream: str, fenced_log: FencedLog, found: StreamMessage | None) -> None:
    """Numbers alone would not show a stream that was cut short, and has grown again."""
    if found is None or found.id != fenced_log.tip:
        raise lost_history(stream, f"message {fenced_log.tip_sequence} has changed")


class TruncationDetector:
    def __init__(self) -> None:
        self._since_s: float | None = None

    def check_end(self, stream: str, last: int, known: int) -> None:
        """Note where one poll has found the stream to end, and raise if it stays short."""
        if self.lasts(is_short=last < known):
            raise lost_history(stream, f"it ends at {last}, but once reached {known}")

    def forget(self) -> None:
        """Only time spent polling counts, so call this when a poll has failed."""
        self._since_s = None

    def lasts(self, *, is_short: bool) -> bool:
        """Note what one poll has shown, and say whether it has been short for too long."""
        if not is_short:
            self.forget()
            return False
        self._since_s = self._since_s or time.monotonic()
        return time.monotonic() - self._since_s > SHORT_FOR_S
