from gateway.journal.disk import LocalDisk
from gateway.journal.records import Snapshot
from gateway.journal.snapshots import BYTES_A_SYNC, SnapshotStore


class RecordingDisk(LocalDisk):
    unsynced = most_unsynced = 0

    def append(self, name, content):
        super().append(name, content)
        self.unsynced += len(content)
        self.most_unsynced = max(self.most_unsynced, self.unsynced)

    def sync(self, name):
        super().sync(name)
        self.unsynced = 0


def test_a_large_snapshot_is_synced_as_it_goes_and_reads_back_whole(tmp_path):
    disk = RecordingDisk(tmp_path)
    store = SnapshotStore(disk)
    snapshot = Snapshot(7, 0, None, None, {"rows": "0123456789" * (BYTES_A_SYNC // 4)}, {}, [])
    store.draft(snapshot)
    store.publish(7)
    assert (disk.most_unsynced, disk.unsynced) == (BYTES_A_SYNC, 0)
    assert store.load(7) == snapshot
