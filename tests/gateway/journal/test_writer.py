import errno
import threading
from contextlib import closing

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.writer import JournalWriter
from gateway.system.errors import JournalError


class HeldLog:
    """A log whose writer's syncs wait until the test lets them through."""

    def __init__(self, folder, writer, woken):
        self.folder, self.woken, self.committed = folder, woken, []
        self.log = FileLog(LocalDisk(folder), writer=writer)
        self.log.open_for_append()
        self.may_sync, self.error = threading.Event(), None

    def append(self, record, *, more_to_come):
        self.log.append(record, lambda _: self.committed.append(record), more_to_come=more_to_come)

    def stored(self):
        return [record for _, record in FileLog(LocalDisk(self.folder)).records(0)]


@pytest.fixture
def held(tmp_path, monkeypatch):
    woken, sync = threading.Event(), LocalDisk.sync

    def held_sync(disk, name):
        if threading.current_thread() is not threading.main_thread():
            assert held.may_sync.wait(30)
            if held.error:
                raise held.error
        sync(disk, name)

    monkeypatch.setattr(LocalDisk, "sync", held_sync)
    with closing(JournalWriter(tmp_path, woken.set)) as writer:
        held = HeldLog(tmp_path, writer, woken)
        yield held
        held.may_sync.set()


def test_a_record_is_committed_only_after_its_sync_and_on_the_loop(held):
    held.append(b"first", more_to_come=True)
    held.log.collect()
    assert (held.committed, held.log.end) == ([], 0)

    held.may_sync.set()
    assert held.woken.wait(30)
    assert held.committed == []
    held.log.collect()
    assert held.committed == held.stored() == [b"first"]


def test_a_lone_record_is_committed_at_once_and_behind_the_one_in_flight(held):
    held.may_sync.set()
    records = [b"record %d" % number for number in range(50)]
    for number, record in enumerate(records):
        held.append(record, more_to_come=number % 7 != 0)
    assert held.committed == held.stored() == records


def test_after_a_failed_sync_nothing_is_committed_or_written(held):
    held.error = OSError(errno.EIO, "Input/output error")
    held.may_sync.set()
    held.append(b"first", more_to_come=True)
    for _ in range(2):
        with pytest.raises(JournalError, match=r"cannot write the journal \(Input/output error"):
            held.append(b"second", more_to_come=False)
    assert held.committed == []
    assert b"second" not in held.stored()
