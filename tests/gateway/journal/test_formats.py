"""Data folders that each version of the format has written still open."""

import json
import shutil
import tarfile
from contextlib import closing

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.envelope import FORMAT_VERSION, read_header
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.journal.verification import verify
from matching.base.old_decisions import LOGIC_VERSION
from tests.support.exchange import GOLD, client_of
from tests.support.forked_exchange import ForkedExchange, zaraba
from tests.support.format_samples import ENDINGS, SAMPLES
from tests.support.raw_client import RawClient
from tests.support.resends import resend_everything

RELEASED = 1  # Raise it, and write that version's samples, when a release has a newer format.


def copy_of(tmp_path, version, ending):
    folder = shutil.copytree(SAMPLES / version / ending, tmp_path / ending)
    for path in folder.rglob("*"):
        path.chmod(0o700 if path.is_dir() else 0o600)  # Git keeps no modes.
    return folder


def test_the_format_is_raised_at_most_once_between_releases():
    assert FORMAT_VERSION in (RELEASED, RELEASED + 1)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("version", range(1, RELEASED + 1))
def test_every_released_version_has_a_sample(version, ending):
    segments = list(SAMPLES.glob(f"v{version}/{ending}/data/journal/*.log"))
    assert segments, "run `python -m tests.support.format_samples`"
    assert {read_header(path.read_bytes()).version for path in segments} == {version}
    assert list(SAMPLES.glob(f"v{version}/*.tar.xz"))


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("version", sorted(path.name for path in SAMPLES.glob("v*")))
def test_sample_opens_as_it_was_left(tmp_path, version, ending):
    folder = copy_of(tmp_path, version, ending)
    expected = json.loads((folder / "expected.json").read_text())

    verdict = verify(LocalDisk(folder / "data"))
    assert verdict.digest == expected["admin"]["digest"]["digest"]
    assert verdict.snapshots_checked == {"stopped": 2, "killed": 1}[ending]
    with ForkedExchange(folder / "exchange.toml") as exchange:
        assert {route: exchange.admin(route) for route in expected["admin"]} == expected["admin"]
        for comp_id, session in expected["sessions"].items():
            with RawClient(exchange.fix_address, comp_id, next_out=session["next_in"]) as client:
                assert int(client.log_on()[34]) == session["next_out"]
                client.expect_nothing()
                assert resend_everything(client) == session["reports"]
        assert not [event for event in exchange.events if event["level"] != "info"]


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_format_1_folder_carries_on_in_the_newest_format_and_logic(tmp_path, ending):
    folder = copy_of(tmp_path, "v1", ending)
    config, data = folder / "exchange.toml", folder / "data"
    (segment,) = data.glob("journal/*.log")
    old_log = segment.read_bytes()
    old_reports = {path: path.read_bytes() for path in data.glob("reports/*")}

    with ForkedExchange(config) as exchange:
        held = exchange.admin("positions")
        with client_of(exchange, "C", reset=True) as seller:
            sale = seller.order(GOLD, "sell", 1, "19000")
            seller.report(sale)
        assert exchange.admin("positions") != held
        exchange.admin("clock", {"to": "2026-09-03T09:30:00+09:00"})
        digest = exchange.admin("digest")
        exchange.kill()
    with ForkedExchange(config) as exchange:
        assert exchange.admin("digest") == digest

    assert segment.read_bytes().startswith(old_log)
    assert read_header(segment.read_bytes(), len(old_log)).version == FORMAT_VERSION
    verdict = verify(LocalDisk(data))
    assert (verdict.digest, verdict.from_the_start) == (digest["digest"], True)
    backup = zaraba("journal", "backup", "-c", config, tmp_path / "backup")
    assert backup.returncode == 0, backup.stderr

    # With no snapshot, a start replays under both logics, and writes every report again.
    shutil.rmtree(data / "snapshots")
    shutil.rmtree(data / "reports")
    disk = LocalDisk(data)
    with closing(disk):
        journal = Journal(disk, FileLog(disk))
        journal.report_store.write()
    assert journal.history.engine.venue.logic_version == LOGIC_VERSION
    assert {path: path.read_bytes() for path in old_reports} == old_reports


@pytest.mark.parametrize(
    "history", sorted(path.relative_to(SAMPLES).as_posix() for path in SAMPLES.glob("v*/*.tar.xz"))
)
def test_a_long_past_is_decided_as_it_was_and_its_snapshots_agree(tmp_path, history):
    with tarfile.open(SAMPLES / history) as archive:
        for member in archive:
            path = tmp_path / member.name
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())

    verdict = verify(LocalDisk(tmp_path / "data"))
    assert verdict.from_the_start
    assert json.loads((tmp_path / "expected.json").read_text()) == {
        "digest": verdict.digest,
        "commands": verdict.commands,
        "snapshots": verdict.snapshots_checked,
    }
