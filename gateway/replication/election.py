"""The two ways for a node that has read the whole stream to write to it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import structlog

from gateway.replication.fenced_log import MessageKind
from gateway.replication.jetstream import Unavailable
from gateway.replication.leader_term import LeaderTerm
from gateway.replication.lease import Lease, take_lease
from gateway.replication.publisher import Deposed, Publisher
from gateway.replication.replica import Replica

log = structlog.get_logger()


async def win_epoch(replica: Replica, wake: Callable[[], None]) -> LeaderTerm | None:
    """None if the lease is not free, or another node gets its message into the stream first."""
    if (publisher := await _take_lease(replica)) is None:
        return None
    term = LeaderTerm(replica.nats_thread, publisher, replica.lease_monitor.lease_s)
    try:
        await term.begin(wake)
    except Deposed as cause:
        term.end()
        log.info("epoch_not_won", cause=str(cause))
        return None
    except BaseException:
        term.end()
        raise
    return term


async def close_stream(replica: Replica, text: str) -> bool:
    """End the stream, so that no node carries on from it. False if the lease was not free."""
    if (publisher := await _take_lease(replica)) is None:
        return False
    await replica.nats_thread.run(publisher.begin(MessageKind.CLOSING, text))
    return True


async def _take_lease(replica: Replica) -> Publisher | None:
    """If that succeeds, a publisher that carries on from the last valid message."""
    revision, replica.lease_monitor.vacant_revision = replica.lease_monitor.vacant_revision, None
    if revision is None:
        return None
    fenced_log = replica.follower.fenced_log
    lease = Lease(replica.status.node, fenced_log.tip_sequence, is_starting=True)
    with suppress(Unavailable):
        if await replica.nats_thread.run(take_lease(replica.stream, lease, revision)):
            return Publisher(replica.stream, replace(fenced_log), replica.status)
    return None
