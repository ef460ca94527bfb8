"""A slice of reports costs what it holds, however the records lie."""

from contextlib import closing

import pytest

from gateway.fix.session.old_ranges import compacted
from gateway.fix.wire.message import Route
from gateway.journal.digests import Decisions
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import BYTES_A_SLICE, Journal
from gateway.journal.pieces import PIECE_BYTES
from gateway.journal.records import Batch, SessionState, Span, Turn
from matching.base.work import Work


class CountingDisk(LocalDisk):
    bytes_read = 0

    def read(self, name, offset, size):
        content = super().read(name, offset, size)
        self.bytes_read += len(content)
        return content


@pytest.fixture
def disk(tmp_path):
    with closing(CountingDisk(tmp_path)) as disk:
        yield disk


@pytest.fixture
def journal(disk):
    return Journal(disk, FileLog(disk, sync=False))


def batch(comp_id, numbers, text="x" * 200):
    route = Route("FIX.4.4", "US", comp_id)
    frames = [route.frame("B", n, "20260901-00:00:00.000", f"148={text}\x01") for n in numbers]
    return Batch(comp_id, 0, list(numbers), frames)


def commit(journal, *batches, **fields):
    journal.append(
        Turn(decisions=Decisions().take(), reports=list(batches), **fields), lambda: None
    )


def read_in_slices(journal, disk, first, last):
    """The reports, and the bytes that each slice read."""
    reports, costs = [], []
    while first <= last:
        before = disk.bytes_read
        found, reached = journal.read_reports("A", Span(0, first, last), Work())
        costs.append(disk.bytes_read - before)
        reports, first = reports + found, reached + 1
    return reports, costs


@pytest.mark.parametrize("text", ["x", "\xe9" * 300, "x" * 70_000], ids=["short", "wide", "long"])
def test_one_huge_record_is_read_once_over_many_slices(journal, disk, text):
    ours = batch("A", range(1, 2 * (5_000_000 // (len(text) + 70)), 2), text)
    commit(journal, *(batch(f"B{n}", [1]) for n in range(20)), ours, inbound=[("A", ["y"] * 20)])
    reports, costs = read_in_slices(journal, disk, 1, 10**9)
    assert reports == list(zip(ours.numbers, ours.frames, strict=True))
    assert max(costs) <= BYTES_A_SLICE + PIECE_BYTES
    assert sum(costs) < journal.log.end


def test_other_sessions_reports_are_not_read(journal, disk):
    for number in range(1, 101):
        commit(journal, batch("B", range(100 * number, 100 * number + 100)), batch("A", [number]))
    reports, costs = read_in_slices(journal, disk, 1, 100)
    assert [number for number, _ in reports] == list(range(1, 101))
    assert sum(costs) < 1.1 * sum(len(frame) for _, frame in reports)


def test_the_ranges_of_format_1_are_joined_where_no_report_lies_between(journal):
    numbers = range(2, 2002, 2)
    owed = [Span(0, number, number) for number in numbers if number != 1000]
    commit(journal, batch("A", numbers), sessions={"A": SessionState(0, 1, 2001, owed)})
    state = compacted(journal, "A")
    assert (state.unwritten, state.undelivered) == ([Span(0, 2, 998), Span(0, 1002, 2000)], 999)
