"""One question's walk through the journal: where it has got to, and when it must stop."""

import time
from collections.abc import Iterable, Iterator

import msgspec

from gateway.audit.blocks import BLOCK_BYTES, BlockFilter, Blocks, Record
from gateway.audit.causes import entries_of
from gateway.audit.delivery import Deliveries
from gateway.audit.entries import REFUSAL, Entry, EntryKind
from gateway.audit.owners import Owners, drop_operators_reason, of_firm
from gateway.audit.queries import Commands, Page, Question, Row
from gateway.journal.packing import pack, unpack
from gateway.journal.records import Turn
from gateway.system.clock import from_ns
from matching.rulebook.local_time import LocalTime

SEARCH_S = 0.25  # Of processor time, so that a busy machine gives the same answer later.
PAGE_BYTES = 1 << 20

HAS_TEXT = b"\x0158="  # Every reject has a Text, and few other messages do.

Place = tuple[int, int]  # A record's position, and an entry's index in it.


class Search:
    def __init__(self, blocks: Blocks, question: Question, allowed_s: float = SEARCH_S) -> None:
        self.drop_copies = question.drop_copies
        self.deliveries = Deliveries(blocks, question.caught_up)
        self.end: Place = (blocks.end, 0)
        self.place = self.end  # All that is left to look at lies before this.
        self._blocks = blocks
        self._question = question
        self._owners = Owners(blocks)
        self._local = LocalTime(question.zone)
        self._stops_at_s = time.process_time() + allowed_s
        self.is_over = False  # Nothing older is left, or can matter.

    def go_to(self, after: str) -> None:
        self.place, self.is_over = min(read_place(after), self.end) if after else self.end, False

    def back(self, block_filter: BlockFilter) -> Iterator[Entry]:
        """Newest first, until time is up. Every call gets past at least one record or block."""
        position, index = self.place
        newest = (position if index else position - 1) // BLOCK_BYTES
        for block in range(newest, self._blocks.start // BLOCK_BYTES - 1, -1):
            for record in reversed(self._records(block, block_filter)):
                if (record[0], 0) >= self.place:
                    continue
                for index, entry in reversed(list(enumerate(self._entries(record)))):
                    if (record[0], index) < self.place:
                        self.place = record[0], index
                        yield entry
                self.place = record[0], 0
                if self._is_late():
                    return
            self.place = min(self.place, (block * BLOCK_BYTES, 0))
            if self._is_late():
                return
        self.is_over = True

    def forward(self, position: int, block_filter: BlockFilter) -> Iterator[Entry]:
        """From that record on, until time is up."""
        for block in range(position // BLOCK_BYTES, (self._blocks.end - 1) // BLOCK_BYTES + 1):
            for record in self._records(block, block_filter):
                if record[0] >= position:
                    yield from self._entries(record)
            if self._is_late():
                return

    def page(self, rows: Iterable[Row], limit: int, suffix: str = "") -> Page:
        """Each row must come before the search has gone past its entry."""
        found, size = [], 0
        for row in rows:
            found.append(row)
            size += len(msgspec.json.encode(row))
            if len(found) == limit or size >= PAGE_BYTES:
                break
        if self.is_over:
            start = self._blocks.start
            return Page(found, kept_from=self._time_from(start) if start else None)
        return Page(found, self.here() + suffix, self._time_from(self.place[0]))

    def here(self) -> str:
        return "{}-{}".format(*self.place)

    def time(self, time_ns: int) -> str:
        moment = from_ns(time_ns, self._local.utc_offset_s(time_ns))
        return moment.isoformat(timespec="microseconds")

    def _records(self, block: int, block_filter: BlockFilter) -> list[Record]:
        firm = self._question.participant
        return self._blocks.records(block, of_firm(block_filter, firm) if firm else block_filter)

    def _entries(self, record: Record) -> list[Entry]:
        """Every search reads through this, so another firm's entry can affect no answer."""
        position, turn, question = record[0], unpack(record[1], Turn), self._question
        entries = entries_of(position, turn)
        if question.participant is None:
            return entries
        owners, kept = self._owners.of_sessions(position, turn, entries), []
        follows_own = False
        for entry in entries:
            is_own = owners.get(entry.session) == question.participant
            if entry.kind is EntryKind.COMMAND:
                is_own |= entry.terms.get("participant") == question.participant
                follows_own = is_own or (follows_own and entry.name == REFUSAL)
                is_own = follows_own and isinstance(question.topic, Commands)
            if is_own:
                kept.append(entry)
                if question.is_for_participant:
                    drop_operators_reason(entry)
        return kept

    def _is_late(self) -> bool:
        return time.process_time() >= self._stops_at_s

    def _time_from(self, position: int) -> str | None:
        for block in range(position // BLOCK_BYTES, (self._blocks.end - 1) // BLOCK_BYTES + 1):
            for start, payload in self._blocks.records(block, BlockFilter()):
                if start >= position:
                    return self.time(unpack(payload, Turn).time_ns)
        return None


def read_place(text: str) -> Place:
    position, index = text.split("-")[:2]
    return int(position), int(index)


def needle(tag: int, value: object) -> bytes:
    """The bytes of a record that has this field in one of its frames."""
    return f"\x01{tag}={value}\x01".encode()


def of_session(block_filter: BlockFilter, session: str | None) -> BlockFilter:
    return block_filter if session is None else block_filter.needing(pack(session))
