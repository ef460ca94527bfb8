"""A cluster beside the file journal: its speed, and how soon it trades again after a death."""

import os
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from pathlib import Path

from gateway.cli.bench.measure import BenchError, Workload, progress
from gateway.cli.bench.one_session import latency_trial, throughput_trial
from gateway.cli.bench.orders import BASE_PRICE, SYMBOL, half_crossing
from gateway.cli.bench.report import Findings, range_text, table
from gateway.cli.bench.sides import exchange_in
from gateway.cli.bench.wire import COMP_ID, PASSWORD, warmed_up
from gateway.replication.local_nats import LocalNats
from zaraba import Client, ExchangeProcess

STREAM = "BENCH"
RETRY_S = 0.02
TIMEOUT_S = 120
ORDERS_BEFORE_A_DEATH = 20_000

_ROWS = {
    "file_orders_a_second": ("Orders a second, file journal", ",.0f", ""),
    "cluster_orders_a_second": ("Orders a second, cluster", ",.0f", ""),
    "throughput_ratio": ("Cluster ÷ file journal", ".2f", "at least 0.5"),
    "file_ack_us": ("Ack, file journal, µs", ",.0f", ""),
    "cluster_ack_us": ("Ack, cluster, µs", ",.0f", ""),
    "primary_death_s": ("Trading again after the primary's death, s", ".1f", "at most 5"),
    "leader_death_s": ("The same, with the stream's leader, s", ".1f", "at most 15"),
    "journal_bytes_an_order": ("Bytes an order, in a node's files", ",.0f", ""),
    "stream_bytes_an_order": ("Bytes an order, in the stream", ",.0f", ""),
    "primary_cpu_us": ("CPU an order, primary, µs", ".1f", ""),
    "standby_cpu_us": ("CPU an order, standby, µs", ".1f", ""),
    "nats_cpu_us": ("CPU an order, three NATS servers, µs", ".1f", ""),
}

Figures = dict[str, float]


def measure_cluster(workload: Workload, rounds: int, folder: Path) -> Findings:
    readings: dict[str, list[float]] = defaultdict(list)
    trials = [_file_rate, _cluster_rate, _file_ack, _cluster_ack, _primary_death, _leader_death]
    for number in range(rounds):
        for trial in trials[:: -1 if number % 2 else 1]:
            with tempfile.TemporaryDirectory(dir=folder) as fresh:
                figures = trial(Path(fresh), workload)
            for key, figure in figures.items():
                readings[key].append(figure)
                title, form, _ = _ROWS[key]
                progress(f"round {number + 1}/{rounds}  {title:<46}{figure:>9{form}}")
    medians = {key: statistics.median(values) for key, values in readings.items()}
    ratio = medians["cluster_orders_a_second"] / medians["file_orders_a_second"]
    medians["throughput_ratio"] = ratio
    rows = [
        (title, format(medians[key], form), range_text(readings.get(key, ()), form), target)
        for key, (title, form, target) in _ROWS.items()
        if key in medians
    ]
    return Findings(
        {**medians, "rounds": readings},
        [table(("Measure", "Median", "Range", "Target"), rows)],
        f"{rounds} rounds of {workload.orders:,} orders. Three NATS servers, a primary, a standby "
        "and the client share this machine.",
    )


@contextmanager
def _cluster(folder: Path) -> Iterator[tuple[LocalNats, ExchangeProcess, ExchangeProcess]]:
    with (
        LocalNats(folder / "nats") as nats,
        exchange_in(folder / "primary", nats=nats.urls, stream=STREAM) as primary,
        exchange_in(folder / "standby", nats=nats.urls, stream=STREAM) as standby,
    ):
        try:
            nats.leader(STREAM)
            yield nats, primary, standby
        except OSError as error:
            raise BenchError(str(error)) from None


def _file_rate(folder: Path, workload: Workload) -> Figures:
    with exchange_in(folder) as exchange:
        return {"file_orders_a_second": throughput_trial(exchange.fix_address, workload).value}


def _file_ack(folder: Path, workload: Workload) -> Figures:
    with exchange_in(folder) as exchange:
        return {"file_ack_us": latency_trial(exchange.fix_address, workload).value}


def _cluster_ack(folder: Path, workload: Workload) -> Figures:
    with _cluster(folder) as (_, primary, _):
        return {"cluster_ack_us": latency_trial(primary.fix_address, workload).value}


def _cluster_rate(folder: Path, workload: Workload) -> Figures:
    with _cluster(folder) as (nats, primary, standby):
        processes = {
            "primary_cpu_us": [primary.pid],
            "standby_cpu_us": [standby.pid],
            "nats_cpu_us": [server.pid for server in nats.servers.values()],
        }
        before = _cpu_seconds(processes)
        rate = throughput_trial(primary.fix_address, workload).value
        position = primary.admin("cluster")["position"]
        deadline = time.monotonic() + TIMEOUT_S
        while standby.admin("cluster")["position"] < position and time.monotonic() < deadline:
            time.sleep(RETRY_S)
        after, orders = _cpu_seconds(processes), primary.metric("zaraba_orders_total")
        if standby.admin("digest") != primary.admin("digest"):
            raise BenchError("the standby's digest is not the primary's")
        stored = nats.streams(0)[STREAM]["state"]
    costs = {key: (after[key] - before[key]) / orders * 1e6 for key in before}
    sizes = {
        "journal_bytes_an_order": position / orders,
        # The oldest messages may have been purged.
        "stream_bytes_an_order": stored["bytes"] / stored["messages"] * stored["last_seq"] / orders,
    }
    return {"cluster_orders_a_second": rate, **sizes, **costs}


def _cpu_seconds(processes: dict[str, list[int]]) -> Figures:
    """Nothing where there is no /proc."""

    def used(pid: int) -> float:
        user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    with suppress(FileNotFoundError):
        return {key: sum(map(used, pids)) for key, pids in processes.items()}
    return {}


def _primary_death(folder: Path, _workload: Workload) -> Figures:
    return {"primary_death_s": _outage(folder, with_leader=False)}


def _leader_death(folder: Path, _workload: Workload) -> Figures:
    return {"leader_death_s": _outage(folder, with_leader=True)}


def _outage(folder: Path, *, with_leader: bool) -> float:
    """From the kill until a client with both addresses has an ack for a new order."""
    with _cluster(folder) as (nats, primary, standby):
        leader = nats.leader(STREAM)
        with warmed_up(primary.fix_address) as wire:
            wire.enter(half_crossing(ORDERS_BEFORE_A_DEATH))
            [session] = primary.admin("sessions")
            killed = time.monotonic()
            if with_leader:
                nats.kill(leader)
            primary.kill()
        numbers = {"next_out": session["next_in"], "next_in": session["next_out"]}
        client = Client("", COMP_ID, password=PASSWORD, timeout=TIMEOUT_S, **numbers)
        addresses = cycle((primary.fix_address, standby.fix_address))
        while not client.logged_on:
            if time.monotonic() - killed > TIMEOUT_S:
                raise BenchError(f"no node took a Logon within {TIMEOUT_S} s")
            time.sleep(RETRY_S)
            client.address = next(addresses)
            with suppress(ConnectionError):
                client.logon()
        with client:
            answer = client.report(client.order(SYMBOL, "buy", 1, BASE_PRICE))
            seconds = time.monotonic() - killed
        if answer[150] != "0":
            raise BenchError(f"the first order after the takeover was answered with {answer}")
        return seconds
