"""A copy is told from the original on any file system, and the original is never taken for one."""

import os
import re
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from gateway.journal import identity
from gateway.journal.disk import LocalDisk
from gateway.journal.identity import IDENTITY, FolderOrigin, claim, origin_of


@pytest.fixture(params=["birth times", "none"])
def disk(request, tmp_path, monkeypatch):
    if request.param == "none":
        monkeypatch.setattr(identity, "birth_ns", lambda _: 0)
    with closing(LocalDisk(tmp_path / "data")) as disk:
        disk.lock()
        claim(disk)
        yield disk


def rewrite(disk, change):
    stored = [int(word) for word in (disk.root / IDENTITY).read_text().split()]
    (disk.root / IDENTITY).write_text(" ".join(map(str, change(*stored))))


def test_a_new_lock_holder_and_a_rename_change_nothing(disk, tmp_path):
    disk.close()
    with closing(LocalDisk(disk.root.rename(tmp_path / "renamed"))) as renamed:
        renamed.lock()
        assert origin_of(renamed) is FolderOrigin.ORIGINAL


def test_a_mount_that_numbers_its_inodes_afresh_is_no_copy(disk):
    rewrite(
        disk, lambda born, inode, changed, lock, boot: (born, inode + 9, changed, lock + 9, boot)
    )
    assert origin_of(disk) is FolderOrigin.ORIGINAL


def test_birth_times_that_come_or_go_make_no_copy(disk):
    rewrite(disk, lambda born, *rest: (0 if born else 5, *rest))
    assert origin_of(disk) is FolderOrigin.ORIGINAL


def test_a_copy_of_the_journal_beside_the_old_lock_shows(disk):
    earlier = (disk.root / "journal").rename(disk.root / "earlier")
    born_ns = identity.birth_ns(earlier / "identity")
    while not (disk.root / IDENTITY).exists() or 0 < born_ns == identity.birth_ns(
        disk.root / IDENTITY
    ):
        shutil.rmtree(disk.root / "journal", ignore_errors=True)
        shutil.copytree(earlier, disk.root / "journal")
    assert origin_of(disk) in (FolderOrigin.COPY, FolderOrigin.SUSPECTED)


@pytest.mark.parametrize(
    ("written_s", "has_index", "origin"),
    [
        (60, False, FolderOrigin.ORIGINAL),
        (-60, True, FolderOrigin.MOVED_FORMAT_1),
        (-60, False, FolderOrigin.COPY),
    ],
)
def test_of_format_1_only_a_backup_is_a_restore(disk, written_s, has_index, origin):
    disk.remove(IDENTITY)
    disk.create(segment := f"journal/{0:020}.log")
    if has_index:
        disk.create("outbox/41-0.index")
    written = (disk.root / "lock").stat().st_mtime + written_s
    os.utime(disk.root / segment, (written, written))
    assert origin_of(disk) is origin
    identity.keep_origin(disk, origin)
    os.utime(disk.root / segment, (written + 600, written + 600))
    assert origin_of(disk) is origin


def test_the_manuals_command_makes_a_rolled_back_disk_a_restore(disk, tmp_path):
    page = (Path(__file__).parents[3] / "docs/journal.md").read_text()
    command = re.search(r"(?s)### A disk that is rolled back.*?```sh\n(.*?)```", page)[1]
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    assert origin_of(disk) is FolderOrigin.COPY
