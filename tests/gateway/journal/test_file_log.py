import errno

import pytest

from gateway.journal import envelope
from gateway.journal.disk import LocalDisk
from gateway.journal.envelope import HEADER_BYTES
from gateway.journal.file_log import FileLog
from gateway.system.errors import JournalError

RECORDS = [f"record {number}".encode() for number in range(9)]
RECORD_BYTES = HEADER_BYTES + len(RECORDS[0])


def reopen(folder, start=0):
    """The log, ready for more, and the records that it held. Three fill a segment."""
    log = FileLog(LocalDisk(folder), segment_bytes=3 * RECORD_BYTES)
    records = [record for _, record in log.records(start)]
    log.open_for_append()
    return log, records


def fill(folder, records=RECORDS):
    log, _ = reopen(folder)
    positions = []
    for record in records:
        log.append(record, positions.append)
    return log, positions


def segments(folder):
    return sorted((folder / "journal").glob("*.log"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 0x10
    path.write_bytes(content)


def refusal(folder, start=0):
    before = contents(folder)
    with pytest.raises(JournalError) as error:
        reopen(folder, start)
    assert contents(folder) == before
    return str(error.value)


def test_records_come_back_in_order_across_segments(tmp_path):
    log, positions = fill(tmp_path)
    assert len(segments(tmp_path)) == 3
    assert reopen(tmp_path)[1] == RECORDS
    assert reopen(tmp_path, positions[4])[1] == RECORDS[4:]
    assert [log.read(position) for position in positions] == RECORDS
    assert log.read(positions[1] + 1) is None


@pytest.mark.parametrize("kept", range(1, RECORD_BYTES))
def test_torn_tail_is_cut_and_kept_aside(tmp_path, kept):
    fill(tmp_path)
    last = segments(tmp_path)[-1]
    whole = last.read_bytes()
    last.write_bytes(whole[: 2 * RECORD_BYTES + kept])

    log, records = reopen(tmp_path)
    assert records == RECORDS[:-1]
    [torn] = (tmp_path / "journal").glob("*.torn")
    assert torn.read_bytes() == whole[2 * RECORD_BYTES :][:kept]
    log.append(b"next", lambda _: None)
    assert reopen(tmp_path)[1] == [*RECORDS[:-1], b"next"]


def test_tail_of_zeros_is_cut(tmp_path):
    fill(tmp_path)
    with segments(tmp_path)[-1].open("ab") as file:
        file.write(bytes(4096))
    assert reopen(tmp_path)[1] == RECORDS


@pytest.mark.parametrize("offset", range(RECORD_BYTES))
@pytest.mark.parametrize(("segment", "record"), [(0, 2), (2, 1)])
def test_damage_before_the_tail_names_file_and_offset(tmp_path, segment, record, offset):
    fill(tmp_path)
    path = segments(tmp_path)[segment]
    flip(path, record * RECORD_BYTES + offset)
    assert f"{path}, offset {record * RECORD_BYTES}: the record is damaged" in refusal(tmp_path)


@pytest.mark.parametrize("segment", range(3))
def test_missing_segment_is_named(tmp_path, segment):
    fill(tmp_path)
    path = segments(tmp_path)[segment]
    path.unlink()
    assert f"{path} is missing" in refusal(tmp_path)


def test_losing_every_segment_is_not_a_fresh_start(tmp_path):
    fill(tmp_path)
    for path in segments(tmp_path):
        path.unlink()
    assert "is missing" in refusal(tmp_path)


def test_log_shorter_than_a_snapshot_is_refused(tmp_path):
    log, _ = fill(tmp_path)
    last = segments(tmp_path)[-1]
    last.write_bytes(last.read_bytes()[:RECORD_BYTES])
    assert f"{last}, offset {RECORD_BYTES}: the segment ends here" in refusal(tmp_path, log.end)


def test_newer_format_is_refused_even_at_the_tail(tmp_path, monkeypatch):
    log, _ = fill(tmp_path, RECORDS[:1])
    with monkeypatch.context() as future:
        future.setattr(envelope, "FORMAT_VERSION", 99)
        log.append(b"from the future", lambda _: None)
    assert f"offset {RECORD_BYTES} is in format version 99" in refusal(tmp_path)


def test_retired_segments_stay_readable_in_the_archive(tmp_path):
    log, positions = fill(tmp_path)
    reader = FileLog(LocalDisk(tmp_path))
    log.retire(positions[7])
    assert len(segments(tmp_path)) == 1
    assert [record for _, record in reader.records(0)] == RECORDS
    assert log.read(positions[0]) == RECORDS[0]

    min((tmp_path / "archive").iterdir()).unlink()
    assert log.read(positions[0]) is None
    assert reopen(tmp_path, positions[7])[0].start == positions[3]


@pytest.mark.parametrize("step", ["append", "sync"])
def test_failed_write_commits_nothing(tmp_path, monkeypatch, step):
    log, positions = fill(tmp_path, RECORDS[:1])

    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(LocalDisk, step, fail)
    with pytest.raises(JournalError, match="No space left on device"):
        log.append(b"lost", positions.append)
    assert positions == [0]
