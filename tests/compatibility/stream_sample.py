"""What a cluster leaves in NATS, one sample for each version of the stream's format.

`python -m tests.compatibility.stream_sample` writes the current version's, if it has none.
"""

import asyncio
import hashlib
import json
import shutil
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from gateway.exchange.node_status import NodeStatus
from gateway.journal.disk import LocalDisk
from gateway.journal.envelope import FORMAT_VERSION, HEADER_BYTES, envelop
from gateway.journal.file_log import FileLog
from gateway.journal.snapshots import SnapshotStore
from gateway.journal.verification import verify
from gateway.replication.fenced_log import (
    STREAM_VERSION,
    Bookmark,
    FencedLog,
    MessageId,
    MessageKind,
    StreamMessage,
)
from gateway.replication.lease import Lease, renew_lease
from gateway.replication.publisher import Publisher
from gateway.replication.snapshot_archive import SnapshotArchive, Upload
from tests.compatibility.stored_nats import STREAM, SUBJECT, StoredNats
from tests.support.format_samples import SAMPLES

STREAMS = Path(__file__).parent / "streams"


def checksums(folder):
    """Of all that a standby gets from the cluster. It makes the rest of its folder itself."""
    paths = [*folder.glob("reports/*"), *folder.glob("snapshots/*")]
    contents = {path.relative_to(folder).as_posix(): path.read_bytes() for path in sorted(paths)}
    with closing(LocalDisk(folder)) as disk:
        contents["records"] = b"".join(record for _, record in FileLog(disk).records(0))
    return {name: hashlib.sha256(content).hexdigest()[:16] for name, content in contents.items()}


async def _play(nats, disk):
    """One node commits up to a snapshot and uploads it, then fails half-way through a record.
    Another takes over, commits the rest, and moves the journal back to files."""
    records = list(FileLog(disk).records(0))
    (snapshot,) = SnapshotStore(disk).positions()
    async with nats.opened() as stream:
        fenced_log = FencedLog()

        async def commit(node, part):
            publisher = Publisher(stream, fenced_log, NodeStatus(node, STREAM))
            await publisher.begin(MessageKind.EPOCH, node)
            running, stored = asyncio.create_task(publisher.run()), asyncio.Queue()
            publisher.on_record = lambda *place: stored.put_nowait(place)
            for position, record in part:
                publisher.submit(envelop(record, position))
                bookmark = Bookmark(*await stored.get(), position + HEADER_BYTES + len(record))
            running.cancel()
            return bookmark

        async def slip_in(message):
            await nats.publish(SUBJECT, b"not ours" if message is None else message.encode())
            fenced_log.admit(message)

        archive = SnapshotArchive(stream, disk, history_bytes=1 << 20)
        bookmark = await commit("one", [record for record in records if record[0] < snapshot])
        reports = {name: disk.size(name) for name in disk.names("reports")}
        await archive.store(Upload(bookmark, snapshot, reports))

        last = bookmark.tip
        unfinished = last._replace(number=last.number + 1)
        await slip_in(StreamMessage(MessageKind.PART, unfinished, last, b"never finished"))
        await commit("two", [record for record in records if record[0] >= snapshot])
        void = MessageId(*last[:2], last.number + 2)
        await slip_in(StreamMessage(MessageKind.RECORD, void, unfinished, b"void"))
        await slip_in(None)
        closer = Publisher(stream, fenced_log, NodeStatus("two", STREAM))
        await closer.begin(MessageKind.CLOSING, "two")
        lease = Lease("two", fenced_log.sequence, is_given_up=True, successor="one")
        await renew_lease(stream, lease)


def write():
    sample = STREAMS / f"v{STREAM_VERSION}"
    if sample.exists():
        sys.exit(f"{sample} is there already, and a released version's sample never changes")
    nats = StoredNats()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "data")
        shutil.copytree(SAMPLES / f"v{FORMAT_VERSION}" / "killed" / "data", folder)
        with closing(LocalDisk(folder)) as disk:
            asyncio.run(_play(nats, disk))
            expected = {"digest": verify(disk).digest, "checksums": checksums(folder)}
    sample.mkdir(parents=True)
    nats.save(sample / "nats.json")
    (sample / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    write()
