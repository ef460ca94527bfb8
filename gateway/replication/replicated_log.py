"""The log as a stream, with this node's copy of it in files.

A record is committed once the stream has it and the copy does. Resends, audits, backups and
restarts all read the copy, just as they read a file journal.
"""

from collections import deque
from functools import partial

from gateway.journal.disk import Disk
from gateway.journal.envelope import HEADER_BYTES, envelop
from gateway.journal.file_log import Committed, FileLog
from gateway.journal.writer import JournalWriter
from gateway.replication.fenced_log import ORIGIN, Bookmark
from gateway.replication.leader_term import LeaderTerm


class ReplicatedLog(FileLog):
    def __init__(self, disk: Disk, writer: JournalWriter | None) -> None:
        # A standby tells no client anything, and the stream has it all, so it need not sync.
        super().__init__(disk, sync=False, writer=writer)
        self.bookmark = Bookmark(0, ORIGIN, 0)  # The end of the copy, once it has been matched.
        self.leader_term: LeaderTerm | None = None  # A standby has none.
        self._sent: deque[tuple[bytes, Committed]] = deque()
        self._sent_to = 0

    def append(self, record: bytes, committed: Committed, *, more_to_come: bool = False) -> None:
        if self.leader_term is None:
            super().append(record, committed)
            return
        position = max(self._sent_to, self.end)
        self._sent_to = position + HEADER_BYTES + len(record)
        self._sent.append((record, committed))
        self.leader_term.submit(envelop(record, position))

    def collect(self) -> None:
        while self.leader_term is not None and self.leader_term.has_receipt():
            super().drain()  # Its callback may raise, and must not cost the next record.
            record, committed = self._sent.popleft()
            copied = partial(self._copied, Bookmark(*self.leader_term.take_receipt(), 0), committed)
            super().append(record, copied, more_to_come=bool(self._sent))
        super().collect()

    def drain(self) -> None:
        """Raises `Deposed` rather than wait for ever."""
        while self.leader_term is not None and self._sent:
            self.leader_term.wait_for_receipt()
            self.collect()
        super().drain()

    def _copied(self, place: Bookmark, committed: Committed, position: int) -> None:
        self.bookmark = place._replace(position=self.end)
        committed(position)
