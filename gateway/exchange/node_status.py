"""A node's status in its cluster, for the admin port. It needs no NATS to import."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import structlog

from gateway.config import Config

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
    clock_differs_seconds: int = 0  # How far this standby's is ahead of the primary's, if much.
    is_port_taken: bool = False  # This standby could not listen for FIX.
    takeovers: int = 0
    failed_uploads: int = 0
    differences: tuple[str, ...] = ()  # The terms in which this node's file is not in force.
    last_holder: str | None = None  # Of the lease, before this node, whether or not it gave it up.
    folder: str = ""  # Tells its data folder from any other, as a name may be given twice.
    is_folder_from_stream: bool = False  # It began empty, and has only what it has followed since.
    stored_ns: int = 0  # When NATS stored the last record, if that is known and of format 1.
    apply_file: Callable[[Config], Awaitable[None]] | None = None  # On the primary.

    def note_no_quorum(self, cause: Exception) -> None:
        if self.has_quorum:
            self.has_quorum = False
            log.error("quorum_lost", stream=self.stream, cause=str(cause))

    def note_quorum(self) -> None:
        if not self.has_quorum:
            self.has_quorum = True
            log.warning("quorum_regained", stream=self.stream)
