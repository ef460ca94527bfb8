"""Moving a journal out of its stream, back to the files of one node."""

import secrets
import socket

from gateway.config import Config
from gateway.exchange.node_status import NodeStatus
from gateway.exchange.terms import terms_in_force
from gateway.journal.disk import LocalDisk, write_whole
from gateway.journal.identity import claim
from gateway.replication import folder
from gateway.replication.election import close_stream
from gateway.replication.follower import moved_out
from gateway.replication.jetstream import Unavailable
from gateway.replication.publisher import Deposed
from gateway.replication.replica import Replica
from gateway.system.errors import UsageError

SIGNATURE = "leaving"


async def leave_stream(file: Config, disk: LocalDisk) -> None:
    """Bring the folder up to date, close the stream, and make the folder a file journal."""
    config = file.journal
    status = NodeStatus(config.node or socket.gethostname(), config.stream or "")
    replica = Replica(config, disk, status)
    try:
        await replica.nats_thread.run(replica.stream.open())
        _, index = await replica.ask(replica.archive.read_index)
        if index is None or not index.points:
            raise UsageError(f"journal.stream: the stream {config.stream} holds no journal")
        replica.load()
        await replica.join()
        is_whole = await _close(replica, file, _signature(disk, status.node))
        replica.log.flush()
        if is_whole:  # Otherwise it is still marked as a copy, and starts as a restore does.
            claim(disk)
        disk.remove(folder.MARKER)
        disk.remove(SIGNATURE)
    finally:
        await replica.close()


def _signature(disk: LocalDisk, node: str) -> str:
    """Kept in the folder, so that a run which was cut off knows the closing for its own."""
    if not (disk.root / SIGNATURE).exists():
        write_whole(disk, SIGNATURE, f"{node} ({secrets.token_hex(4)})".encode())
    return disk.read(SIGNATURE, 0, 1024).decode(errors="replace")


async def _close(replica: Replica, file: Config, signature: str) -> bool:
    """Says whether it is sure that the stream had lost nothing."""
    running = UsageError(
        f"the stream {replica.stream.name} still has a primary; stop every node, standbys first"
    )
    while replica.follower.closed_by is None:
        await replica.advance(lambda _: None)
        if replica.lease_monitor.has_seen_renewal:
            raise running
        try:
            if replica.is_current() and replica.lease_monitor.vacant_revision is not None:
                await _require_same_terms(replica, file)
                is_whole = replica.doubt_of_history() is None
                if await close_stream(replica, signature):
                    return is_whole
        except Unavailable:
            continue
        except Deposed:
            raise running from None
    if replica.follower.closed_by != signature:
        raise moved_out(replica.stream.name, replica.follower.closed_by)
    return False


async def _require_same_terms(replica: Replica, file: Config) -> None:
    """A single node's start applies its file, whatever was in force."""
    await replica.note_origins()
    history = replica.journal.history
    if history.engine is None:
        return
    if keys := terms_in_force(file, history, replica.status.stored_ns).differences:
        raise UsageError(
            f"{file.path} differs from the terms in force in {', '.join(keys)}, and the next start "
            "would apply it; correct it, or if it is meant, first serve it and use apply-file"
        )
