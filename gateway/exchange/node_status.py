"""A node's status in its cluster, for the admin port. It needs no NATS to import."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import structlog

log = structlog.get_logger()


class NoSwitchover(Exception):
    """The message says why."""


@dataclass
class NodeStatus:
    node: str
    stream: str
    switch_over: Callable[[str], Awaitable[None]] | None = None  # To that standby, or to any.
    primary: str | None = None  # Whoever last held the lease.
    epoch: int = 0
    has_quorum: bool = True
    lag_messages: int = 0
    lag_seconds: float = 0.0
    takeovers: int = 0
    failed_uploads: int = 0
    is_file_different: bool = False  # A takeover by this standby would change members or rules.

    def note_no_quorum(self, cause: Exception) -> None:
        if self.has_quorum:
            self.has_quorum = False
            log.error("quorum_lost", stream=self.stream, cause=str(cause))

    def note_quorum(self) -> None:
        if not self.has_quorum:
            self.has_quorum = True
            log.warning("quorum_regained", stream=self.stream)
