"""Rounds of the trials that only zaraba can run, and which compare it with itself."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gateway.cli.bench.many_sessions import crowd_trial
from gateway.cli.bench.measure import BenchError, Reading, Workload
from gateway.cli.bench.paced import paced_trial
from gateway.cli.bench.rounds import Readings
from gateway.cli.bench.sides import exchange_in
from gateway.cli.bench.subscribers import subscribers_trial
from gateway.cli.bench.sync_cost import sync_trial
from gateway.cli.bench.throughput import THROUGHPUT


@dataclass(frozen=True)
class Trials(Readings):
    title: str
    unit: str
    trial: Callable[[Path], Reading]  # Given an empty folder.


@dataclass(frozen=True)
class Loads:
    one_session: Trials
    sessions: Trials
    subscribers: Trials
    paced: Trials
    fdatasync: Trials


def run_loads(
    workload: Workload,
    top_rate: float,
    rounds: int,
    folder: Path,
    progress: Callable[[int, str, str, Reading], None],
) -> Loads:
    rate = THROUGHPUT.unit
    loads = Loads(
        Trials("One session", rate, partial(_one_session, workload)),
        Trials(f"{workload.sessions} sessions", rate, partial(crowd_trial, workload)),
        Trials(f"{workload.subscribers} subscribers", rate, partial(subscribers_trial, workload)),
        Trials("Ack at half the top rate", "µs", partial(paced_trial, top_rate / 2, workload)),
        Trials("One fdatasync", "µs", sync_trial),
    )
    every: list[Trials] = list(vars(loads).values())
    for number in range(rounds):
        lead = number % len(every)
        for trials in every[lead:] + every[:lead]:
            try:
                with tempfile.TemporaryDirectory(dir=folder) as fresh:
                    trials.readings.append(trials.trial(Path(fresh)))
            except BenchError as error:
                raise BenchError(f"the trial '{trials.title}': {error}") from None
            progress(number + 1, trials.title, trials.unit, trials.readings[-1])
    return loads


def _one_session(workload: Workload, folder: Path) -> Reading:
    """Measured again, so that it alternates with the loads that are compared with it."""
    with exchange_in(folder) as exchange:
        return THROUGHPUT.trial(exchange.fix_address, workload)
