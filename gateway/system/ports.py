"""Free ports on loopback, for a server whose port must last, so that port 0 would not do."""

import random
import socket
from collections import deque
from itertools import islice

from gateway.system.errors import UsageError

# Below the ports that the system lends to outgoing connections, which could take ours meanwhile.
SPARE_PORTS = range(15_000, 32_000)

_given: deque[int] = deque(maxlen=256)  # Their servers may have yet to start.


def is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


def free_ports(count: int) -> list[int]:
    """At random, so that servers which are set up before any is started seldom clash."""
    shuffled = random.SystemRandom().sample(SPARE_PORTS, len(SPARE_PORTS))
    shuffled.sort(key=set(_given).__contains__)
    if len(found := list(islice(filter(is_free, shuffled), count))) == count:
        _given.extend(found)
        return found
    raise UsageError(
        f"too few ports from {SPARE_PORTS[0]} to {SPARE_PORTS[-1]} are free on loopback; "
        "stop what is using them"
    )


def free_port() -> int:
    return free_ports(1)[0]
