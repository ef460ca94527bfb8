"""The exchange keeps its promises in the simulator, and the simulator notices when one does not."""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from msgspec.structs import replace

from gateway.journal.file_log import FileLog
from matching.accounts.recent_requests import RefusedIds
from tests.simulation.markets import MARKETS
from tests.simulation.process import Process
from tests.simulation.run import FailedRun, Plan, simulate
from tests.simulation.violation import Violation

STEPS = 600
TROUBLE = [
    "kills",
    "power cuts",
    "crashes in recovery",
    "ends with a book busy",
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
    "daily resets followed",
    "logons with the numbers from before a daily reset",
    "resets forgotten",
    "logons abandoned",
    "old requests refused as stale",
    "resent orders answered with a status",
    "requests run behind a refused one",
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


def first_violation(plan, wording=""):
    """The first seed in which a client is wronged, and not merely a start refused."""
    for seed in range(100):
        try:
            simulate(seed, plan)
        except FailedRun as failure:
            if isinstance(failure.__cause__, Violation) and wording in str(failure.__cause__):
                return seed, str(failure)
    pytest.fail("the simulator noticed nothing")


@pytest.mark.parametrize(
    "open_log", [HastyLog, forgetful_log], ids=["output before the commit", "a skipped sync"]
)
def test_it_catches(open_log):
    seed, account = first_violation(Plan(STEPS, open_log=open_log))
    assert f"python -m tests.simulation --seed {seed} --steps {STEPS}" in account
    simulate(seed, Plan(STEPS))


# Compiled code cannot be patched, so each of these takes from a check what it goes by.


def forget_what_is_stale(exchange):
    for session in exchange.acceptor.sessions.values():
        continuity = session.continuity
        continuity.stored = replace(continuity.stored, stale_before_ns=0, forgotten_ns=0)
        continuity.trading_day_ns = (0, 0)


def forget_the_ids_of_finished_orders(exchange):
    for blotter in exchange.venue.blotters.values():
        for ids in blotter.ids._ranges:
            ids.orders = {key: order for key, order in ids.orders.items() if order.leaves_lots}


def forget_refused_ids(exchange):
    for blotter in exchange.venue.blotters.values():
        blotter.refused = RefusedIds()


def count_written_reports_as_read(exchange):
    for session in exchange.acceptor.sessions.values():
        session.outbox.unconfirmed_from = session.outbox.next_out


@pytest.mark.parametrize(
    ("spoil", "wording"),
    [
        (forget_what_is_stale, "a request was run twice"),
        (forget_the_ids_of_finished_orders, "a request was run twice"),
        (forget_refused_ids, "an answer calls a working order unknown"),
        (count_written_reports_as_read, "story has a hole"),
    ],
    ids=["no stale check", "no duplicate check", "no chains", "no repeats after a reset"],
)
def test_it_catches_an_exchange_with(spoil, wording, monkeypatch):
    turn = Process.turn

    def spoilt_turn(process):
        spoil(process.exchange)
        turn(process)

    with monkeypatch.context() as patch:
        patch.setattr(Process, "turn", spoilt_turn)
        seed, _ = first_violation(Plan(STEPS), wording)
    simulate(seed, Plan(STEPS))
