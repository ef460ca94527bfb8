import json
import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from gateway.cli.bench import cluster
from gateway.cli.bench.baseline import find_baseline
from gateway.cli.bench.connections import MarkCounter
from gateway.cli.bench.folders import file_system, folder_on_disk
from gateway.cli.bench.measure import BenchError, Reading, Workload
from gateway.cli.bench.memory import late_to_early
from gateway.cli.bench.orders import BenchOrder, half_crossing
from gateway.cli.bench.paced import waits_ns
from gateway.cli.bench.rounds import Series, run_rounds
from gateway.cli.bench.sides import serve_zaraba, sides
from gateway.cli.bench.wire import check_reports, warmed_up
from gateway.cli.main import main
from gateway.journal.checkpoints import SNAPSHOT_BYTES
from gateway.system.errors import UsageError
from tests.support.cluster import require_nats
from tests.support.forked_exchange import ForkedExchange
from tests.support.programs import require_that
from tests.support.shared import shared_file
from zaraba import Sandbox
from zaraba.message import encode

HEADERS = Path("/usr/include/quickfix")
SMALL = ["--rounds=1", "--orders=201", "--latency-orders=20", "--sessions=5", "--subscribers=3"]


class ForkedSandbox(Sandbox, ForkedExchange):
    pass


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("ZARABA_BASELINE", raising=False)
    monkeypatch.setattr("gateway.cli.bench.sides.Sandbox", ForkedSandbox)


@pytest.fixture
def bench(monkeypatch, capsys):
    if file_system(Path(os.environ["XDG_CACHE_HOME"])) == "tmpfs":
        pytest.skip("the temporary folder is in memory, and the benchmark needs a disk")

    def run(*options):
        monkeypatch.setattr(sys, "argv", ["zaraba", "bench", *SMALL, *options])
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(options, ended.value.code, *capsys.readouterr())

    return run


def test_without_a_baseline_zaraba_is_measured_alone(bench, tmp_path):
    run = bench(f"--plot={tmp_path / 'plots.html'}")
    assert run.returncode == 0, run.stderr
    assert "measured alone" in run.stderr
    assert "orders/s" in run.stdout
    assert "C++" not in run.stdout
    assert re.search(r"Throughput ÷ FileStore's +no baseline +≥ 2.5", run.stdout)
    page = (tmp_path / "plots.html").read_text()
    assert "plotly.js v" in page
    assert "3 subscribers" in page
    assert list((tmp_path / "cache" / "zaraba" / "bench").iterdir()) == []


def test_every_side_gives_the_same_reports_beside_the_baseline(bench):
    source = shared_file("baseline/baseline.cpp")
    require_that(HEADERS.exists(), "libquickfix-dev is not installed")
    run = bench(f"--baseline={source}", "--format=json")
    assert run.returncode == 0, run.stderr
    measures = json.loads(run.stdout)["measures"]
    throughput = measures["throughput"]["sides"]
    assert [side["reports"] for side in throughput.values()] == [201 + 2 * 100] * 4
    assert [side["reports"] for side in measures["ack_latency"]["sides"].values()] == [40] * 4
    ours, theirs = throughput["zaraba"], throughput["baseline_file_store"]
    assert theirs["zaraba_ratio"] == ours["median"] / theirs["median"]

    loads = json.loads(run.stdout)["loads"]
    assert [each["reports"] for each in loads.values()] == [401, 5 * 80, 401, 401, 0]
    assert loads["subscribers"]["details"]["increments_each"]["median"] >= 1
    paced = {name: each["median"] for name, each in loads["paced"]["details"].items()}
    assert paced["orders_a_second"] == ours["median"] / 2
    assert 0 < paced["snapshot_began_at_share"] <= 1
    targets = {each["key"]: each for each in json.loads(run.stdout)["targets"]}
    assert targets["file_store"]["figure"] == theirs["zaraba_ratio"]
    assert all(each["met"] in (True, False) for each in targets.values())


def test_a_plot_that_cannot_be_written_is_refused_before_any_trial(bench, tmp_path):
    run = bench(f"--plot={tmp_path / 'missing' / 'plots.html'}")
    assert run.returncode != 0
    assert "--plot" in run.stderr
    assert "round" not in run.stderr


def test_a_mark_is_counted_once_wherever_the_stream_is_cut():
    stream = b"..MARK.MARKMARK.."
    for size in range(1, len(stream) + 1):
        counter = MarkCounter(b"MARK")
        for start in range(0, len(stream), size):
            counter.feed(stream[start : start + size])
        assert counter.count == 3


def test_an_ack_is_timed_from_when_its_order_was_due_until_it_is_whole():
    ack, fill = (encode("FIX.4.4", {35: "8", 150: exec_type}) for exec_type in "0F")
    arrivals = [(50, ack + fill + ack[:-1]), (900, ack[-1:] + ack)]
    assert waits_ns(arrivals, interval_ns=100) == [50, 800, 700]


def test_a_kill_leaves_the_share_of_the_log_that_was_asked_for(bench):
    run = bench("--measure=restart", "--resting-orders=300", "--log-percent=1", "--format=json")
    assert run.returncode == 0, run.stderr
    figures = json.loads(run.stdout)
    assert 0.0099 < figures["log_bytes"] / SNAPSHOT_BYTES < 0.015
    assert list(figures["seconds"]) == ["empty", "after_stop", "after_kill"]


def test_memory_is_read_on_each_trading_day_and_not_at_the_weekend(bench):
    require_that(sys.platform == "linux", "resident memory is read from /proc")
    run = bench("--measure=memory", "--days=5")
    assert run.returncode == 0, run.stderr
    assert re.findall(r"2026-09-(\d\d) +\d", run.stdout) == ["01", "02", "03", "04", "07"]
    assert "Late ÷ early" in run.stdout


def test_the_daily_run_is_timed_at_three_sizes_while_orders_go_in(bench):
    run = bench("--measure=daily-run", "--trades=500", "--accounts=20", "--format=json")
    assert run.returncode == 0, run.stderr
    days = json.loads(run.stdout)["days"]
    assert [day["trades"] for day in days] == [50, 200, 500]
    assert min(day["orders_meanwhile"] for day in days) >= 4


def test_growth_shows_in_the_ratio_but_the_first_day_does_not():
    assert late_to_early([50, 100, 100, 100, 100], 2) == 1
    assert late_to_early([50, 90, 110, 140, 160], 2) == 1.5


def test_a_reject_fails_the_trial(tmp_path):
    orders = [BenchOrder(buy=True, price=1, crosses=False)]
    with serve_zaraba(tmp_path) as address, warmed_up(address) as wire:
        answers = b"".join(wire.flood(wire.encode_flood(orders)))
    with pytest.raises(BenchError, match=r"neither an ack nor a fill.*150=8"):
        check_reports(orders, answers)


def test_a_missing_fill_fails_the_trial():
    answers = b"".join(encode("FIX.4.4", {35: "8", 150: exec_type}) for exec_type in "00F")
    with pytest.raises(BenchError, match="2 acks and 2 fills were due, but 2 and 1 came"):
        check_reports(half_crossing(2), answers)


@pytest.mark.parametrize("count", [2, 41, 1000])
def test_half_the_orders_cross(count):
    orders = half_crossing(count)
    assert (len(orders), sum(order.crosses for order in orders)) == (count, count // 2)


def test_sides_take_turns_to_lead_and_the_median_is_reported(tmp_path):
    visited, values = [], iter([1, 10, 20, 9, 2, 60])

    def trial(name, _):
        visited.append(name)
        return Reading(next(values), 0, 0)

    both = {name: Series(name, "", partial(trial, name)) for name in "ab"}
    run_rounds({"both": both}, 3, tmp_path)
    assert "".join(visited) == "abbaab"
    assert [series.median for series in both.values()] == [2, 20]


def test_a_folder_in_memory_is_refused():
    if file_system(Path("/dev/shm")) != "tmpfs":
        pytest.skip("no tmpfs at /dev/shm")
    with pytest.raises(UsageError, match="is on tmpfs"):
        folder_on_disk(Path("/dev/shm/zaraba-bench"))


def test_a_baseline_that_cannot_serve_is_named(tmp_path):
    with pytest.raises(UsageError, match="no such file"):
        find_baseline(tmp_path / "missing.cpp")
    (tmp_path / "broken.cpp").write_text("not C++")
    with pytest.raises(UsageError, match="libquickfix-dev"):
        find_baseline(tmp_path / "broken.cpp")
    assert find_baseline(None) is None
    _, serve = sides(find_baseline(Path(shutil.which("true"))))["baseline_memory_store"]
    with pytest.raises(BenchError, match="did not print 'ready'"), serve(tmp_path):
        pass


def test_a_compiled_baseline_is_found_again(tmp_path):
    require_that(HEADERS.exists(), "libquickfix-dev is not installed")
    (tmp_path / "empty.cpp").write_text("int main() {}")
    program = find_baseline(tmp_path / "empty.cpp")
    assert program.is_relative_to(tmp_path / "cache")
    assert find_baseline(None) == program


def test_an_outage_lasts_from_the_kill_until_an_ack_from_the_standby(tmp_path, monkeypatch):
    require_nats()
    monkeypatch.setattr(cluster, "ORDERS_BEFORE_A_DEATH", 40)
    # No standby may take over before the lease of 2 s, less one renewal, has lapsed.
    assert cluster._primary_death(tmp_path, Workload(40, 2, 2, 1))["primary_death_s"] > 1.5
