from contextlib import closing
from types import SimpleNamespace

from gateway.config import load_config
from gateway.journal.checkpoints import Checkpoints
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.journal.records import Turn
from gateway.system.background import Inline
from matching.engine import new_engine
from tests.support.exchange import write_config
from tests.support.in_process import rig_of


class Stopped:
    """A child that is killed before it can say that it has finished."""

    def run(self, work, _done):
        work()


def test_an_abandoned_snapshot_leaves_no_draft_and_does_not_hold_up_the_next(tmp_path):
    config = load_config(write_config(tmp_path, rulebook="plain", clock=None, base_prices=""))
    venue = new_engine(config.reference_data, 1_800_000_000 * 10**9).venue

    def kinds():
        return [path.suffix for path in config.journal.dir.glob("snapshots/*")]

    with closing(LocalDisk(config.journal.dir)) as disk:
        disk.lock()
        journal = Journal(disk, FileLog(disk, sync=False))
        checkpoints = Checkpoints(journal, venue, Inline(), 1)
        journal.append(Turn(), lambda: None)
        checkpoints.take(Stopped())
        assert kinds() == [".draft"]
        checkpoints.abandon()
        assert kinds() == []
        journal.append(Turn(), lambda: None)
        checkpoints.take_if_due()
        assert kinds() == [".snapshot"]


def test_a_stop_starts_no_snapshot_beside_its_own(tmp_path):
    with rig_of(write_config(tmp_path)) as rig:
        checkpoints, started = rig.exchange.checkpoints, []
        checkpoints._due_at = 0
        checkpoints._background = SimpleNamespace(run=lambda *work: started.append(work))
        rig.exchange.close()
        assert started == []
        assert rig.exchange.journal.history.position == rig.exchange.journal.log.end


def test_by_default_the_log_grows_by_a_snapshots_size_before_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr("gateway.journal.checkpoints.SNAPSHOT_BYTES", 100)
    with rig_of(write_config(tmp_path)) as rig:
        journal, checkpoints = rig.exchange.journal, rig.exchange.checkpoints
        journal.append(Turn(), lambda: None)
        checkpoints.take(Inline())
        start, size = journal.log.end, journal.snapshots.newest_size()
        while not checkpoints.is_due():
            journal.append(Turn(), lambda: None)
        assert 1000 < size <= journal.log.end - start < size + 100


def test_a_snapshot_waits_for_a_quick_fork_but_not_for_ever(tmp_path):
    with rig_of(write_config(tmp_path)) as rig:
        journal, is_slow = rig.exchange.journal, [True]
        checkpoints = Checkpoints(journal, rig.exchange.venue, Inline(), 1000, lambda: is_slow[0])

        def grow_to(size):
            while journal.log.end < journal.history.position + size:
                journal.append(Turn(), lambda: None)

        checkpoints.take(Inline())
        grow_to(2000)
        assert not checkpoints.is_due()
        is_slow[0] = False
        assert checkpoints.is_due()
        is_slow[0] = True
        grow_to(3000)
        assert checkpoints.is_due()
