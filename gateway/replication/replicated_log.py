"""The log as a stream, with this node's copy of it in files.

A record is committed once the stream has it and the copy does. Resends, audits, backups and
restarts all read the copy, just as they read a file journal.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

from gateway.journal.envelope import HEADER_BYTES, envelop
from gateway.journal.file_log import FileLog
from gateway.replication.fenced_log import ORIGIN, Bookmark
from gateway.replication.leader_term import LeaderTerm


class ReplicatedLog:
    def __init__(self, mirror: FileLog) -> None:
        self.mirror = mirror
        self.bookmark = Bookmark(0, ORIGIN, 0)  # The end of the mirror, once it has been matched.
        self.leader_term: LeaderTerm | None = None  # A standby has none.
        self._sent: deque[tuple[bytes, Callable[[int], None]]] = deque()
        self._sent_to = 0

    @property
    def start(self) -> int:
        return self.mirror.start

    @property
    def end(self) -> int:
        return self.mirror.end

    def where(self, position: int) -> str:
        return self.mirror.where(position)

    def records(self, start: int) -> Iterator[tuple[int, bytes]]:
        return self.mirror.records(start)

    def check(self, position: int) -> None:
        self.mirror.check(position)

    def read(self, position: int) -> bytes | None:
        return self.mirror.read(position)

    def open_for_append(self) -> None:
        self.mirror.open_for_append()

    def flush(self) -> None:
        self.mirror.flush()

    def retire(self, position: int) -> None:
        self.mirror.retire(position)

    def append(
        self, record: bytes, committed: Callable[[int], None], *, more_to_come: bool = False
    ) -> None:
        if self.leader_term is None:
            self.mirror.append(record, committed)
            return
        position = max(self._sent_to, self.end)
        self._sent_to = position + HEADER_BYTES + len(record)
        self._sent.append((record, committed))
        self.leader_term.submit(envelop(record, position))

    def collect(self) -> None:
        while self.leader_term is not None and self.leader_term.has_receipt():
            self.mirror.settle()  # Its callback may raise, and must not cost the next record.
            record, committed = self._sent.popleft()
            copied = partial(self._copied, Bookmark(*self.leader_term.take_receipt(), 0), committed)
            self.mirror.append(record, copied, more_to_come=bool(self._sent))
        self.mirror.collect()

    def settle(self) -> None:
        """Raises `Deposed` rather than wait for ever."""
        while self.leader_term is not None and self._sent:
            self.leader_term.wait_for_receipt()
            self.collect()
        self.mirror.settle()

    def _copied(self, place: Bookmark, committed: Callable[[int], None], position: int) -> None:
        self.bookmark = place._replace(position=self.end)
        committed(position)
