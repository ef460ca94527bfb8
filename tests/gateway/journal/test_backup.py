"""Backups of a folder that is changing meanwhile."""

import errno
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
    segment = past.files("journal/*.log")[-1 if is_lost else 0]
    segment.write_bytes(b"?" + segment.read_bytes()[1:])
    if is_lost:
        segment.unlink()
    with pytest.raises(JournalError, match=str(segment)):
        back_up(LocalDisk(past.folder / "data"), tmp_path / "backups" / "today")
    assert not list((tmp_path / "backups").iterdir())


@pytest.mark.parametrize("places", [[0], [1], [0, -1]])
def test_a_damaged_archive_is_named_and_the_state_is_backed_up(past, tmp_path, places):
    segments = [past.files("archive/*.log")[place] for place in places]
    for segment in segments:
        segment.write_bytes(b"?" + segment.read_bytes()[1:])
    before, copy = past.contents(), tmp_path / "restored" / "data"
    replayed = zaraba("replay", "-c", past.config)
    backed_up = zaraba("journal", "-c", past.config, "--backup", copy)
    assert (replayed.returncode, backed_up.returncode, past.contents()) == (1, 0, before)
    for told in (replayed.stderr, backed_up.stderr):
        assert f"{segments[0]}, offset 0: the record is damaged; replace that one" in told
        assert "restore" not in told
    for segment in segments:
        assert f"archive/{segment.name}.damaged" in backed_up.stderr
        assert (copy / f"archive/{segment.name}.damaged").read_bytes() == before[segment]
        segment.unlink()
    assert past.digest in zaraba("replay", "-c", past.config).stdout
    claim(LocalDisk(copy))
    with ForkedExchange(shutil.copy(past.config, copy.parent)) as exchange:
        assert exchange.admin("digest")["digest"] == past.digest


@pytest.mark.parametrize("is_cut", [False, True])
def test_so_is_a_segment_that_is_unreadable_or_cut_short(past, tmp_path, is_cut):
    segment, warnings = past.files("archive/*.log")[1], []

    class Failing(LocalDisk):
        def read(self, name, offset, size):
            if name.endswith(segment.name) and not is_cut:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(name, offset, size)

    segment.write_bytes(segment.read_bytes()[: -9 if is_cut else None])
    verdict = back_up(Failing(past.folder / "data"), tmp_path / "copy", warnings.append)
    assert (verdict.digest, [str(segment) in text for text in warnings]) == (past.digest, [True])
