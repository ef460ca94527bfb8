"""Old archives are deleted if the operator asks, and whatever reads the log then says so."""

import json
from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

import pytest
from structlog.testing import capture_logs

from gateway.journal import disk as disk_module
from gateway.journal.disk import LARGE_BYTES, LocalDisk
from gateway.journal.file_log import CHUNK_BYTES, FileLog, NotKeptError
from gateway.journal.retention import DAY_NS, PASS_NS
from tests.support.exchange import write_config
from tests.support.forked_exchange import zaraba
from tests.support.in_process import rig_in
from tests.support.limited_exchange import limited_exchange
from tests.support.raw_client import RawClient, order


@contextmanager
def small_rig(folder, journal="archive_days = 7"):
    small = partial(FileLog, segment_bytes=4000)
    with patch("tests.support.in_process.FileLog", small), rig_in(folder, journal=journal) as rig:
        yield rig


def rest_orders(client, more="59=1|"):
    for number in range(40):
        client.send("D", order(f"a{number}") + more)
        client.expect("35=8|150=0")


def confirm(client):
    client.expect_nothing()


def wait_days(rig, days):
    """Returns the most segments that one step deleted."""
    processor, most = rig.exchange.processor, 0
    for _ in range(days):
        processor.clock.move_to(processor.now_ns + DAY_NS)
        rig.let_pass(0)
    rig.now_ns += PASS_NS
    for _ in range(200):
        before = len(archived(rig))
        rig.exchange.delete_old_archives()
        most = max(most, before - len(archived(rig)))
    return most


def archived(rig):
    return sorted(rig.exchange.config.journal.dir.glob("archive/*.log"))


def test_nothing_is_deleted_by_default(tmp_path):
    with small_rig(tmp_path, journal="") as rig:
        wait_days(rig, 10)
        assert archived(rig)[0].stem == "0" * 20


def test_segments_go_one_at_a_time_once_they_are_old_enough(tmp_path):
    with small_rig(tmp_path) as rig:
        client = rig.dial()
        client.log_on()
        rest_orders(client)
        confirm(client)
        assert wait_days(rig, 6) == 0
        old = archived(rig)[:3]
        assert wait_days(rig, 2) == 1
        assert not any(path.exists() for path in old)


def test_a_segment_stays_while_a_session_is_owed_a_report_in_it(tmp_path):
    with small_rig(tmp_path) as rig, capture_logs() as records:
        away = rig.dial("B")
        away.log_on()
        away.send("D", order("b", side="2"))
        away.expect("35=8|150=0")
        confirm(away)
        away.send("5")
        away.expect("35=5")
        away.close()
        client = rig.dial()
        client.log_on()
        client.send("D", order("fill"))
        client.expect("35=8|150=0")
        client.expect("35=8|150=F")
        rest_orders(client)
        confirm(client)
        wait_days(rig, 10)
        assert [each["session"] for each in records if each["event"] == "archive_kept"] == ["B"]
        held = archived(rig)[0]

        back = rig.dial("B")
        back.log_on(reset=True)
        back.send("0")
        while (report := back.read())[35] != "8":
            pass
        assert (report[11], report[150]) == ("b", "F")
        rig.settle()
        back.take()
        confirm(back)
        wait_days(rig, 0)
        assert not held.exists()


def test_after_deleting_it_starts_and_every_reader_says_what_is_gone(tmp_path):
    config = write_config(tmp_path, journal="archive_days = 2")
    with limited_exchange(config, SEGMENT_BYTES=4000) as exchange:
        with RawClient(exchange.fix_address) as client:
            client.log_on()
            rest_orders(client)
            client.send("5")
            client.expect("35=5")
            client.hang_up()
            assert exchange.admin("messages")["kept_from"] is None
            [_, second, *_] = sorted(tmp_path.glob("data/*/*.log"), key=lambda path: path.name)
            for day in (2, 4, 7):
                exchange.restart()  # Each stop takes a snapshot.
                exchange.admin("clock", {"to": f"2026-09-0{day}T10:00:00+09:00"})
            exchange.wait_for_event(
                "archive_deleted", file=f"{tmp_path}/data/archive/{second.name}"
            )
            exchange.restart()
            client.connect(exchange.fix_address).log_on()
            client.send("2", "7=1|16=3|")
            client.expect("35=4|34=1|36=4")
            assert "numbered 2 to 3 are no longer kept" in client.read_frame()
            client.expect_nothing()
        assert exchange.admin("messages?limit=500")["kept_from"].startswith("2026-09-0")
        exchange.wait_for_event("reports_not_kept", session="A")
        assert [each for each in exchange.events if each["level"] == "error"] == []
        digest = exchange.admin("digest")["digest"]

    replayed = json.loads(zaraba("replay", "-c", config, "--format", "json").stdout)
    assert (replayed["digest"], replayed["from"]) == (digest, "a snapshot")
    backup = zaraba("journal", "-c", config, "--backup", tmp_path / "backup")
    assert f"before {replayed['kept_from']} is no longer kept" in backup.stdout
    trail = zaraba("journal", "-c", config)
    assert (trail.returncode, replayed["kept_from"] in trail.stderr) == (0, True)


def filled_log(disk, records, segment_bytes):
    log = FileLog(disk, sync=False, segment_bytes=segment_bytes)
    log.open_for_append()
    for record in records:
        log.append(record, lambda _: None)
    disk.close()
    return log


def test_a_reader_that_is_overtaken_does_not_call_it_damage(tmp_path):
    log = filled_log(LocalDisk(tmp_path), [b"x" * 100] * 4, 100)
    log.retire(log.end)
    reader = FileLog(LocalDisk(tmp_path))
    log.delete_oldest()
    assert reader.start == log.start > 0
    with pytest.raises(NotKeptError, match="deleted while it was being read"):
        list(reader.records(0))


def test_a_start_holds_a_chunk_of_a_segment_at_a_time(tmp_path):
    records = [bytes([number]) * 300_000 for number in range(20)]
    filled_log(disk := LocalDisk(tmp_path), records, 100 * CHUNK_BYTES)
    with patch.object(disk, "read", wraps=disk.read) as read:
        log = FileLog(disk)
        assert [record for _, record in log.records(0)] == records
        log.open_for_append()
    disk.close()
    assert max(call.args[2] for call in read.call_args_list) == CHUNK_BYTES
    assert [record for _, record in FileLog(disk).records(0)] == records


def test_a_log_that_is_not_synced_is_written_out_before_its_segment_ends(tmp_path):
    with patch.object(disk_module, "_start_writing_out") as start:
        filled_log(LocalDisk(tmp_path), [bytes(LARGE_BYTES // 2)] * 8, 100 * LARGE_BYTES)
    assert start.call_count == 4
