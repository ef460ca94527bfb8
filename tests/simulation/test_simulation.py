"""The exchange keeps its promises in the simulator, and the simulator notices when one does not."""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from gateway.journal.file_log import FileLog
from tests.simulation.markets import MARKETS
from tests.simulation.run import FailedRun, Plan, simulate
from tests.simulation.violation import Violation

STEPS = 600
TROUBLE = [
    "kills",
    "power cuts",
    "crashes in recovery",
    "crashes in journal/",
    "crashes in snapshots/",
    "torn tails cut",
    "full disks",
    "failed syncs",
    "clean stops",
    "commands that raised",
    "runs with late commits",
    "resends asked by clients",
    "resends asked by the exchange",
    "reports redelivered after a reset",
    "orders mass cancelled",
    "orders cancelled on disconnect",
]


@pytest.mark.parametrize("rulebook", MARKETS)
def test_no_promise_is_broken_by_any_kind_of_trouble(rulebook):
    figures = Counter()
    for seed in range(100):
        figures += simulate(seed, Plan(STEPS, rulebook)).figures
        unmet = [what for what in ("trades", *TROUBLE) if not figures[what]]
        if seed >= 7 and not unmet:
            break
    assert not unmet


def test_a_seed_gives_the_same_run_in_another_process():
    lines = []
    simulate(5, Plan(STEPS), lines.append)
    repeated = subprocess.run(
        [sys.executable, "-m", "tests.simulation", "--seed=5", f"--steps={STEPS}", "--trace"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert len(lines) > STEPS
    assert repeated.stdout.splitlines()[1 : len(lines) + 1] == lines


class HastyLog(FileLog):
    """Lets a turn's output go, and only then makes the turn safe."""

    def __init__(self, disk, segment_bytes):
        super().__init__(disk, sync=False, segment_bytes=segment_bytes)

    def append(self, record, committed, *, more_to_come=False):
        super().append(record, committed)
        self.flush()


class ForgetfulDisk:
    """Skips one sync in every few."""

    def __init__(self, disk):
        self._disk = disk
        self._syncs = 0

    def __getattr__(self, name):
        return getattr(self._disk, name)

    def sync(self, name):
        self._syncs += name.endswith(".log")
        if not name.endswith(".log") or self._syncs % 5:
            self._disk.sync(name)


def forgetful_log(disk, segment_bytes):
    return FileLog(ForgetfulDisk(disk), segment_bytes=segment_bytes)


def first_violation(plan):
    """The first seed in which a client is wronged, and not merely a start refused."""
    for seed in range(100):
        try:
            simulate(seed, plan)
        except FailedRun as failure:
            if isinstance(failure.__cause__, Violation):
                return seed, str(failure)
    pytest.fail("the simulator noticed nothing")


@pytest.mark.parametrize(
    "open_log", [HastyLog, forgetful_log], ids=["output before the commit", "a skipped sync"]
)
def test_it_catches(open_log):
    seed, account = first_violation(Plan(STEPS, open_log=open_log))
    assert f"python -m tests.simulation --seed {seed} --steps {STEPS}" in account
    simulate(seed, Plan(STEPS))
