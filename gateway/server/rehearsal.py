"""A start that takes no lock, opens no port and writes nothing, so that it can run beside one."""

import errno
import os
import time

from gateway.config import Config
from gateway.exchange.exchange import Runtime, open_exchange
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.identity import FolderOrigin, origin_of
from gateway.journal.journal import Journal
from gateway.journal.scratch_disk import ScratchDisk
from gateway.pipeline.history_check import RESTORED
from gateway.replication import require_nats
from gateway.replication.folder import RESTORING, refuse_a_copy
from gateway.system.background import Inline
from gateway.system.clock import WallClock
from gateway.system.errors import JournalError, folder_failed
from matching.model.doubt import DoubtCause

# A running exchange may finish a segment or retire a snapshot while its folder is being read.
TRIES = 3


def rehearse_start(config: Config) -> list[str]:
    """Raises the `UsageError` or `JournalError` that a start would, and gives any warnings."""
    for tries_left in reversed(range(TRIES)):
        try:
            return _start(config)
        except OSError as error:
            if not tries_left:
                raise folder_failed(config.journal.dir, error) from error
        except JournalError:
            if not tries_left:
                raise
    raise AssertionError("the last try returns or raises")


def _start(config: Config) -> list[str]:
    folder = config.journal.dir
    real = LocalDisk(folder)
    if folder.exists() and not os.access(folder, os.W_OK):
        raise OSError(errno.EACCES, "this user cannot write to the data folder (journal.dir)")
    if not config.journal.nats:
        refuse_a_copy(real)
    else:
        require_nats(config)
        if (folder / RESTORING).exists():  # A start empties it, and downloads it again.
            return []
    disk = ScratchDisk(real)
    clock = WallClock(sleep=lambda _: None)
    runtime = Runtime(lambda: None, time.monotonic_ns, Inline(), wall_clock=clock)
    if not config.journal.nats and origin_of(real) in (FolderOrigin.COPY, FolderOrigin.SUSPECTED):
        runtime.doubts.append((DoubtCause.HISTORY, RESTORED))
    began_ns = clock.reading_ns
    venue = open_exchange(config, lambda: Journal(disk, FileLog(disk, sync=False)), runtime).venue
    warnings = [f"a start would be halted in doubt: {doubt.text}" for doubt in venue.doubts]
    outage, text = venue.outage, venue.schedule.local_time.text
    if config.clock is None and not warnings and outage.is_long and outage.ends_ns >= began_ns:
        warnings.append(
            f"a start would take {text(outage.since_ns)} to {text(outage.ends_ns)} for an outage, "
            "and run all that fell due in it; check the machine's clock"
        )
    return warnings
