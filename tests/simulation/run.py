"""One run, from its seed to its verdict."""

from collections.abc import Callable
from dataclasses import dataclass

from structlog.testing import capture_logs

from gateway.journal.file_log import FileLog
from tests.simulation import invariants
from tests.simulation.actions import ACTIONS, restart
from tests.simulation.clearing.world import ClearingWorld
from tests.simulation.disk import DiskFault
from tests.simulation.trace import Trace
from tests.simulation.violation import require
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


class FailedRun(Exception):
    """Its `__cause__` is what went wrong."""


def simulate(seed, plan, echo=None):
    trace = Trace(echo)
    try:
        with capture_logs() as log:
            if plan.is_a_year:
                world = YearWorld(seed, plan, trace)
                world.live(plan)
            elif plan.is_clearing:
                ClearingWorld(seed, plan, trace).live(plan)
            else:
                _live(World(seed, plan, trace), plan.steps)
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
        raise FailedRun(
            "\n".join(["...", *trace.latest])
            + f"\n\nSeed {seed} failed: {type(error).__name__}: {error}"
            + f"\n\nTo repeat it: python -m tests.simulation {options} --trace"
        ) from error
    return trace


def _live(world, steps):
    random = world.random
    weights = [
        action.weight * (random.choice((0, 1, 3)) if action.is_trouble else 1) for action in ACTIONS
    ]
    if random.random() < 0.2:
        world.disk.cue(random.choice(list(DiskFault)), random.randrange(8))
    for action in random.choices(ACTIONS, weights, k=steps):
        (action.act if world.is_up else restart)(world)
    world.settle()
    # All that the clients now know must outlive one more power cut, and be there to ask for.
    world.process.crash(DiskFault.POWER_CUT)
    world.settle()
    for trader in world.traders:
        trader.session.ask_again(1)
    world.settle()
    world.check(invariants.AT_THE_END)
