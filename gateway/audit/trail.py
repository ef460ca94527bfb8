"""Searching the audit trail. It only reads, a segment at a time, so an exchange may be running."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gateway.audit.causes import entries_of
from gateway.audit.entries import Entry
from gateway.journal.log import Log
from gateway.journal.records import Turn
from gateway.journal.recovery import read_turns


@dataclass(frozen=True)
class Query:
    """An entry must meet every condition that is given. Both ends of the period are included."""

    from_ns: int | None = None
    to_ns: int | None = None
    session: str | None = None
    order: str | None = None  # An OrderID, or a ClOrdID with one character for each byte.
    symbol: str | None = None


def read_trail(source: Log, query: Query) -> Iterator[Entry]:
    """Raises `JournalError` on coming to damage."""
    orders = None if query.order is None else _Orders(source, query, query.order)
    for position, turn in _turns(source, query):
        for entry in entries_of(position, turn):
            if (
                query.session in (None, entry.session)
                and query.symbol in (None, entry.symbol)
                and (orders is None or orders.concern(entry))
            ):
                yield entry


class _Orders:
    """The orders that have gone by a name. A ClOrdID may serve again in another session or day."""

    def __init__(self, source: Log, query: Query, name: str) -> None:
        self._name = name
        self._order_ids = {name}
        self._client_ids: set[tuple[str | None, str | None]] = set()
        # The order may have been given the name outside the period that is asked for.
        mark = f"\x0111={name}\x01"
        for position, turn in _turns(source, replace(query, from_ns=None, to_ns=None)):
            if any(mark in frame for batch in turn.reports for frame in batch.frames):
                self._order_ids.update(
                    entry.order_id
                    for entry in entries_of(position, turn)
                    if entry.order_id and entry.client_id == name
                )

    def concern(self, entry: Entry) -> bool:
        """Call it with the entries in order."""
        if entry.order_id in self._order_ids:
            self._client_ids.add((entry.session, entry.client_id))
            return True
        if self._name in (entry.client_id, entry.target_id):
            return True
        # A change that never reached the order has only its OrigClOrdID to go by.
        return (
            entry.order_id is None
            and entry.target_id is not None
            and (entry.session, entry.target_id) in self._client_ids
        )


def _turns(source: Log, query: Query) -> Iterator[tuple[int, Turn]]:
    for position, turn in read_turns(source, source.start):
        if query.to_ns is not None and turn.time_ns > query.to_ns:
            return
        if query.from_ns is None or turn.time_ns >= query.from_ns:
            yield position, turn
