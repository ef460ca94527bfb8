"""A node halts as it takes over if NATS may have lost records, and otherwise needs nobody."""

import os
import shutil
import signal
from contextlib import closing, contextmanager

import pytest

from gateway.replication.loss_check import MARKER
from tests.gateway.replication.test_nodes import QUICK, long_lots
from tests.support.cluster import STREAM, is_ready, site_in
from tests.support.exchange import GOLD, client_of
from tests.support.forked_exchange import ForkedExchange, zaraba
from tests.support.relay import Relay
from zaraba import ExchangeError


@pytest.fixture
def cluster(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        yield cluster


def start(cluster, *names, journal=QUICK, **options):
    return [cluster.start(name, journal=journal, **options) for name in names]


def trade(node):
    """The ids that it gives."""
    with client_of(node, "A", reset=True) as buyer, client_of(node, "B", reset=True) as seller:
        bid = buyer.order(GOLD, "buy", 1, "20000")
        reports = [buyer.report(bid, {150: "0"})]
        offer = seller.order(GOLD, "sell", 1, "20000")
        reports += [seller.report(offer, {150: "F"}), buyer.report(bid, {150: "F"})]
    return {(tag, report.get(tag)) for report in reports for tag in (17, 37, 527)} - {(527, None)}


def doubts_of(cluster, node):
    """Once it is the primary."""
    cluster.until(lambda: is_ready(node))
    return {doubt["cause"]: doubt["text"] for doubt in node.admin("status")["doubts"]}


def stop_nats(cluster):
    for server in cluster.nats.servers.values():
        server.terminate()
        server.wait()


def start_nats(cluster):
    for number in cluster.nats.servers:
        cluster.nats.start(number)


@contextmanager
def forgotten(cluster, primary):
    """The primary dies at the end of the block, and NATS loses all that was done in it."""
    store, earlier = cluster.nats.folder / "0", cluster.nats.folder / "earlier"
    stop_nats(cluster)
    shutil.copytree(store, earlier)
    primary.wait_for_event("quorum_lost")
    start_nats(cluster)
    primary.wait_for_event("quorum_regained")
    cluster.until(lambda: is_ready(primary))
    yield
    primary.kill()
    cluster.nats.kill(0)
    shutil.rmtree(store)
    earlier.rename(store)
    start_nats(cluster)


def lose_a_trade(cluster):
    """`two` is then the primary, with one trade of two. Gives the ids of both too."""
    one, two = start(cluster, "one", "two")
    ids = trade(one)
    assert two.stop() == 0
    with forgotten(cluster, one):
        ids |= trade(one)
    two.start()
    assert "two was not following when one stopped" in doubts_of(cluster, two)["history"]
    assert long_lots(two) == 1
    return one, two, ids


def end_doubt(node):
    node.admin("end-doubt", {"reason": "members have reconciled", "pre_open_seconds": 1})
    node.admin("clock", {"to": "2026-09-01T09:31:00+09:00"})


def assert_halted(node):
    with client_of(node, "C", reset=True) as client:
        assert client.report(client.order(GOLD, "buy", 1, "20000"))[150] == "8"


# In doubt


def test_a_standby_that_was_stopped_halts_and_gives_no_id_again(cluster):
    one, two, ids = lose_a_trade(cluster)
    assert_halted(two)
    two.kill()
    assert list(doubts_of(cluster, two.start())) == ["history"]

    end_doubt(two)
    assert not trade(two) & ids
    with pytest.raises(ExchangeError, match=r"(?s)code 2.*keep the folder"):
        one.start()
    data = one.config.parent / "data"
    data.rename(data.with_name("kept"))
    cluster.caught_up(one.start(), two)


def test_the_old_primarys_longer_copy_brings_the_trade_back(cluster):
    """By the steps of the manual."""
    one, two, ids = lose_a_trade(cluster)
    with pytest.raises(ExchangeError, match="When the stream is lost"):
        one.start()
    assert two.stop() == 0
    (one.config.parent / "data" / "stream").unlink()
    shutil.rmtree(two.config.parent / "data")
    one, two = start(cluster, "one", "two", stream="AFTER")
    assert (list(doubts_of(cluster, one)), long_lots(two)) == (["history"], 2)
    end_doubt(one)
    assert not trade(one) & ids


def test_if_nothing_was_lost_the_old_primary_joins_and_a_switchover_keeps_the_doubt(cluster):
    [one] = start(cluster, "one")
    trade(one)
    one.kill()
    [new] = start(cluster, "new")
    doubts = doubts_of(cluster, new)
    assert "start one on its own folder" in doubts["history"]

    cluster.caught_up(one.start(), new)
    assert one.admin("status")["doubts"] == new.admin("status")["doubts"]
    new.admin("switchover", {})
    assert doubts_of(cluster, one) == doubts
    assert_halted(one)
    end_doubt(one)
    cluster.until(lambda: new.admin("status")["doubts"] == [])
    trade(one)


@pytest.mark.parametrize("keep_orders", [True, False])
def test_the_doubt_says_how_to_keep_the_orders_and_its_end_counts_them(cluster, keep_orders):
    one, two = start(cluster, "one", "two")
    with client_of(one, "A", reset=True) as client:
        for price in ("19000", "19001"):
            client.report(client.order(GOLD, "buy", 1, price))
    two.kill()
    one.kill()
    assert "end-doubt --keep-orders" in doubts_of(cluster, two.start())["history"]
    cluster.caught_up(one.start(), two)
    answer = two.admin("end-doubt", {"reason": "one has joined", "keep_orders": keep_orders})
    working = len(two.admin(f"books/{GOLD}")["bids"])
    assert (answer["cancelled_orders"], working) == ((0, 2) if keep_orders else (2, 0))


@pytest.mark.parametrize("is_paused", [True, False], ids=["paused", "cut off"])
def test_a_standby_that_could_not_see_the_loss_halts(cluster, is_paused):
    with closing(Relay(cluster.nats.ports)) as relay:
        [one], [two] = start(cluster, "one"), start(cluster, "two", urls=relay.urls)
        trade(one)
        cluster.caught_up(two, one)
        os.kill(two.pid, signal.SIGSTOP) if is_paused else relay.cut()
        two.wait_for_event("standby" if is_paused else "quorum_lost")
        with forgotten(cluster, one):
            trade(one)
        os.kill(two.pid, signal.SIGCONT) if is_paused else relay.mend()
        assert (list(doubts_of(cluster, two)), long_lots(two)) == (["history"], 1)


def test_a_node_that_dies_before_it_has_committed_its_doubt_vouches_for_nothing(cluster):
    [one] = start(cluster, "one")
    trade(one)
    one.kill()
    two = cluster.configure("two", journal=QUICK)
    (script := two.config.with_name("dying.py")).write_text(
        "import os, time\nfrom gateway.server.loop_runner import LoopRunner\n"
        "LoopRunner.open = lambda *_: (time.sleep(1), os._exit(9))\n"
        "from gateway.cli.main import main; main()"
    )
    with pytest.raises(ExchangeError, match="code 9"):
        ForkedExchange(two.config, script=[script]).start()
    assert list(doubts_of(cluster, two.start())) == ["history"]


@pytest.mark.parametrize("change", ["copied", "rebooted unsynced"])
def test_the_last_primarys_folder_vouches_only_if_it_has_all(cluster, change):
    [one] = start(cluster, "one", journal=f"{QUICK}\nsync = {str(change == 'copied').lower()}")
    trade(one)
    one.kill()
    assert doubts_of(cluster, one.start()) == {}
    one.kill()
    data = one.config.parent / "data"
    if change == "copied":
        shutil.copytree(data.rename(data.with_name("original")), data)
    else:
        *same, _boot = (data / MARKER).read_text().split()
        (data / MARKER).write_text(" ".join([*same, "an-earlier-boot\n"]))
    assert "the folder of one is new, a copy" in doubts_of(cluster, one.start())["history"]


def test_a_folder_that_leaves_a_stream_it_was_not_following_starts_as_a_restore(cluster):
    one, two = start(cluster, "one", "two")
    assert two.stop() == 0
    trade(one)
    one.kill()
    assert zaraba("journal", "--config", two.config, "--leave-stream").returncode == 0
    assert list(doubts_of(cluster, cluster.start("two", stream=None))) == ["history"]


# With nobody


def test_a_paused_standby_is_sure_if_nats_has_run_throughout(cluster):
    one, two = start(cluster, "one", "two")
    os.kill(two.pid, signal.SIGSTOP)
    trade(one)
    one.kill()
    os.kill(two.pid, signal.SIGCONT)
    assert (doubts_of(cluster, two), long_lots(two)) == ({}, 1)


def test_a_standby_that_has_seen_the_primary_since_nats_restarted_is_sure(cluster):
    one, two = start(cluster, "one", "two")
    stop_nats(cluster)
    two.wait_for_event("quorum_lost")
    start_nats(cluster)
    two.wait_for_event("quorum_regained")
    start(cluster, "three")[0].kill()  # It waits to see a renewal, as `two` then has.
    one.kill()
    assert doubts_of(cluster, two) == {}


def test_the_old_primary_is_sure_from_the_moment_of_a_switchover(cluster):
    one, two = start(cluster, "one", "two")
    one.admin("switchover", {})
    two.kill()
    assert doubts_of(cluster, one) == {}


@pytest.mark.parametrize("first", ["one", "two", "new"])
def test_a_cluster_that_was_stopped_in_good_order_starts_in_any(cluster, first):
    one, two = start(cluster, "one", "two")
    assert two.stop() == 0
    trade(one)
    assert one.stop() == 0
    stop_nats(cluster)
    start_nats(cluster)
    [node] = start(cluster, first)
    assert (doubts_of(cluster, node), long_lots(node)) == ({}, 1)


def test_a_start_that_refuses_its_file_leaves_no_doubt_for_the_next(cluster):
    [one] = start(cluster, "one")
    trade(one)
    assert one.stop() == 0
    with pytest.raises(ExchangeError, match="code 2"):
        start(cluster, "one", rulebook="plain", base_prices="")
    assert doubts_of(cluster, *start(cluster, "new")) == {}


def test_after_a_power_cut_a_node_that_would_halt_gives_way_to_the_last_primary(cluster):
    one, two = start(cluster, "one", "two")
    trade(one)
    stop_nats(cluster)
    one.kill()
    start_nats(cluster)
    two.wait_for_event("quorum_regained")
    assert doubts_of(cluster, one.start()) == {}
    cluster.caught_up(two, one)


def test_a_standby_is_sure_when_one_server_of_three_dies_with_the_primary(tmp_path):
    with site_in(tmp_path) as cluster:
        one, two = start(cluster, "one", "two")
        leader = cluster.nats.leader(STREAM)
        trade(one)
        cluster.nats.kill(leader)
        one.kill()
        assert (doubts_of(cluster, two), long_lots(two)) == ({}, 1)
