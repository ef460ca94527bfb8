"""The real exchange with tiny segments and frequent snapshots, on a disk that can fail.

As a script, this is the `zaraba` command with those changes.
"""

import errno
import os
import resource
from functools import partial
from pathlib import Path

from gateway.cli import main as cli
from gateway.journal import disk
from gateway.server import loop_runner, single_node
from tests.support.forked_exchange import ForkedExchange

SEGMENT_BYTES = 8_000
SNAPSHOT_BYTES = 25_000


def small_exchange(config, **env):
    """Files cannot grow past `FILE_BYTES`. Syncs fail while the file `SYNCS_FAIL` exists."""
    env = {name: str(value) for name, value in env.items()}
    return ForkedExchange(config, script=[__file__], env=env)


def _sync_unless(marker, sync, descriptor):
    if marker.exists():
        raise OSError(errno.EIO, os.strerror(errno.EIO))
    sync(descriptor)


if __name__ == "__main__":
    if size := int(os.environ.get("FILE_BYTES", "0")):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    elif marker := os.environ.get("SYNCS_FAIL"):
        disk._sync_file = partial(_sync_unless, Path(marker), disk._sync_file)
    else:
        single_node.FileLog = partial(single_node.FileLog, segment_bytes=SEGMENT_BYTES)
        loop_runner.Runtime = partial(loop_runner.Runtime, snapshot_bytes=SNAPSHOT_BYTES)
    cli.main()
