"""Speed: one session beside the baseline, and then zaraba alone under other loads."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from rich.table import Table

from gateway.cli.bench.loads import sessions_trial, subscribers_trial, sync_trial
from gateway.cli.bench.measure import Reading, Workload, progress
from gateway.cli.bench.one_session import latency_trial, throughput_trial
from gateway.cli.bench.paced import paced_trial
from gateway.cli.bench.report import Findings, Target, range_text, rounds_text, table
from gateway.cli.bench.rounds import Group, Series, run_rounds
from gateway.cli.bench.sides import Serve, serve_zaraba, sides

Trial = Callable[[str, Workload], Reading]  # Given the FIX address of a fresh exchange.

RATE, TIME = "orders/s", "µs"
# What every side is measured on: by its key in JSON, a title, a unit and a trial.
COMPARISONS: dict[str, tuple[str, str, Trial]] = {
    "throughput": ("Throughput: one session, half crossing", RATE, throughput_trial),
    "ack_latency": ("Ack latency: median, one order at a time", TIME, latency_trial),
}


def run_speed(
    baseline: Path | None, workload: Workload, rounds: int, folder: Path
) -> dict[str, Group]:
    """Gives a group for each of the `COMPARISONS`, and one of "loads"."""
    alone = "No baseline, so zaraba is measured alone. --baseline PATH adds one."
    progress(f"Baseline: {baseline}" if baseline else alone)

    def served(serve: Serve, trial: Trial, fresh: Path) -> Reading:
        with serve(fresh) as address:
            return trial(address, workload)

    compared = {
        name: {
            key: Series(title, unit, partial(served, serve, trial))
            for key, (title, serve) in sides(baseline).items()
        }
        for name, (_, unit, trial) in COMPARISONS.items()
    }
    run_rounds(compared, rounds, folder)
    half_rate = compared["throughput"]["zaraba"].median / 2
    sessions, subscribers = f"{workload.sessions} sessions", f"{workload.subscribers} subscribers"
    loads = {
        # Measured again, so that it alternates with the loads that are compared with it.
        "one_session": Series("One session", RATE, partial(served, serve_zaraba, throughput_trial)),
        "sessions": Series(sessions, RATE, partial(sessions_trial, workload)),
        "subscribers": Series(subscribers, RATE, partial(subscribers_trial, workload)),
        "paced": Series(
            "Ack at half the top rate", TIME, partial(paced_trial, half_rate, workload)
        ),
        "fdatasync": Series("One fdatasync", TIME, sync_trial),
    }
    run_rounds({"loads": loads}, rounds, folder)
    return compared | {"loads": loads}


def speed_findings(
    results: dict[str, Group], baseline: Path | None, workload: Workload, rounds: int
) -> Findings:
    loads, paced = results["loads"], results["loads"]["paced"]
    figures: dict[str, object] = {
        "rounds": rounds,
        "workload": asdict(workload),
        "baseline": str(baseline) if baseline else None,
        "measures": {name: _compared_figures(results[name]) for name in COMPARISONS},
        "loads": {key: _load_figures(series) for key, series in loads.items()},
    }
    tables = [_compared_table(title, results[name]) for name, (title, _, _) in COMPARISONS.items()]
    summary = (
        f"Each subscriber read {loads['subscribers'].detail('increments_each'):,.0f} increments.\n"
        f"At {paced.detail('orders_a_second'):,.0f} orders/s, the 99th percentile ack took "
        f"{paced.detail('p99_us'):,.0f} µs and the 99.9th {paced.detail('p999_us'):,.0f} µs.\n"
        f"A snapshot began in every such trial, and also ended in "
        f"{sum(paced.details('snapshot_ended')):.0f} of {rounds}.\n\n"
        f"{rounds_text(rounds)}: {workload.orders:,} orders for throughput, "
        f"{workload.latency_orders:,} for latency."
    )
    return Findings(figures, [*tables, _loads_table(loads)], summary, _targets(results))


def _compared_figures(group: Group) -> dict[str, object]:
    ours = group["zaraba"]
    figures = {
        key: series.figures() | {"zaraba_ratio": ours.median / series.median}
        for key, series in group.items()
    }
    return {"unit": ours.unit, "sides": figures}


def _load_figures(series: Series) -> dict[str, object]:
    details = {
        name: {"median": series.detail(name), "rounds": series.details(name)}
        for name in series.readings[0].details
    }
    return {"unit": series.unit, **series.figures(), "details": details}


def _compared_table(title: str, group: Group) -> Table:
    ours, rows = group["zaraba"], []
    for side in group.values():
        ratio, cpu = f"{ours.median / side.median:.2f}", f"{side.client_cpu_share:.0%}"
        rows.append((side.title, f"{side.median:,.0f}", range_text(side.values), ratio, cpu))
    return table(("", ours.unit, "range", "zaraba ÷ this", "client CPU"), rows, title)


def _loads_table(loads: Group) -> Table:
    rows = []
    for load in loads.values():
        cpu = f"{load.client_cpu_share:.0%}"
        rows.append((load.title, f"{load.median:,.0f}", load.unit, range_text(load.values), cpu))
    return table(("", "median", "", "range", "client CPU"), rows, "zaraba under other loads")


def _targets(results: dict[str, Group]) -> list[Target]:
    rates, acks, loads = results["throughput"], results["ack_latency"], results["loads"]
    files = _ratio(rates, "zaraba", "baseline_file_store")
    memory = _ratio(rates, "zaraba", "baseline_memory_store")
    unsynced = _ratio(acks, "zaraba_no_sync", "baseline_file_store")
    syncs = (acks["zaraba"].median - acks["zaraba_no_sync"].median) / loads["fdatasync"].median
    tail = loads["paced"].detail("tail_to_median")
    sessions = _ratio(loads, "sessions", "one_session")
    slowest = loads["sessions"].detail("slowest_share")
    subscribers = _ratio(loads, "subscribers", "one_session")
    return [
        Target("file_store", "Throughput ÷ FileStore's", files, "≥", 2.5),
        Target("memory_store", "Throughput ÷ MemoryStore's", memory, "≥", 1),
        Target("ack_no_sync", "Ack, sync = false ÷ FileStore's", unsynced, "≤", 1.25),
        Target("ack_sync", "What syncing adds to an ack ÷ one fdatasync", syncs, "≤", 1),
        Target("ack_tail", "Ack at half rate: 99.9th percentile ÷ median", tail, "<", 10),
        Target("sessions", f"{loads['sessions'].title} ÷ one", sessions, "≥", 0.7),
        Target("slowest_session", "Slowest session's progress ÷ the mean", slowest, "≥", 0.5),
        Target("subscribers", f"{loads['subscribers'].title} ÷ none", subscribers, "≥", 0.5),
    ]


def _ratio(group: Group, key: str, divisor: str) -> float | None:
    return group[key].median / group[divisor].median if divisor in group else None
