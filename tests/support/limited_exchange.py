"""The real exchange under a real limit of the system's.

As a script, this is the `zaraba` command with those limits, and with small segments.
"""

import os
import resource
import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from gateway.cli import main as cli
from gateway.server import single_node
from tests.support.forked_exchange import ForkedExchange

MIB = 1024 * 1024


def limited_exchange(config, **env):
    """`OPEN_FILES` is a hard limit, and `MORE_MIB` the address space beyond the imports'.

    `DISK_MIB` gives the data folder a size, where no disk that small can be mounted.
    """
    env = {name: str(value) for name, value in env.items()}
    return ForkedExchange(config, script=[__file__], env=env)


def _usage_within(total, folder):
    free = total
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            free -= path.stat().st_size
    return SimpleNamespace(total=total, free=free)


if __name__ == "__main__":
    if files := int(os.environ.get("OPEN_FILES", "0")):
        resource.setrlimit(resource.RLIMIT_NOFILE, (files // 2, files))
    if more := int(os.environ.get("MORE_MIB", "0")):
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        size = pages * resource.getpagesize() + more * MIB
        resource.setrlimit(resource.RLIMIT_AS, (size, resource.RLIM_INFINITY))
    if size := int(os.environ.get("SEGMENT_BYTES", "0")):
        single_node.FileLog = partial(single_node.FileLog, segment_bytes=size)
    if size := int(os.environ.get("DISK_MIB", "0")):
        shutil.disk_usage = partial(_usage_within, size * MIB)
    cli.main()
