"""Whether a node that takes over can be sure that the stream has all that it ever acknowledged.

A stream that has lost its end looks like one that ends there. But it can lose it only if most of
its servers restart, and each start gives a server a new id. So a node notes the servers whenever it
knows the stream to be whole, and is sure for as long as most of those are still running.
"""

from contextlib import suppress

from gateway.config.tables import JournalConfig
from gateway.journal.disk import LocalDisk, write_whole
from gateway.journal.identity import boot_id
from gateway.replication.fenced_log import ORIGIN, FencedLog, MessageId
from gateway.replication.jetstream import JetStream
from gateway.replication.lease import Lease
from gateway.system.birth_time import birth_ns

# It names the last epoch that this folder was the primary of. Beside the segments, to go with them.
MARKER = "journal/primary"


class LossCheck:
    def __init__(self, stream: JetStream, disk: LocalDisk, config: JournalConfig) -> None:
        self._stream = stream
        self._disk = disk
        self._config = config
        self._servers: frozenset[str] = frozenset()

    def note_whole(self, servers: frozenset[str]) -> None:
        """Those were already running at a time when nothing had been lost."""
        self._servers = servers

    def note_primary(self, epoch: MessageId) -> None:
        """This folder gets each record of that epoch before any client is told of it."""
        boot = 0 if self._config.sync else boot_id()
        if self._config.sync or boot:
            write_whole(self._disk, MARKER, self._marker(epoch, boot))

    def is_whole(self, read: FencedLog, lease: Lease | None) -> bool:
        """Ask once the folder is known to end where the stream does."""
        servers = self._stream.server_ids
        if lease is not None and lease.sequence > read.tip_sequence:
            return False
        is_handed_over = bool(lease and lease.is_given_up and lease.sequence == read.tip_sequence)
        if read.tip == ORIGIN or is_handed_over or self._was_primary(read.tip):
            self.note_whole(servers)
            return True
        known, kept = len(self._servers), len(self._servers & servers)
        return 2 * kept > known and 2 * (known - kept) < self._config.replicas

    def _was_primary(self, tip: MessageId) -> bool:
        with suppress(FileNotFoundError):
            stored = self._disk.read(MARKER, 0, 256)
            return stored in (self._marker(tip, 0), self._marker(tip, boot_id()))
        return False

    def _marker(self, epoch: MessageId, boot: int) -> bytes:
        """A copy of the folder has a newer lock. Unsynced, it is whole only until a reboot."""
        born_ns = birth_ns(self._disk.root / "lock")
        return f"{epoch.epoch} {epoch.writer} {born_ns} {boot}\n".encode()
