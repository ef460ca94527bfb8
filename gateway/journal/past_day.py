"""Reaching a day's reports in a data folder, without writing. Its exchange may be running."""

from datetime import date

from gateway.journal.disk import Disk
from gateway.journal.file_log import FileLog
from gateway.journal.recovery import History, load_snapshot, replay
from gateway.journal.report_store import ReportStore
from gateway.journal.snapshots import SnapshotStore
from matching.query import Venue


def read_up_to(disk: Disk, day: date) -> tuple[Venue, ReportStore] | None:
    """As of that day's run or later, or else of the journal's end. None if there is no journal.

    The files of reports would not do alone: they may be ahead of what is committed, or behind it.
    """
    store = SnapshotStore(disk)
    history = load_snapshot(store, store.positions()[::-1])
    report_store = ReportStore(disk, history.reports, history.last_run())
    history.observe = report_store.observe
    if not _has_run(history, day):
        for _ in replay(FileLog(disk), history):
            if _has_run(history, day):
                break
    return None if history.engine is None else (history.engine.venue, report_store)


def _has_run(history: History, day: date) -> bool:
    last_run = history.last_run()
    return last_run is not None and day <= last_run
