"""A failed sync leaves bytes that can be read, and that no later sync will write."""

from collections import Counter
from random import Random

import pytest

from gateway.journal.file_log import FileLog
from gateway.journal.outbox_index import OutboxIndex
from gateway.journal.packing import pack
from gateway.journal.records import Batch, Turn
from gateway.system.errors import JournalError
from tests.simulation.disk import DiskFault, SimulatedDisk


@pytest.fixture
def disk():
    return SimulatedDisk(Random(1), Counter())


def reopen(disk):
    log = FileLog(disk)
    records = [record for _, record in log.records(0)]
    log.open_for_append()
    return log, records


def test_a_record_that_a_restart_acts_on_is_safe_though_its_sync_failed(disk):
    log, _ = reopen(disk)
    disk.cue(DiskFault.FAILED_SYNC, after=0)
    with pytest.raises(JournalError):
        log.append(b"first", pytest.fail)
    log, records = reopen(disk)
    assert records == [b"first"]
    log.append(b"second", lambda _: None)
    disk.lose_power()
    assert reopen(disk)[1] == [b"first", b"second"]


def test_the_outbox_index_is_whole_after_a_snapshot_whose_sync_failed(disk):
    key, index = ("A", 0), OutboxIndex(disk)

    def add_and_begin_storing(number):
        turn = Turn(reports=[Batch(*key, [number], [""])])
        index.add(pack(turn), turn.reports, 100 * number)
        return index.begin_storing({key})

    add_and_begin_storing(1)[1]()
    index.note_stored()
    _, store = add_and_begin_storing(2)
    disk.cue(DiskFault.FAILED_SYNC, after=0)
    with pytest.raises(OSError, match="Input/output"):
        store()
    counts, store = add_and_begin_storing(3)
    store()
    disk.lose_power()
    index = OutboxIndex(disk)
    assert not OutboxIndex(disk).resume(counts, 300), "an entry is later than that snapshot"
    assert index.resume(counts, 400)
    found = [(piece.last_number, piece.position // 100) for piece in index.find(key, 1, 9)[0]]
    assert found == [(1, 1), (2, 2), (3, 3)]
