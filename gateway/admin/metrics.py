"""Prometheus metrics, read from the running counts when they are scraped.

A scrape runs on the exchange's loop, a metric at a time, and nothing here may look through orders
or trades. A label's value is a word of ours, a product of the rulebook or a session that an
operator has named.
"""

import asyncio
import os
import platform
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping
from contextlib import suppress
from importlib import machinery, metadata
from itertools import accumulate, islice
from pathlib import Path
from typing import TypeVar

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from gateway.exchange.exchange import Exchange
from gateway.exchange.room import RESOURCES, Room
from gateway.journal import file_log, snapshots
from gateway.pipeline.counters import BOUNDS_S, Durations
from gateway.system.log_queue import dropped_lines
from matching import engine
from matching.base.rejects import CLEARING_REASONS, ORDER_REASONS
from matching.model.clearing.records import OPERATOR, Outcome
from matching.model.doubt import DoubtCause
from matching.model.events import PhaseCause
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.schedule import Phase

HALT_CAUSES = (
    PhaseCause.DYNAMIC_BREAKER,
    PhaseCause.STATIC_BREAKER,
    PhaseCause.OPERATOR,
    PhaseCause.DOUBT,
)
# Sessions after this many share one label. It has a space, which no CompID can.
NAMED_SESSIONS = 200
OTHER_SESSIONS = "all others"
ROWS_A_STEP = 10_000
FILES_A_STEP = 200

T = TypeVar("T")
Label = TypeVar("Label", bound=str)


def _describe_build() -> dict[str, str]:
    version = "unknown"
    with suppress(metadata.PackageNotFoundError):
        version = metadata.version("zaraba")
    is_compiled = str(engine.__file__).endswith(tuple(machinery.EXTENSION_SUFFIXES))
    return {
        "version": version,
        "core": "compiled" if is_compiled else "interpreted",
        "python": platform.python_version(),
    }


BUILD = _describe_build()
# It reads the time of boot once. That moves when the clock is set, and would pass for a restart.
PROCESS = ProcessCollector(namespace="zaraba", registry=None)


async def scrape(exchange: Exchange) -> bytes:
    parts = []
    for metric in _steps(exchange):
        if metric is not None:
            parts.append(generate_latest(_Collected([metric])))
        await asyncio.sleep(0)
    return b"".join(parts)


def build_registry(exchange: Exchange) -> CollectorRegistry:
    """Every metric at once."""
    registry = CollectorRegistry()
    registry.register(_Collected([metric for metric in _steps(exchange) if metric is not None]))
    return registry


class _Collected(Collector):
    def __init__(self, metrics: list[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics


def _steps(exchange: Exchange) -> Iterator[Metric | None]:
    """Turns may run between any two."""
    for topic in (_health, _room, _orders, _contracts, _sessions, _journal, _cluster, _clearing):
        yield from topic(exchange)
    yield from PROCESS.collect()


def _health(exchange: Exchange) -> Iterator[Metric]:
    faults = exchange.faults
    build = GaugeMetricFamily("zaraba_build_info", "What is running.", labels=list(BUILD))
    build.add_metric(list(BUILD.values()), 1)
    yield build
    doubted, outage = {doubt.cause for doubt in exchange.venue.doubts}, exchange.venue.outage
    doubts = {cause: int(cause in doubted) for cause in DoubtCause}
    yield _gauges("in_doubt", "1 while the exchange is halted in doubt of it.", "cause", doubts)
    yield _gauge(
        "last_outage_timestamp_seconds",
        "When the last outage ended, on the exchange's clock; 0 if there has been none.",
        outage.ends_ns / SECOND_NS,
    )
    length_s = (outage.ends_ns - outage.since_ns) / SECOND_NS
    yield _gauge("last_outage_seconds", "How long the last outage was.", length_s)
    yield _counter("faults", "Turns thrown away after an exception.", faults.count)
    yield _gauge(
        "quarantined_products",
        "Products halted because their scheduled work fails. Clearing counts as one.",
        len(faults.products),
    )
    barred = sum(map(faults.bars, faults.by_session))
    yield _gauge("barred_sessions", "Sessions kept out for causing faults.", barred)
    yield _counter(
        "dropped_log_lines", "Lines that the log's reader did not take.", dropped_lines()
    )


def _room(exchange: Exchange) -> Iterator[Metric]:
    unknown = Room("", 0, 0)
    rooms = {name: exchange.rooms.get(name, unknown) for name in RESOURCES}
    short = {name: int(room.is_short) for name, room in rooms.items()}
    yield _gauges("shortage", "1 while new orders are refused for want of it.", "resource", short)
    free = {name: room.free_bytes for name, room in rooms.items()}
    yield _gauges("room_free_bytes", "What is left under the nearest limit.", "resource", free)
    kept = {name: room.reserve_bytes for name, room in rooms.items()}
    yield _gauges("room_reserve_bytes", "With less free, orders are refused.", "resource", kept)


def _orders(exchange: Exchange) -> Iterator[Metric]:
    counters = exchange.counters
    yield _counter("orders", "Orders accepted.", counters.orders)
    rejects = {reason: counters.rejects[reason] for reason in ORDER_REASONS}
    yield _counters("rejects", "Orders and changes refused.", "reason", rejects)
    yield _counter("trades", "Trades.", counters.trades)
    yield _counter("traded_lots", "Lots traded.", counters.traded_lots)
    yield _counters("revised_trades", "Busts and corrections.", "kind", counters.revisions)
    yield _counter("mass_cancels", "Mass cancels taken.", counters.mass_cancels)
    yield _counter(
        "disconnect_cancels", "Orders cancelled on disconnect.", counters.disconnect_cancels
    )
    resting = sum(blotter.working_orders for blotter in exchange.venue.blotters.values())
    yield _gauge("resting_orders", "Orders in the books.", resting)
    yield _histogram(
        "order_latency_seconds",
        "From a request's arrival to the release of its answer.",
        counters.order_latency_seconds,
    )


def _contracts(exchange: Exchange) -> Iterator[Metric]:
    counters, venue = exchange.counters, exchange.venue
    phases = dict.fromkeys(Phase, 0)
    halted = GaugeMetricFamily(
        "zaraba_halted_contracts", "Contracts halted now.", labels=["product", "cause"]
    )
    for code, product in venue.product_states.items():
        causes = Counter(dict.fromkeys((*HALT_CAUSES, PhaseCause.QUARANTINE), 0))
        for book in product.months:
            phases[book.phase] += 1
            if book.phase is Phase.HALTED:
                causes[book.phase_cause] += 1
        for cause, contracts in causes.items():
            halted.add_metric([code, str(cause)], contracts)
    yield _gauges("contracts", "Listed contracts.", "phase", phases)
    yield halted
    halts = {str(cause): 0 for cause in HALT_CAUSES} | counters.halts
    yield _counters("halts", "Halts of a contract.", "cause", halts)
    yield _gauge("operator_halts", "The operator's halts in force.", len(venue.halts))
    yield _counter("measures", "Operator actions taken.", counters.operator_actions)
    yield _counter("alerts", "Alerts raised for the operator.", counters.alerts)


def _sessions(exchange: Exchange) -> Iterator[Metric]:
    counters, acceptor = exchange.counters, exchange.acceptor
    connections = {name: session.connection for name, session in acceptor.sessions.items()}
    unsent = {name: link.unsent_bytes() for name, link in connections.items() if link is not None}

    def by_session(
        values: Mapping[str, int], combine: Callable[[list[int]], int] = sum
    ) -> dict[str, int]:
        named = {name: values.get(name, 0) for name in islice(connections, NAMED_SESSIONS)}
        if others := [values.get(name, 0) for name in islice(connections, NAMED_SESSIONS, None)]:
            named[OTHER_SESSIONS] = combine(others)
        return named

    logged_on = by_session(dict.fromkeys(unsent, 1))
    yield _gauges("session_logged_on", "1 if logged on.", "session", logged_on)
    lost = by_session(dict.fromkeys(counters.still_lost - acceptor.flags.disabled.keys(), 1))
    yield _gauges(
        "session_lost",
        "1 from a loss until the session logs on again or is disabled.",
        "session",
        lost,
    )
    losses = by_session(counters.lost_connections)
    yield _counters("session_losses", "Connections ended with no Logout.", "session", losses)
    waiting = by_session(unsent, max)
    yield _gauges("session_unsent_bytes", "Output that waits to be read.", "session", waiting)
    owed = {name: each.outbox.undelivered_reports() for name, each in acceptor.sessions.items()}
    yield _gauges(
        "session_undelivered_reports",
        "Reports never yet written to the client.",
        "session",
        by_session(owed),
    )
    yield _gauges(
        "session_undelivered_wait_seconds",
        "How long the oldest of those has waited, since a scrape first found it.",
        "session",
        by_session(_waits_s(exchange, [name for name in owed if owed[name]]), max),
    )
    limit = exchange.config.limits.unsent_bytes
    yield _gauge("unsent_limit_bytes", "The unsent output at which a session is dropped.", limit)
    yield _counters("garbled_frames", "Frames dropped.", "session", by_session(counters.garbled))
    yield _counter("refused_logons", "Logons refused.", counters.refused_logons)
    yield _counter("refused_tokens", "Requests refused for their token.", counters.refused_tokens)
    slowed = counters.slowed_attempts
    yield _counters("slowed_attempts", "Tries from an address that keeps failing.", "port", slowed)
    yield _counter("slow_readers", "Connections closed for not reading.", counters.slow_readers)


def _waits_s(exchange: Exchange, owed: list[str]) -> dict[str, int]:
    """A busy session is owed something at every scrape, but never the same report twice."""
    now_ns, states = exchange.runtime.monotonic_ns(), exchange.journal.history.sessions
    earlier, found = exchange.counters.oldest_undelivered, {}
    for name in owed:
        if name in states and (spans := states[name].unwritten + states[name].backlog):
            epoch, number, _ = min(spans)
            found[name, epoch, number] = earlier.get((name, epoch, number), now_ns)
    exchange.counters.oldest_undelivered = found
    return {name: (now_ns - since_ns) // SECOND_NS for (name, _, _), since_ns in found.items()}


def _journal(exchange: Exchange) -> Iterator[Metric | None]:
    yield _histogram(
        "commit_seconds", "Time to make a turn durable.", exchange.counters.commit_seconds
    )
    lost = exchange.journal.lost_ranges
    yield _counter("lost_report_ranges", "Ranges of reports that could not be sent again.", lost)
    yield _counter("failed_snapshots", "Snapshots not written.", exchange.checkpoints.failures)
    with suppress(OSError):  # When the disk is in trouble, the other metrics matter all the more.
        yield from _data_folder(exchange.config.journal.dir)


def _data_folder(root: Path) -> Iterator[Metric | None]:
    disk = os.statvfs(root)
    size, free = disk.f_blocks * disk.f_frsize, disk.f_bavail * disk.f_frsize
    yield _gauge("journal_disk_size_bytes", "Size of the journal's disk.", size)
    yield _gauge("journal_disk_free_bytes", "Room on that disk for an unprivileged user.", free)
    archived_bytes = yield from _archived_bytes(root / file_log.ARCHIVE)
    kept = list(_files(root / snapshots.FOLDER, ".snapshot"))
    sizes = {
        file_log.LIVE: _total_bytes(_files(root / file_log.LIVE, ".log")),
        file_log.ARCHIVE: archived_bytes,
        snapshots.FOLDER: _total_bytes(kept),
    }
    yield _gauges("journal_size_bytes", "Segments and snapshots on disk.", "folder", sizes)
    yield _gauge(
        "last_snapshot_timestamp_seconds",
        "When the newest snapshot was written, in real time; 0 if there is none.",
        max((file.st_mtime for file in kept), default=0),
    )


def _archived_bytes(folder: Path) -> Generator[None, None, int]:
    """It may hold thousands of segments."""
    files, total = _files(folder, ".log"), 0
    while step := list(islice(files, FILES_A_STEP)):
        total += _total_bytes(step)
        yield
    return total


def _files(folder: Path, suffix: str) -> Iterator[os.stat_result]:
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(suffix):
                with suppress(FileNotFoundError):  # The archive may be being cleared out.
                    yield entry.stat()


def _total_bytes(files: Iterable[os.stat_result]) -> int:
    return sum(file.st_size for file in files)


def _cluster(exchange: Exchange) -> Iterator[Metric]:
    yield _gauge("primary", "1 on a primary or a lone node, 0 on a standby.", exchange.is_primary)
    if (node := exchange.runtime.node_status) is None:
        return
    yield _gauge("cluster_quorum", "1 while the stream answers this node.", node.has_quorum)
    yield _gauge("cluster_epoch", "Rises by one with each new primary.", node.epoch)
    yield _counter("takeovers", "Times this standby has become the primary.", node.takeovers)
    yield _gauge("standby_lag_messages", "Messages yet to be read.", node.lag_messages)
    yield _gauge("standby_lag_seconds", "How long the oldest has waited.", node.lag_seconds)
    yield _gauge("standby_port_taken", "1 if it could not listen for FIX.", node.is_port_taken)
    yield _gauge(
        "standby_file_differs",
        "1 if this node's file differs from the terms in force.",
        bool(node.differences),
    )
    yield _gauge(
        "standby_clock_differs_seconds",
        "How far this clock is ahead of the primary's, or 0 if they agree.",
        node.clock_differs_seconds,
    )
    yield _counter("failed_shelvings", "Uploads of a snapshot.", node.failed_uploads)


def _clearing(exchange: Exchange) -> Iterator[Metric | None]:
    counters, house = exchange.counters, exchange.venue.house
    state = house.state
    yield _counter("daily_runs", "Daily runs finished.", counters.daily_runs)
    yield _gauge("daily_run_in_progress", "1 during a daily run.", int(house.run is not None))
    yield _gauge("last_daily_run_seconds", "How long the last run took.", counters.last_run_s)
    yield _counter("papers", "Clearing requests accepted.", counters.clearing_requests)
    refused = {reason: counters.rejected_clearing_requests[reason] for reason in CLEARING_REASONS}
    yield _counters("refused_papers", "Clearing requests refused.", "ground", refused)
    ended = {end: counters.ended_cases[end] for end in Outcome if end is not Outcome.PENDING}
    yield _counters("ended_cases", "Cases ended.", "outcome", ended)
    cases, payments, last = state.pending.values(), state.payments.values(), counters.last_counts
    approvals = yield from _count(cases, lambda case: case.awaited == [OPERATOR], last, "approvals")
    pending = {"participant": len(state.pending) - approvals, "approval": approvals}
    yield _gauges("pending_cases", "Cases pending.", "awaits", pending)
    held = yield from _count(payments, lambda payment: payment.is_held, last, "held")
    unsettled = {"due": len(state.payments) - held, "held": held}
    yield _gauges("unsettled_payments", "Payments open.", "state", unsettled)
    yield _gauge("defaults", "Participants in default.", len(state.defaults))


def _count(
    rows: Collection[T], is_counted: Callable[[T], bool], last: dict[str, int], name: str
) -> Generator[None, None, int]:
    """If the rows change between two steps, as in a daily run, the last whole count stands."""
    unread, count = iter(rows), 0
    with suppress(RuntimeError):
        while len(step := list(islice(unread, ROWS_A_STEP))) == ROWS_A_STEP:
            count += sum(map(is_counted, step))
            yield
        last[name] = count + sum(map(is_counted, step))
    return min(last.get(name, 0), len(rows))


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"zaraba_{name}", meaning, value)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"zaraba_{name}", meaning, value)


def _counters(name: str, meaning: str, label: str, values: Mapping[Label, int]) -> Metric:
    return _filled(CounterMetricFamily(f"zaraba_{name}", meaning, labels=[label]), values)


def _gauges(name: str, meaning: str, label: str, values: Mapping[Label, int]) -> Metric:
    return _filled(GaugeMetricFamily(f"zaraba_{name}", meaning, labels=[label]), values)


def _filled(family: CounterMetricFamily | GaugeMetricFamily, values: Mapping[Label, int]) -> Metric:
    for label, value in values.items():
        family.add_metric([str(label)], value)
    return family


def _histogram(name: str, meaning: str, durations: Durations) -> Metric:
    buckets = zip([*map(str, BOUNDS_S), "+Inf"], accumulate(durations.counts), strict=True)
    return HistogramMetricFamily(f"zaraba_{name}", meaning, list(buckets), durations.total_s)
