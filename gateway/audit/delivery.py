"""What has become of a report, which only later records can say.

Each record that touches a session holds the ranges that it is still owed. The first record whose
ranges leave a report out is found by bisection, as the client may have been away for days.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import msgspec

from gateway.audit.blocks import BlockFilter, Blocks, block_of
from gateway.audit.entries import DeliveryState, Entry, EntryKind
from gateway.journal.packing import pack, unpack
from gateway.journal.records import SessionState, Span, Turn
from gateway.system.errors import JournalError

BLOCKS_KEPT = 256
REDELIVERY = "\x0197=Y\x01"


class _SessionRecord(NamedTuple):
    """A session as one record left it."""

    position: int
    state: SessionState
    has_redeliveries: bool

    def owes(self, report: Span) -> bool:
        """One that waits only to be repeated has been written already."""
        state = self.state
        is_waiting = _holds(state.unwritten, report) or _holds(state.backlog, report)
        return is_waiting and not _holds(state.repeats, report)


class Deliveries:
    def __init__(self, blocks: Blocks, caught_up: frozenset[str] = frozenset()) -> None:
        """The sessions in `caught_up` are owed nothing, though the journal may not say so yet."""
        self._blocks = blocks
        self._caught_up = caught_up
        self._after_last = block_of(blocks.end - 1) + 1
        self._records = lru_cache(BLOCKS_KEPT)(self._read_records)
        self._first_from = lru_cache(BLOCKS_KEPT)(self._find_first_from)

    def marked(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """The entries up to the end of the blocks, with each report's `delivery` filled in."""
        for entry in entries:
            if entry.position >= self._blocks.end:
                return
            entry.delivery = self.of(entry)
            yield entry

    def of(self, entry: Entry) -> DeliveryState | None:
        """None for what is no report, or if damage further on hides the answer."""
        if entry.session is None or entry.numbers is None or entry.kind is not EntryKind.REPORT:
            return None
        try:
            before, after = self._last_owed(entry.session, entry.numbers, entry.position)
        except (JournalError, msgspec.DecodeError):
            return None
        if after is None:
            return DeliveryState.WRITTEN if entry.session in self._caught_up else DeliveryState.OWED
        if before.state.participant not in ("", after.state.participant):
            return DeliveryState.DROPPED
        was_queued, is_queued = (_holds(at.state.backlog, entry.numbers) for at in (before, after))
        is_replaced = after.has_redeliveries and was_queued and not is_queued
        return DeliveryState.REDELIVERED if is_replaced else DeliveryState.WRITTEN

    def _last_owed(
        self, session: str, report: Span, position: int
    ) -> tuple[_SessionRecord, _SessionRecord | None]:
        """The last record in which the report is owed, and the one after it."""
        own = block = block_of(position)

        def is_settled(record: _SessionRecord | None) -> bool:
            return record is None or (record.position > position and not record.owes(report))

        def starts_settled(later: int) -> bool:
            return later > own and is_settled(self._first_from(session, later))

        if not is_settled(self._records(session, own)[-1]) and not starts_settled(own + 1):
            block = bisect_left(range(self._after_last), True, key=starts_settled) - 1
        records = self._records(session, block)
        place = bisect_left(records, True, key=is_settled)
        is_in_block = place < len(records)
        after = records[place] if is_in_block else self._first_from(session, block + 1)
        return records[place - 1], after

    def _find_first_from(self, session: str, block: int) -> _SessionRecord | None:
        for later in range(block, self._after_last):
            if records := self._records(session, later):
                return records[0]
        return None

    def _read_records(self, session: str, block: int) -> list[_SessionRecord]:
        records = []
        for position, payload in self._blocks.records(block, BlockFilter().needing(pack(session))):
            turn = unpack(payload, Turn)
            if session in turn.sessions:
                # They go out first in a turn.
                firsts = [batch.frames[0] for batch in turn.reports if batch.comp_id == session]
                has_redeliveries = any(REDELIVERY in frame for frame in firsts)
                records.append(_SessionRecord(position, turn.sessions[session], has_redeliveries))
        return records


def _holds(spans: list[Span], report: Span) -> bool:
    return any(
        epoch == report.epoch and first <= report.first <= last for epoch, first, last in spans
    )
