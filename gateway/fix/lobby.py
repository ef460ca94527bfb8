"""Connections that have yet to log on."""

import structlog

from gateway.config.tables import Limits
from gateway.fix.connection import Connection
from gateway.tally import Tally

log = structlog.get_logger()


class Lobby:
    def __init__(self, limits: Limits, tally: Tally) -> None:
        self._limits = limits
        self._tally = tally
        self._waiting: dict[Connection, None] = {}  # Oldest first.

    def __contains__(self, connection: Connection) -> bool:
        return connection in self._waiting

    def enter(self, connection: Connection) -> None:
        self._waiting[connection] = None
        most = self._limits.pending_logons
        if len(self._waiting) > most:
            self.turn_away(
                next(iter(self._waiting)),
                f"more than {most} connections wait to log on (pending_logons)",
            )

    def let_in(self, connection: Connection) -> None:
        del self._waiting[connection]
        connection.logon, connection.deadline_ns = None, None

    def turn_away(self, connection: Connection, cause: str, farewell: str = "") -> None:
        """With no cause, it has left of its own accord."""
        del self._waiting[connection]
        connection.finished = True
        if cause:
            self._tally.refused_logons += 1
            log.warning("logon_refused", peer=connection.host, cause=cause)
        if farewell and not connection.link.is_closing():
            connection.link.write(farewell.encode("latin-1"))
        connection.link.close()

    def turn_all_away(self, cause: str) -> None:
        for connection in list(self._waiting):
            self.turn_away(connection, cause)

    def keep_time(self, now_ns: int) -> None:
        allowed = self._limits.logon_seconds
        for connection in [at for at in self._waiting if at.is_overdue(now_ns)]:
            self.turn_away(connection, f"no Logon within {allowed:g} s (logon_seconds)")
