"""Moving a journal out of its stream, back to the files of one node."""

import socket

from gateway.cluster import folder
from gateway.cluster.courier import Courier
from gateway.cluster.election import close_stream
from gateway.cluster.jetstream import patiently
from gateway.cluster.publisher import Deposed
from gateway.cluster.replica import Replica
from gateway.cluster.standing import Standing
from gateway.config.tables import JournalConfig
from gateway.errors import UsageError
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog


async def leave_stream(config: JournalConfig, disk: LocalDisk) -> None:
    """Bring the folder up to date, close the stream, and make the folder a file journal."""
    courier = Courier()
    standing = Standing(config.node or socket.gethostname(), config.stream or "")
    replica = Replica(config, disk, lambda: FileLog(disk), courier, standing)
    try:
        await courier.run(replica.stream.open())
        _, catalogue = await courier.run(patiently(replica.shelf.catalogue))
        if catalogue is None or not catalogue.marks:
            raise UsageError(f"journal.stream: the stream {config.stream} holds no journal")
        replica.load()
        await replica.join()
        await _close(replica)
        replica.log.flush()
        disk.remove(folder.MARK)
    finally:
        await courier.run(replica.stream.close())
        courier.close()


async def _close(replica: Replica) -> None:
    running = UsageError(
        f"the stream {replica.stream.name} still has a primary; stop every node, standbys first"
    )
    while replica.follower.closed_by is None:
        await replica.advance(lambda _: None)
        if replica.lookout.has_seen_life:
            raise running
        try:
            if replica.is_current() and await close_stream(replica):
                return
        except Deposed:
            raise running from None
