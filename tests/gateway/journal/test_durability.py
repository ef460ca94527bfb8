"""Snapshots, retention and recovery, on folders that a real exchange wrote."""

from itertools import count

import pytest

from gateway.journal import envelope
from gateway.journal.digests import state_digest
from gateway.journal.disk import LocalDisk
from gateway.journal.envelope import FORMAT_VERSION, HEADER_BYTES, envelop
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.journal.packing import pack
from gateway.journal.records import Turn
from gateway.journal.recovery import read_turns
from gateway.journal.snapshots import SnapshotStore
from gateway.system.errors import JournalError
from matching.base.old_decisions import LOGIC_VERSION
from tests.support.exchange import GOLD, exchange_in, write_config
from tests.support.forked_exchange import ForkedExchange
from tests.support.raw_client import RawClient, order
from tests.support.resends import essence, resend_everything
from tests.support.small_exchange import small_exchange
from zaraba import ExchangeError


def recover(past, kind=LocalDisk):
    disk = kind(past.folder / "data")
    try:
        return Journal(disk, FileLog(disk))
    finally:
        disk.close()


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)


def append(past, turn):
    """Returns the record's place."""
    last = past.files("journal/*.log")[-1]
    content = last.read_bytes()
    last.write_bytes(content + envelop(pack(turn), int(last.stem) + len(content)))
    return f"{last}, offset {len(content)}"


def test_growth_takes_snapshots_keeps_two_and_archives_what_neither_needs(past):
    assert past.snapshots_taken > 2
    older, _ = (int(path.stem) for path in past.files("snapshots/*"))
    archived, live = past.files("archive/*.log"), past.files("journal/*.log")
    assert archived
    assert int(live[0].stem) <= older < int(live[1].stem)
    end = 0
    for segment in archived + live:
        assert int(segment.stem) == end
        end += segment.stat().st_size


def test_day_roll_and_clean_stop_each_take_a_snapshot(tmp_path):
    with exchange_in(tmp_path) as exchange:
        exchange.admin("clock", {"to": "2026-09-01T15:00:00+09:00"})
        assert not list(tmp_path.glob("data/snapshots/*"))
        exchange.admin("clock", {"to": "2026-09-01T17:00:00+09:00"})
        at_the_roll = exchange.wait_for_event("snapshot_taken")["file"]
    first, second = sorted(tmp_path.glob("data/snapshots/*"))
    (segment,) = tmp_path.glob("data/journal/*.log")
    assert (str(first), int(second.stem)) == (at_the_roll, segment.stat().st_size)


def test_restart_reads_nothing_from_the_archive(past):
    positions = []

    class RecordingDisk(LocalDisk):
        def read(self, name, offset, size):
            if name.endswith(".log"):
                positions.append(int(name[-24:-4]) + offset)
            return super().read(name, offset, size)

    assert state_digest(recover(past, RecordingDisk).history.engine.venue) == past.digest
    assert min(positions) == int(past.files("journal/*.log")[0].stem) > 0


def test_damage_before_the_newest_snapshot_stops_the_start_too(past):
    first = past.files("journal/*.log")[0]
    assert int(first.stem) < int(past.files("snapshots/*")[-1].stem)
    flip(first, 30)
    with pytest.raises(JournalError, match=f"{first}, offset 0: the record is damaged"):
        recover(past)


def test_torn_tail_is_cut_and_logged_and_archived_reports_are_resent(past):
    last = past.files("journal/*.log")[-1]
    whole = last.read_bytes()
    last.write_bytes(whole + envelop(b"never acknowledged", int(last.stem) + len(whole))[:-5])
    with ForkedExchange(past.config) as exchange:
        exchange.wait_for_event("torn_tail_cut", file=str(last), offset=len(whole))
        past.assert_served_by(exchange)


def test_lost_outbox_is_rebuilt(past):
    for path in past.files("outbox/*"):
        path.unlink()
    with ForkedExchange(past.config) as exchange:
        exchange.wait_for_event("outbox_index_rebuilt")
        past.assert_served_by(exchange)


def test_bad_snapshot_falls_back_to_the_one_before(past):
    older, newer = past.files("snapshots/*")
    flip(newer, 100)
    damaged = newer.read_bytes()
    history = recover(past).history
    assert (history.position, state_digest(history.engine.venue)) == (int(older.stem), past.digest)
    assert [path.read_bytes() for path in past.files("snapshots/*.bad")] == [damaged]


def test_with_no_sound_snapshot_the_archive_is_replayed(past):
    for path in past.files("snapshots/*"):
        flip(path, 100)
    with ForkedExchange(past.config) as exchange:
        exchange.wait_for_event("snapshot_skipped")
        past.assert_served_by(exchange)


def damage(past, _):
    segment = past.files("journal/*.log")[-2]
    flip(segment, HEADER_BYTES + 1)
    return f"{segment}, offset 0", "restore the data folder"


def lose_a_segment(past, _):
    segment = past.files("journal/*.log")[-2]
    segment.unlink()
    return f"{segment} is missing", "put it back"


def decide_differently(past, _):
    source = FileLog(LocalDisk(past.folder / "data"))
    *_, turn = (turn for _, turn in read_turns(source, 0) if turn.commands)
    # Run a second time, the last order is a duplicate.
    return append(past, Turn(turn.time_ns, [], turn.commands, turn.decisions)), "run the release"


def write_a_newer_record(past, patch):
    patch.setattr(envelope, "FORMAT_VERSION", FORMAT_VERSION + 1)
    return append(past, Turn()), "run the newer release"


def write_a_newer_snapshot(past, patch):
    patch.setattr(envelope, "FORMAT_VERSION", FORMAT_VERSION + 1)
    path = past.files("snapshots/*")[-1]
    path.write_bytes(envelop(b"", int(path.stem)))
    return str(path), "run the newer release"


def upgrade_the_logic(past, _):
    return append(past, Turn(commands=[("logic", 0, LOGIC_VERSION + 1)])), "run the newer release"


def snapshot_a_newer_logic(past, _):
    path = past.files("snapshots/*")[-1]
    snapshot = SnapshotStore(LocalDisk(past.folder / "data")).load(int(path.stem))
    snapshot.venue["logic_version"] = LOGIC_VERSION + 1
    path.write_bytes(envelop(pack(snapshot), snapshot.position))
    return str(path), "run the newer release"


@pytest.mark.parametrize(
    "corrupt",
    [
        damage,
        lose_a_segment,
        decide_differently,
        write_a_newer_record,
        write_a_newer_snapshot,
        upgrade_the_logic,
        snapshot_a_newer_logic,
    ],
)
def test_untrustworthy_history_says_where_and_what_to_do_and_is_left_alone(past, corrupt):
    with pytest.MonkeyPatch.context() as patch:
        where, advice = corrupt(past, patch)
    before = past.contents()
    with pytest.raises(JournalError) as refusal:
        recover(past)
    assert where in str(refusal.value)
    assert advice in str(refusal.value)
    assert past.contents() == before


def test_process_exits_1_on_untrustworthy_history(past):
    where, _ = damage(past, None)
    before = past.contents()
    with pytest.raises(ExchangeError, match="exited with code 1") as refusal:
        ForkedExchange(past.config).start()
    assert f"zaraba: {where}" in str(refusal.value)
    assert past.contents() == before


@pytest.mark.parametrize("failure", ["FILE_BYTES", "SYNCS_FAIL"])
def test_failing_disk_stops_acknowledgements_and_loses_none(tmp_path, failure):
    config, marker = write_config(tmp_path), tmp_path / "syncs-fail"
    setting = {failure: 60_000 if failure == "FILE_BYTES" else marker}
    acknowledged = []
    with small_exchange(config, **setting) as exchange, RawClient(exchange.fix_address) as client:
        client.log_on()
        for number in count():
            assert number < 200, "the disk never failed"
            if number == 5:
                marker.touch()
            client.send("D", order(f"a{number}"))
            if (frame := client.read_frame()) is None:
                break
            acknowledged.append(essence(frame))
        assert exchange.wait() == 1
        assert "cannot write the journal" in exchange.log[-1]
    assert len(acknowledged) == 5 if failure == "SYNCS_FAIL" else len(acknowledged) > 5

    # The record that was not synced was still written; the one that did not fit was not.
    survivors = int(failure == "SYNCS_FAIL")
    next_out = client.next_out - 1 + survivors
    with ForkedExchange(config) as exchange:
        with RawClient(exchange.fix_address, next_out=next_out) as client:
            client.log_on()
            assert resend_everything(client)[: len(acknowledged)] == acknowledged
        (level,) = exchange.admin(f"books/{GOLD}")["bids"]
        assert level["orders"] == len(acknowledged) + survivors
