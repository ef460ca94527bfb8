"""A start that takes no lock, opens no port and writes nothing, so that it can run beside one."""

import errno
import os
import time

from gateway.config import Config
from gateway.exchange.exchange import Runtime, open_exchange
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.journal.scratch_disk import ScratchDisk
from gateway.replication import require_nats
from gateway.replication.folder import RESTORING, refuse_a_copy
from gateway.system.background import Inline
from gateway.system.clock import WallClock
from gateway.system.errors import JournalError, folder_failed

# A running exchange may finish a segment or retire a snapshot while its folder is being read.
TRIES = 3


def rehearse_start(config: Config) -> None:
    """Raises the `UsageError` or `JournalError` that a start would."""
    for tries_left in reversed(range(TRIES)):
        try:
            _start(config)
            return
        except OSError as error:
            if not tries_left:
                raise folder_failed(config.journal.dir, error) from error
        except JournalError:
            if not tries_left:
                raise


def _start(config: Config) -> None:
    folder = config.journal.dir
    real = LocalDisk(folder)
    if folder.exists() and not os.access(folder, os.W_OK):
        raise OSError(errno.EACCES, "this user cannot write to the data folder (journal.dir)")
    if not config.journal.nats:
        refuse_a_copy(real)
    else:
        require_nats(config)
        if (folder / RESTORING).exists():  # A start empties it, and downloads it again.
            return
    disk = ScratchDisk(real)
    clock = WallClock(sleep=lambda _: None)
    runtime = Runtime(lambda: None, time.monotonic_ns, Inline(), wall_clock=clock)
    open_exchange(config, lambda: Journal(disk, FileLog(disk, sync=False)), runtime)
