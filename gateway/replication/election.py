"""The two ways for a node that has read the whole stream to write to it."""

from collections.abc import Callable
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
    """None if the lease is not free, or another node gets its message into the chain first."""
    if not await _take_lease(replica):
        return None
    fenced_log, lease_s = replace(replica.follower.fenced_log), replica.lease_monitor.lease_s
    leader_term = LeaderTerm(
        replica.nats_thread, replica.stream, fenced_log, replica.node_status, lease_s
    )
    try:
        await leader_term.begin(wake)
    except Deposed as cause:
        leader_term.end()
        log.info("epoch_not_won", cause=str(cause))
        return None
    except BaseException:
        leader_term.end()
        raise
    return leader_term


async def close_stream(replica: Replica, text: str) -> bool:
    """End the chain, so that no node carries on from it. False if the lease was not free."""
    if not await _take_lease(replica):
        return False
    publisher = Publisher(replica.stream, replace(replica.follower.fenced_log), replica.node_status)
    await replica.nats_thread.run(publisher.begin(MessageKind.CLOSING, text))
    return True


async def _take_lease(replica: Replica) -> bool:
    revision, replica.lease_monitor.vacant_revision = replica.lease_monitor.vacant_revision, None
    if revision is None:
        return False
    lease = Lease(replica.node_status.node, replica.follower.fenced_log.tip_sequence)
    try:
        return await replica.nats_thread.run(take_lease(replica.stream, lease, revision))
    except Unavailable:
        return False
