"""What each version of the cluster has left in NATS still gives a new standby the whole journal."""

import asyncio
import json
from contextlib import closing

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.verification import verify
from gateway.replication.fenced_log import STREAM_VERSION, MessageKind, decode_message
from gateway.replication.follower import Follower
from gateway.replication.lease import read_lease
from gateway.replication.snapshot_archive import SnapshotArchive, fingerprint
from tests.compatibility.stored_nats import StoredNats
from tests.compatibility.stream_sample import STREAMS, checksums
from tests.support.format_samples import SAMPLES as FOLDERS

SAMPLES = sorted(path.name for path in STREAMS.glob("v*"))


@pytest.mark.parametrize("version", range(1, STREAM_VERSION + 1))
def test_every_version_has_a_sample(version):
    path = STREAMS / f"v{version}" / "nats.json"
    assert path.exists(), "run `python -m tests.compatibility.stream_sample`"
    ours = [raw for raw in StoredNats.load(path).messages if raw and decode_message(raw)]
    assert {message[2] for message in ours} == {version}


def test_the_samples_have_every_kind_of_message():
    messages = [raw for name in SAMPLES for raw in _load(name).messages if raw]
    assert {message.kind for raw in messages if (message := decode_message(raw))} == set(
        MessageKind
    )


@pytest.mark.parametrize("version", SAMPLES)
def test_a_new_standby_gets_all_that_was_stored(tmp_path, version):
    expected = json.loads((STREAMS / version / "expected.json").read_text())
    with closing(LocalDisk(tmp_path)) as disk:
        asyncio.run(_start_a_standby(_load(version), disk))
        verdict = verify(disk)
    assert (verdict.digest, verdict.snapshots_checked) == (expected["digest"], 1)
    assert checksums(tmp_path) == expected["checksums"]


def test_a_standby_keeps_the_records_of_an_older_release_byte_for_byte(tmp_path):
    """Nodes tell one history from another by the bytes of their logs."""
    with closing(LocalDisk(tmp_path)) as disk:
        asyncio.run(_start_a_standby(_load("v1"), disk))
    copied = b"".join(path.read_bytes() for path in sorted(tmp_path.glob("*/*.log")))
    (original,) = FOLDERS.glob("v1/killed/data/journal/*.log")
    assert copied == original.read_bytes()


def _load(version):
    return StoredNats.load(STREAMS / version / "nats.json")


async def _start_a_standby(nats, disk):
    async with nats.opened() as stream:
        archive = SnapshotArchive(stream, disk, history_bytes=1 << 20)
        _, index = await archive.read_index()
        point = index.points[-1]
        await archive.restore(point)
        log = FileLog(disk, sync=False)
        assert list(log.records(0))
        assert (log.end, fingerprint(log, log.end)) == (point.bookmark.position, point.fingerprint)

        log.open_for_append()
        follower, last = Follower(stream, point.bookmark), len(nats.messages)
        for _ in nats.messages:  # No read takes less than one.
            for record, written_in, _ in await follower.read(last):
                log.copy(record, written_in)
        assert (follower.fenced_log.tip_sequence, follower.closed_by) == (last, "two")

        _, lease = await read_lease(stream)
        assert (lease.node, lease.sequence) == ("two", last)
        assert [lease.is_open_to(node) for node in ("one", "three")] == [True, False]
