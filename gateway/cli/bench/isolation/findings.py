"""Runs each heavy job at two sizes, and judges the figures."""

import shutil
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.cli.bench.isolation import queries, resources, trading
from gateway.cli.bench.isolation.trial import HeavyJob, JobFigures, run_job
from gateway.cli.bench.measure import BenchError, available_bytes, progress
from gateway.cli.bench.report import Findings, Target, table
from gateway.system.errors import UsageError

JOBS = {job.name: job for job in (*trading.JOBS, *queries.JOBS, *resources.JOBS)}
WORST_ACK_MS = 50
# Linear growth gives 1. A larger job misses the processor's caches more often, and times are noisy.
MOST_GROWTH = 2

_HEADINGS = ("Job", "worst ack, ms", "exchange's", "seconds", "journal, MB", "memory, MB")


def measure_isolation(names: list[str], percent: float, times: int, folder: Path) -> Findings:
    """Each job runs at `percent` of its size, and then at so many `times` that."""
    if unknown := [name for name in names if name.lower() not in JOBS]:
        raise UsageError(f"--job {unknown[0]} is not one of {', '.join(JOBS)}")
    if (memory := available_bytes()) is None:
        raise BenchError("/proc gives no memory or processor time; this measure needs Linux")
    results: dict[str, list[JobFigures]] = {}
    skipped: list[str] = []
    for job in [JOBS[name.lower()] for name in names] or JOBS.values():
        least = max(round(job.size * percent / 100), 1)
        for size in sorted({least, least * times}):
            title = _title(job, size)
            if size * job.bytes_a_unit > memory:
                skipped.append(f"{title}, for want of memory")
            elif job.name.startswith("cluster") and shutil.which("nats-server") is None:
                skipped.append(f"{title}, for want of nats-server")
            else:
                with TemporaryDirectory(dir=folder) as fresh:
                    outcome = run_job(job, size, Path(fresh))
                results.setdefault(job.name, []).append(outcome)
                progress("  ".join(_row(job, outcome)))
    return judge(results, skipped)


def judge(results: dict[str, list[JobFigures]], skipped: list[str]) -> Findings:
    runs = [(JOBS[name], outcome) for name, outcomes in results.items() for outcome in outcomes]
    if not runs:
        raise BenchError(f"nothing could be run: {'; '.join(skipped)}")
    growths = {name: growth(*pair) for name, pair in results.items() if len(pair) == 2}
    harmed = [f"{_title(*_sized(run))}: {harm}" for run in runs if (harm := _harm(*run))]
    slowest = max(runs, key=lambda run: _worst_ms(*run))
    targets = [
        Target("worst_ack_ms", "Worst ack, ms", _worst_ms(*slowest), "<", WORST_ACK_MS),
        Target("harmed", "Jobs that got it dropped or refused", len(harmed), "≤", 0),
    ]
    notes = [f"The worst ack was beside: {_title(*_sized(slowest))}."]
    if growths:
        steepest = max(growths, key=lambda name: growths[name])
        title = "Steepest growth of a cost ÷ the job's"
        targets.append(Target("growth", title, growths[steepest], "≤", MOST_GROWTH))
        notes.append(f"The steepest growth was that of {steepest}.")
    notes += [
        f"{_title(*_sized(run))}: the worst read of the status took {run[1].worst_read_ms:,.0f} ms."
        for run in runs
        if run[1].worst_read_ms
    ]
    notes += [*harmed, *(f"Not run: {each}." for each in skipped)]
    figures = {name: list(map(asdict, outcomes)) for name, outcomes in results.items()}
    return Findings(
        {"jobs": figures, "growth": growths, "not_run": skipped},
        [table(_HEADINGS, [_row(*run) for run in runs])],
        "\n".join(notes),
        targets,
    )


def growth(small: JobFigures, large: JobFigures) -> float:
    """How much faster than the job its time or its journal grew."""
    steepest = max(large.seconds / small.seconds, large.journal_bytes / max(small.journal_bytes, 1))
    return steepest / (large.size / small.size)


def _worst_ms(job: HeavyJob, outcome: JobFigures) -> float:
    return outcome.waits.worst_server_ms if job.is_paused else outcome.waits.worst_ms


def _harm(job: HeavyJob, outcome: JobFigures) -> str:
    waits = outcome.waits
    if waits.dropped:
        return f"the client was dropped: {waits.dropped}"
    is_refused = waits.refusals > 0 and not job.may_refuse
    return f"{waits.refusals} of the client's requests were refused" if is_refused else ""


def _sized(run: tuple[HeavyJob, JobFigures]) -> tuple[HeavyJob, int]:
    return run[0], run[1].size


def _title(job: HeavyJob, size: int) -> str:
    return job.title.format(size=f"{size:,}")


def _row(job: HeavyJob, outcome: JobFigures) -> list[str]:
    return [
        _title(job, outcome.size),
        "dropped" if outcome.waits.dropped else f"{outcome.waits.worst_ms:,.0f}",
        f"{outcome.waits.worst_server_ms:,.0f}",
        f"{outcome.seconds:,.2f}",
        f"{outcome.journal_bytes / 1e6:,.1f}",
        f"{outcome.memory_bytes / 1e6:,.0f}",
    ]
