"""A data folder with one file spoilt either opens, or is refused with a `JournalError`."""

import shutil
from contextlib import closing

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.envelope import HEADER_BYTES, envelop
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.journal.packing import pack, unpack
from gateway.system.errors import JournalError
from matching.engine import Engine
from matching.snapshot.digest_rows import digest_rows
from tests.support.exchange import GOLD
from tests.support.in_process import rig_in
from tests.support.mutation import corrupt_bytes, corrupt_tree, memory_under
from tests.support.raw_client import order, utc

# MessagePack that promises far more than follows, or nests without end.
TOKENS = [b"\xdd\xff\xff\xff\xff", b"\xdf\x7f\xff\xff\xff", b"\xdb\xff\xff\xff\xff", b"\x91" * 5000]
TOKENS += [b"\xa1\xff", b"\xc1", b"\xd4\x01\x00", b"\xd6\xff\x00\x00\x00\x00", b"\x81\x90\x00"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A cleanly stopped exchange's folder, its records, and each state that it went through."""
    folder = tmp_path_factory.mktemp("written")
    with rig_in(folder, rulebook="plain", base_prices="") as rig:
        a = rig.dial("A")
        a.log_on()
        states = [None, list(digest_rows(rig.exchange.venue))]
        for kind, body in [
            ("D", order("a1", lots=5)),
            ("D", order("a2", "2", 2)),
            ("G", order("a3", lots=9) + "41=a1|"),
            ("D", order("a4", lots="1.5")),
            ("D", order("a5", price=19000)),
            ("F", f"11=a6|41=a5|55={GOLD}|54=1|60={utc()}|"),
        ]:
            a.send(kind, body.replace(GOLD, "AAPL"))
            rig.settle()
            states.append(list(digest_rows(rig.exchange.venue)))
        rig.exchange.close()
    with closing(LocalDisk(folder / "data")) as disk:
        return folder / "data", [record for _, record in FileLog(disk).records(0)], states


def copy_of(source, folder):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(source, folder)
    return next(folder.glob("journal/*.log")), next(folder.glob("snapshots/*.snapshot"))


def reopen(folder):
    """Its engine, if it has one, or the error."""
    with closing(LocalDisk(folder)) as disk, memory_under(32 * 2**20):
        try:
            return Journal(disk, FileLog(disk, sync=False)).history.engine
        except JournalError as error:
            return error


def recover(folder):
    """The books and positions that it holds, or the error."""
    outcome = reopen(folder)
    return list(digest_rows(outcome.venue)) if isinstance(outcome, Engine) else outcome


def corrupt_payload(random, payload):
    if random.random() < 0.4:
        return corrupt_bytes(random, payload, TOKENS)
    return pack(corrupt_tree(random, unpack(payload, object)))


def test_a_damaged_segment_is_refused_or_gives_a_state_that_once_was(cases, written, tmp_path):
    source, _, states = written
    for random in cases(40):
        segment, snapshot = copy_of(source, tmp_path / "data")
        snapshot.unlink()
        segment.write_bytes(corrupt_bytes(random, segment.read_bytes()))
        outcome = recover(tmp_path / "data")
        assert isinstance(outcome, JournalError) or outcome in states


def test_a_damaged_snapshot_loses_nothing(cases, written, tmp_path):
    source, _, states = written
    for random in cases(30):
        _, snapshot = copy_of(source, tmp_path / "data")
        snapshot.write_bytes(corrupt_bytes(random, snapshot.read_bytes()))
        assert recover(tmp_path / "data") == states[-1]


def test_a_record_spoilt_under_a_sound_checksum(cases, written, tmp_path):
    source, records, _ = written
    refused = 0
    for random in cases(100):
        segment, snapshot = copy_of(source, tmp_path / "data")
        snapshot.unlink()
        victim, content = random.randrange(len(records)), b""
        for index, record in enumerate(records):
            payload = corrupt_payload(random, record) if index == victim else record
            content += envelop(payload, len(content))
        segment.write_bytes(content)
        refused += isinstance(recover(tmp_path / "data"), JournalError)
    assert refused


def test_a_snapshot_spoilt_under_a_sound_checksum(cases, written, tmp_path):
    set_aside = 0
    for random in cases(200):
        _, snapshot = copy_of(written[0], tmp_path / "data")
        payload = corrupt_payload(random, snapshot.read_bytes()[HEADER_BYTES:])
        snapshot.write_bytes(envelop(payload, int(snapshot.stem)))
        recover(tmp_path / "data")
        set_aside += not snapshot.exists()
    assert set_aside
