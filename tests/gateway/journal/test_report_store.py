from datetime import date

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.report_store import Cabinet
from gateway.system.errors import JournalError
from matching.model.clearing.reports import Table
from matching.model.events import DailyRunFinished, Filed

DAY = date(2026, 9, 1)
FIRST, SECOND = [(1, "甲", None)], [(10**30, "b", None), (3, "c", None)]


def opened(folder, sizes=(), replayed=(), last_run=None):
    cabinet = Cabinet(LocalDisk(folder), dict(sizes), last_run)
    cabinet.observe(list(replayed))
    cabinet.open_for_append()
    return cabinet


def filed(rows, table=Table.LEDGER):
    return Filed(DAY, table, rows)


def rows_of(cabinet, table=Table.LEDGER):
    return list(cabinet.rows(DAY, table))


def test_rows_read_the_same_before_and_after_they_are_written(tmp_path):
    cabinet = opened(tmp_path, replayed=[filed(FIRST)])
    cabinet.observe([filed(SECOND)])
    assert (rows_of(cabinet), cabinet.days()) == (FIRST + SECOND, [])
    cabinet.observe([DailyRunFinished(DAY, 0, 0)])
    assert cabinet.days() == [DAY]
    cabinet.write()
    later = opened(tmp_path, last_run=DAY)
    assert (rows_of(later), rows_of(later, Table.DRAWS)) == (FIRST + SECOND, [])
    assert later.is_final(DAY)
    assert list(later.pages(DAY, Table.LEDGER, skip=1)) == [SECOND]


@pytest.mark.parametrize("harm", [bytes, lambda at: at[:-3], lambda at: at[:-9] + bytes(9)])
def test_what_followed_the_snapshot_is_written_again_and_what_was_not_committed_goes(
    tmp_path, harm
):
    cabinet = opened(tmp_path, replayed=[filed(FIRST)])
    sizes = cabinet.open_sizes(None)
    cabinet.observe([filed(SECOND)])
    cabinet.write()
    path = tmp_path / "reports/2026-09-01.ledger"
    path.write_bytes(harm(path.read_bytes()))
    cabinet.observe([filed(FIRST), filed(FIRST, Table.DRAWS), DailyRunFinished(DAY, 0, 0)])
    cabinet.write()
    (tmp_path / "reports/notes.txt").write_text("not ours")

    cabinet = opened(tmp_path, sizes, [filed(SECOND)])
    assert (rows_of(cabinet), cabinet.is_final(DAY)) == (FIRST + SECOND, False)
    assert sorted(at.name for at in path.parent.iterdir()) == [path.name, "notes.txt"]


@pytest.mark.parametrize("is_final", [False, True])
def test_a_lost_file_is_an_error_and_never_a_shorter_report(tmp_path, is_final):
    cabinet = opened(tmp_path, replayed=[filed(FIRST), *[DailyRunFinished(DAY, 0, 0)] * is_final])
    last_run = DAY if is_final else None
    sizes = cabinet.open_sizes(last_run)
    (tmp_path / "reports/2026-09-01.ledger").unlink()
    with pytest.raises(JournalError, match=r"2026-09-01\.ledger is missing or damaged"):
        rows_of(opened(tmp_path, sizes, last_run=last_run))


def test_an_empty_list_of_contents_is_damage(tmp_path):
    opened(tmp_path, replayed=[filed(FIRST), DailyRunFinished(DAY, 0, 0)])
    (tmp_path / "reports/2026-09-01.contents").write_bytes(b"")
    with pytest.raises(JournalError, match="contents is missing or damaged"):
        rows_of(opened(tmp_path, last_run=DAY))
