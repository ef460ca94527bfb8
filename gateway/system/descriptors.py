"""How many connections the ports may hold, so that the journal can always open a file."""

import os
import resource
from contextlib import suppress

# For segments, reports, forks' pipes, the audit reader, NATS, and connections on their way out.
RESERVE = 64
ADMIN_SHARE = 4
MOST_ADMIN_CONNECTIONS = 128
# A fork closes each possible descriptor in turn on an old kernel, and macOS has a lower ceiling.
WANTED = (1 << 20, 65_536, 10_240)


def raise_descriptor_limit() -> None:
    """The usual 1,024 is too few for some hundreds of sessions."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in WANTED:
        with suppress(OSError, ValueError):
            allowed = wanted if hard == resource.RLIM_INFINITY else min(hard, wanted)
            if 0 <= soft < allowed:
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
            return


class DescriptorBudget:
    """Make it before any client connects. It follows a limit that is changed from outside."""

    def __init__(self) -> None:
        self._in_use = 0
        with suppress(OSError):
            self._in_use = len(os.listdir("/dev/fd"))  # noqa: PTH208

    def limit(self) -> int:
        soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        return WANTED[0] if soft == resource.RLIM_INFINITY else soft

    def admin_connections(self) -> int:
        return max(min(self._connections() // ADMIN_SHARE, MOST_ADMIN_CONNECTIONS), 1)

    def fix_connections(self) -> int:
        return max(self._connections() - self.admin_connections(), 1)

    def _connections(self) -> int:
        unused = self.limit() - self._in_use
        return unused - min(RESERVE, unused * 3 // 4)
