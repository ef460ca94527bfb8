"""The two ways for a node that has read the whole stream to write to it."""

from collections.abc import Callable
from dataclasses import replace

import structlog

from gateway.replication.fenced_log import Kind
from gateway.replication.jetstream import Unavailable
from gateway.replication.leader_term import Tenure
from gateway.replication.lease import Lease, take_lease
from gateway.replication.publisher import Deposed, Publisher
from gateway.replication.replica import Replica

log = structlog.get_logger()


async def win_epoch(replica: Replica, wake: Callable[[], None]) -> Tenure | None:
    """None if the lease is not free, or another node gets its message into the chain first."""
    if not await _take_lease(replica):
        return None
    chain, lease_s = replace(replica.follower.chain), replica.lookout.lease_s
    tenure = Tenure(replica.courier, replica.stream, chain, replica.standing, lease_s)
    try:
        await tenure.begin(wake)
    except Deposed as cause:
        tenure.end()
        log.info("epoch_not_won", cause=str(cause))
        return None
    except BaseException:
        tenure.end()
        raise
    return tenure


async def close_stream(replica: Replica, text: str) -> bool:
    """End the chain, so that no node carries on from it. False if the lease was not free."""
    if not await _take_lease(replica):
        return False
    publisher = Publisher(replica.stream, replace(replica.follower.chain), replica.standing)
    await replica.courier.run(publisher.begin(Kind.CLOSING, text))
    return True


async def _take_lease(replica: Replica) -> bool:
    revision, replica.lookout.vacant_revision = replica.lookout.vacant_revision, None
    if revision is None:
        return False
    lease = Lease(replica.standing.node, replica.follower.chain.tip_sequence)
    try:
        return await replica.courier.run(take_lease(replica.stream, lease, revision))
    except Unavailable:
        return False
