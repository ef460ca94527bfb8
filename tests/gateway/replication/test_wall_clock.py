"""A cluster on the wall clock: a node whose clock is wrong, and times when nobody could act."""

import os
import signal
import time
from contextlib import contextmanager, suppress
from datetime import datetime

import pytest

from tests.support.cluster import STREAM, is_ready, logged, site_in, until
from tests.support.exchange import GOLD, START
from tests.support.raw_client import RawClient, order, utc
from zaraba import AdminError

QUICK = "lease_seconds = 1"
NINE_HOURS = 9 * 3600


@pytest.fixture
def cluster(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        yield cluster


def seconds(moment):
    return datetime.fromisoformat(moment).timestamp()


def set_clock(node, ahead):
    clock = node.config.with_name("faketime")
    clock.with_suffix(".new").write_text(f"{ahead:+.0f}\n")
    clock.with_suffix(".new").replace(clock)


def start(cluster, name, ahead):
    """Its clock is so many seconds ahead of ours."""
    node = cluster.on_wall_clock(name, START, journal=QUICK)
    node.config.write_text(
        node.config.read_text().replace("[journal]", "pre_open_seconds = 1\n[journal]")
    )
    set_clock(node, ahead)
    return node.start()


@pytest.fixture
def right():
    return seconds(START) - time.time()


def differs(node):
    return node.admin("cluster")["clock_differs_seconds"]


def doubts_of(cluster, node):
    cluster.until(lambda: is_ready(node))
    return [doubt["cause"] for doubt in read(node, "status")["doubts"]]


def read(node, path):
    """A node that has been held up has no quorum until its next request is answered."""

    def answer():
        try:
            return [node.admin(path)]
        except AdminError as error:
            if error.status != 503:
                raise
        return None

    return until(answer)[0]


def phase(node):
    return next(month["phase"] for month in read(node, "contracts") if month["symbol"] == GOLD)


def assert_halts_until_put_right(cluster, node, right):
    assert (doubts_of(cluster, node), phase(node)) == (["clock"], "HALTED")
    assert read(node, "status")["time"].startswith("2026-09-01T09:3")
    set_clock(node, right)
    cluster.until(lambda: phase(node) == "CONTINUOUS")
    status = read(node, "status")
    assert (status["trading_day"], status["doubts"]) == ("2026-09-01", [])
    assert node.metric("zaraba_daily_runs_total") == 0


@contextmanager
def paused(_cluster, node):
    os.kill(node.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(node.pid, signal.SIGCONT)


@contextmanager
def no_quorum(cluster, node):
    cluster.nats.kill(0)
    node.wait_for_event("quorum_lost")
    yield
    cluster.nats.start(0)
    node.wait_for_event("quorum_regained")


@pytest.mark.parametrize("off", [NINE_HOURS, -NINE_HOURS])
def test_a_standby_with_a_wrong_clock_says_so_and_halts_if_it_takes_over(cluster, right, off):
    one, two = start(cluster, "one", right), start(cluster, "two", right + off)
    assert two.wait_for_event("clock_differs")["seconds_ahead"] == pytest.approx(off, abs=2)
    assert differs(two) == pytest.approx(off, abs=2)
    assert two.metric("zaraba_standby_clock_differs_seconds") == pytest.approx(off, abs=2)
    with pytest.raises(AdminError, match=r"no standby.*two has a clock that is off"):
        one.admin("switchover", {})
    one.kill()
    assert_halts_until_put_right(cluster, two, right)


def test_a_node_that_never_saw_the_primary_learns_the_time_through_nats(cluster, right):
    assert start(cluster, "one", right).stop() == 0
    two = start(cluster, "two", right + NINE_HOURS)
    assert_halts_until_put_right(cluster, two, right)


def test_a_standby_with_the_right_clock_goes_first_and_one_that_is_put_right_is_fit(cluster, right):
    one, two = start(cluster, "one", right), start(cluster, "two", right + NINE_HOURS)
    three = start(cluster, "three", right)
    assert one.stop() == 0
    assert doubts_of(cluster, three) == []
    set_clock(two, right)
    two.wait_for_event("clock_agrees")

    def has_switched():  # On a busy machine, either node may seem behind for a moment.
        with suppress(AdminError):
            three.admin("switchover", {})
        return is_ready(two)

    cluster.until(has_switched)
    assert (doubts_of(cluster, two), phase(two)) == ([], "CONTINUOUS")


def test_a_primary_in_doubt_of_its_clock_still_tells_the_true_time(cluster, right):
    one, two = start(cluster, "one", right), start(cluster, "two", right)
    set_clock(one, right - NINE_HOURS)
    cluster.until(lambda: read(two, "status")["doubts"])
    assert not logged(two, "clock_differs")
    set_clock(two, right + NINE_HOURS)
    one.kill()
    assert_halts_until_put_right(cluster, two, right)


def end_doubt(cluster, node, reason):
    """On a busy machine, NATS may be slow enough to seem without a quorum for a moment."""

    def is_ended():
        with suppress(AdminError):
            node.admin("end-doubt", {"reason": reason})
        status = read(node, "status")
        return status and not status["doubts"]

    cluster.until(is_ended)


@pytest.mark.parametrize("is_seen", [True, False])
def test_a_step_that_the_operator_has_accepted_is_the_time(cluster, right, is_seen):
    one, two = start(cluster, "one", right), start(cluster, "two", right)
    with paused(cluster, two):
        for node in (one, two):
            set_clock(node, right + 3600)
        one.wait_for_event("in_doubt")
        end_doubt(cluster, one, "the clocks were slow")
        cluster.until(lambda: phase(one) == "CONTINUOUS")
        if not is_seen:
            one.kill()
    if is_seen:
        start(cluster, "three", right + 3600).kill()  # It waits to see a renewal.
        assert differs(two) == 0
        one.kill()
    assert (doubts_of(cluster, two), phase(two)) == ([], "CONTINUOUS")


def test_a_pause_and_an_idle_primarys_records_of_the_time_change_nothing(cluster, right):
    began = time.monotonic()
    one, two = start(cluster, "one", right), start(cluster, "two", right)
    position = one.admin("cluster")["position"]
    with paused(cluster, two):
        cluster.until(lambda: one.admin("cluster")["position"] > position)
    cluster.caught_up(two, one)
    messages = cluster.nats.streams(0)[STREAM]["state"]["messages"]
    assert messages <= 3 + (time.monotonic() - began) // 10
    assert (one.admin("cluster")["epoch"], is_ready(one)) == (1, True)
    one.kill()
    assert (doubts_of(cluster, two), phase(two)) == ([], "CONTINUOUS")
    assert not logged(two, "clock_differs")


@pytest.mark.parametrize("interruption", [no_quorum, paused])
def test_no_auction_is_held_while_nobody_can_act(cluster, interruption):
    """The opening comes before the idle primary would next have recorded the time."""
    opens = seconds("2026-09-01T08:45:00+09:00")
    ahead = opens - 600 - time.time()
    one = start(cluster, "one", ahead)
    for comp_id, side in (("A", "1"), ("B", "2")):
        with RawClient(one.fix_address, comp_id) as client:
            client.log_on(heartbeat=0, sent_at=utc(ahead))
            client.send("D", order(comp_id, side), sent_at=utc(ahead))
            client.expect("35=8|150=0")
    set_clock(one, ahead := round(opens - 7 - time.time()))
    one.wait_for_event("in_doubt")
    end_doubt(cluster, one, "to come near the opening")
    with interruption(cluster, one):
        assert time.time() + ahead < opens
        cluster.until(lambda: time.time() + ahead > opens + 2)
        back = time.time() + ahead
    [trade] = cluster.until(lambda: read(one, f"trades/{GOLD}"))
    assert seconds(trade["time"]) > back


def test_a_node_that_takes_over_in_doubt_answers_each_client_by_its_own_clock(cluster, right):
    one, two = start(cluster, "one", right), start(cluster, "two", right + NINE_HOURS)
    two.wait_for_event("clock_differs")
    one.kill()
    assert doubts_of(cluster, two) == ["clock"]
    for comp_id, ahead in (("A", right), ("B", right + NINE_HOURS)):
        with RawClient(two.fix_address, comp_id) as client:
            assert utc(ahead - 60) < client.log_on(sent_at=utc(ahead))[52] < utc(ahead + 60)
