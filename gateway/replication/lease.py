"""The lease, which tells standbys when to try for the next epoch.

It is only a sign of life. The fenced log alone decides who is the primary, so no clock, pause or
stale read here can make two.
"""

import msgspec

from gateway.replication.jetstream import JetStream

KEY = "lease"
CLOCK_KEY = "clock"  # Written only to see what time NATS gives it.


class Lease(msgspec.Struct):
    node: str
    sequence: int  # How far its holder had committed.
    is_given_up: bool = False
    successor: str = ""  # Who may take it at once, when it is given up. Empty means anyone.
    is_starting: bool = False  # Its holder may have a doubt that it has yet to commit.
    time_ns: int = 0  # On its holder's wall clock, if the exchange runs on that and knows the time.

    def is_open_to(self, node: str) -> bool:
        return self.is_given_up and self.successor in ("", node)


async def read_lease(stream: JetStream) -> tuple[int, Lease | None]:
    revision, value = await stream.get(KEY)
    return revision, _decode(value)


async def time_lease(stream: JetStream) -> int:
    """The time on the clock of its last holder, had that run on. 0 if the lease does not say."""
    value, written_ns = await stream.get_dated(KEY)
    if (lease := _decode(value)) is None or not lease.time_ns:
        return 0
    await stream.put(CLOCK_KEY, b"")
    _, now_ns = await stream.get_dated(CLOCK_KEY)
    return lease.time_ns + max(now_ns - written_ns, 0)


async def renew_lease(stream: JetStream, lease: Lease) -> None:
    await stream.put(KEY, msgspec.json.encode(lease))


async def take_lease(stream: JetStream, lease: Lease, revision: int) -> bool:
    """False if anyone has written to it since that revision."""
    return await stream.replace(KEY, msgspec.json.encode(lease), revision)


def _decode(value: bytes | None) -> Lease | None:
    try:
        return msgspec.json.decode(value or b"", type=Lease)
    except msgspec.DecodeError:
        return None
