"""One run, from its seed to its verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from unittest.mock import patch

from structlog.testing import capture_logs

from gateway.journal.file_log import FileLog
from tests.simulation.clearing.world import ClearingWorld
from tests.simulation.disk import DiskFault
from tests.simulation.trace import Trace
from tests.simulation.violation import require
from tests.simulation.wall.clearing import WallClearingWorld
from tests.simulation.wall.orders import WallWorld
from tests.simulation.world import World
from tests.simulation.year.world import YearWorld

# The exchange's own log shows how much of it a run has reached.
COUNTED_EVENTS = {
    "snapshot_taken": "snapshots",
    "torn_tail_cut": "torn tails cut",
    "slow_reader_dropped": "slow readers dropped",
}


def open_file_log(disk, segment_bytes):
    return FileLog(disk, segment_bytes=segment_bytes)


@dataclass(frozen=True)
class Plan:
    steps: int = 1500
    rulebook: str | None = None  # None leaves it to the seed.
    open_log: Callable = open_file_log
    is_a_year: bool = False
    is_clearing: bool = False
    is_on_wall_clock: bool = False


class FailedRun(Exception):
    """Its `__cause__` is what went wrong."""


def simulate(seed, plan, echo=None):
    trace = Trace(echo)
    try:
        # Ids skip by chance where the clock is no guide.
        with capture_logs() as log, patch("secrets.randbelow", Random(seed).randrange):
            if plan.is_a_year:
                world = YearWorld(seed, plan, trace)
                world.live(plan)
            elif plan.is_clearing:
                kind = WallClearingWorld if plan.is_on_wall_clock else ClearingWorld
                kind(seed, plan, trace).live(plan)
            else:
                kind = WallWorld if plan.is_on_wall_clock else World
                _live(kind(seed, plan, trace), plan.steps)
        for entry in log:
            if entry["event"] in COUNTED_EVENTS:
                trace.count(COUNTED_EVENTS[entry["event"]])
        lost = [entry for entry in log if entry["event"] == "reports_unavailable"]
        require(not lost, "reports could not be had again", *lost)
        if plan.is_a_year:
            world.check_reach()
    except Exception as error:
        options = f"--seed {seed} --steps {plan.steps}"
        options += f" --rulebook {plan.rulebook}" if plan.rulebook else ""
        options += " --year" * plan.is_a_year + " --clearing" * plan.is_clearing
        options += " --wall-clock" * plan.is_on_wall_clock
        raise FailedRun(
            "\n".join(["...", *trace.latest])
            + f"\n\nSeed {seed} failed: {type(error).__name__}: {error}"
            + f"\n\nTo repeat it: python -m tests.simulation {options} --trace"
        ) from error
    return trace


def _live(world, steps):
    random = world.random
    weights = [
        action.weight * (random.choice((0, 1, 3)) if action.is_trouble else 1)
        for action in world.actions
    ]
    if random.random() < 0.2:
        world.disk.cue(random.choice(list(DiskFault)), random.randrange(8))
    for action in random.choices(world.actions, weights, k=steps):
        (action.act if world.is_up else world.restart)(world)
    world.finish()
