from datetime import date

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.report_store import ReportStore
from gateway.system.errors import JournalError
from matching.model.clearing.reports import Report
from matching.model.events import DailyRunFinished, ReportRowsAdded

DAY = date(2026, 9, 1)
FIRST, SECOND = [(1, "甲", None)], [(10**30, "b", None), (3, "c", None)]


def opened(folder, sizes=(), replayed=(), last_run=None):
    report_store = ReportStore(LocalDisk(folder), dict(sizes), last_run)
    report_store.observe(list(replayed))
    report_store.open_for_append()
    return report_store


def filed(rows, table=Report.LEDGER):
    return ReportRowsAdded(DAY, table, rows)


def rows_of(report_store, table=Report.LEDGER):
    return list(report_store.rows(DAY, table))


def test_rows_read_the_same_before_and_after_they_are_written(tmp_path):
    report_store = opened(tmp_path, replayed=[filed(FIRST)])
    report_store.observe([filed(SECOND)])
    assert (rows_of(report_store), report_store.days()) == (FIRST + SECOND, [])
    report_store.observe([DailyRunFinished(DAY, 0, 0)])
    assert report_store.days() == [DAY]
    report_store.write()
    later = opened(tmp_path, last_run=DAY)
    assert (rows_of(later), rows_of(later, Report.DRAWS)) == (FIRST + SECOND, [])
    assert later.is_final(DAY)
    assert list(later.pages(DAY, Report.LEDGER, skip=1)) == [SECOND]


@pytest.mark.parametrize("harm", [bytes, lambda raw: raw[:-3], lambda raw: raw[:-9] + bytes(9)])
def test_what_followed_the_snapshot_is_written_again_and_what_was_not_committed_goes(
    tmp_path, harm
):
    report_store = opened(tmp_path, replayed=[filed(FIRST)])
    sizes = report_store.open_sizes(None)
    report_store.observe([filed(SECOND)])
    report_store.write()
    path = tmp_path / "reports/2026-09-01.ledger"
    path.write_bytes(harm(path.read_bytes()))
    report_store.observe([filed(FIRST), filed(FIRST, Report.DRAWS), DailyRunFinished(DAY, 0, 0)])
    report_store.write()
    (tmp_path / "reports/notes.txt").write_text("not ours")

    report_store = opened(tmp_path, sizes, [filed(SECOND)])
    assert (rows_of(report_store), report_store.is_final(DAY)) == (FIRST + SECOND, False)
    assert sorted(file.name for file in path.parent.iterdir()) == [path.name, "notes.txt"]


@pytest.mark.parametrize("is_final", [False, True])
def test_a_lost_file_is_an_error_and_never_a_shorter_report(tmp_path, is_final):
    report_store = opened(
        tmp_path, replayed=[filed(FIRST), *[DailyRunFinished(DAY, 0, 0)] * is_final]
    )
    last_run = DAY if is_final else None
    sizes = report_store.open_sizes(last_run)
    (tmp_path / "reports/2026-09-01.ledger").unlink()
    with pytest.raises(JournalError, match=r"2026-09-01\.ledger is missing or damaged"):
        rows_of(opened(tmp_path, sizes, last_run=last_run))


def test_an_empty_list_of_contents_is_damage(tmp_path):
    opened(tmp_path, replayed=[filed(FIRST), DailyRunFinished(DAY, 0, 0)])
    (tmp_path / "reports/2026-09-01.contents").write_bytes(b"")
    with pytest.raises(JournalError, match="contents is missing or damaged"):
        rows_of(opened(tmp_path, last_run=DAY))
