"""The lease, which tells standbys when to try for the next epoch.

It is only a sign of life. The fenced log alone decides who is the primary, so no clock, pause or
stale read here can make two.
"""

import msgspec

from gateway.replication.jetstream import JetStream

KEY = "lease"


class Lease(msgspec.Struct):
    node: str
    sequence: int  # How far its holder had committed.
    is_given_up: bool = False
    successor: str = ""  # Who may take it at once, when it is given up. Empty means anyone.

    def is_open_to(self, node: str) -> bool:
        return self.is_given_up and self.successor in ("", node)


async def read_lease(stream: JetStream) -> tuple[int, Lease | None]:
    revision, value = await stream.get(KEY)
    try:
        return revision, msgspec.json.decode(value or b"", type=Lease)
    except msgspec.DecodeError:
        return revision, None


async def renew_lease(stream: JetStream, lease: Lease) -> None:
    await stream.put(KEY, msgspec.json.encode(lease))


async def take_lease(stream: JetStream, lease: Lease, revision: int) -> bool:
    """False if anyone has written to it since that revision."""
    return await stream.replace(KEY, msgspec.json.encode(lease), revision)
