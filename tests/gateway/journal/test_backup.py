"""Backups of a folder that is changing meanwhile."""

import shutil
from itertools import count
from pathlib import Path

import pytest

from gateway.journal.backup import back_up
from gateway.journal.disk import LocalDisk
from gateway.journal.identity import claim
from gateway.system.errors import JournalError, UsageError
from tests.support.forked_exchange import ForkedExchange, zaraba


def test_backup_of_a_running_exchange_is_private_and_serves_the_same(past, tmp_path):
    copy = tmp_path / "restored" / "data"
    with ForkedExchange(past.config):
        result = zaraba("journal", "backup", "-c", past.config, copy)
    assert result.returncode == 0, result.stderr
    assert past.digest in result.stdout
    assert {path.stat().st_mode & 0o077 for path in (copy, *copy.rglob("*"))} == {0}
    claim(LocalDisk(copy))  # Or the client would have to reset, and could ask for no resend.
    with ForkedExchange(shutil.copy(past.config, copy.parent)) as exchange:
        past.assert_served_by(exchange)


class Overtaken(LocalDisk):
    """Shows an earlier state of the folder for so many looks, and then the present one."""

    def __init__(self, earlier, present, looks):
        super().__init__(earlier)
        self._present, self.looks = present, looks

    def _look(self):
        self.looks -= 1
        if self.looks < 0:
            self.root = self._present
        return LocalDisk(self.root)

    def names(self, folder):
        return self._look().names(folder)

    def size(self, name):
        return self._look().size(name)

    def read(self, name, offset, size):
        return self._look().read(name, offset, size)


def test_rotation_snapshots_and_archiving_may_come_at_any_moment(past, tmp_path, monkeypatch):
    monkeypatch.setattr("gateway.journal.disk._sync_file", lambda _: None)
    monkeypatch.setattr("gateway.journal.disk._sync_folder", lambda _: None)
    # Before: one snapshot, nothing archived, and a record half written.
    earlier = tmp_path / "earlier"
    (earlier / "journal").mkdir(parents=True)
    (earlier / "snapshots").mkdir()
    older = past.files("snapshots/*")[0]
    shutil.move(older, earlier / "snapshots")
    for segment in past.files("archive/*.log") + past.files("journal/*.log")[:2]:
        last = Path(shutil.copy(segment, earlier / "journal"))
    last.write_bytes(last.read_bytes()[:-9])
    (earlier / "journal/newest").write_text(f"{int(last.stem)}\n")

    digests = set()
    for looks in count():
        source = Overtaken(earlier, past.folder / "data", looks)
        copy = tmp_path / f"copy-{looks}"
        verdict = back_up(source, copy)
        assert verdict.from_the_start
        assert verdict.snapshots_checked == 1
        assert verdict.end == sum(path.stat().st_size for path in copy.glob("*/*.log"))
        digests.add(verdict.digest)
        if source.looks >= 0:
            break
    assert past.digest in digests
    assert len(digests) > 1


@pytest.mark.parametrize("name", [".", "exchange.toml", "data", "data/backup"])
def test_nothing_is_overwritten(past, name):
    before = past.contents(), past.config.read_text()
    with pytest.raises(UsageError, match="name a"):
        back_up(LocalDisk(past.folder / "data"), past.folder / name)
    assert (past.contents(), past.config.read_text()) == before


def test_empty_folder_may_be_given(past, tmp_path):
    (tmp_path / "empty").mkdir()
    assert back_up(LocalDisk(past.folder / "data"), tmp_path / "empty").digest == past.digest


@pytest.mark.parametrize("is_lost", [False, True])
def test_damaged_journal_is_named_and_leaves_no_backup(past, tmp_path, is_lost):
    segment = past.files("*/*.log")[-1 if is_lost else 0]
    segment.write_bytes(b"?" + segment.read_bytes()[1:])
    if is_lost:
        segment.unlink()
    with pytest.raises(JournalError, match=str(segment)):
        back_up(LocalDisk(past.folder / "data"), tmp_path / "backups" / "today")
    assert not list((tmp_path / "backups").iterdir())
