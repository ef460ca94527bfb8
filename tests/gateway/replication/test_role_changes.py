"""A node holds no more after many changes of role than after the first."""

import json
import os
import signal
from functools import partial

from tests.gateway.replication.test_nodes import QUICK, trade
from tests.support import census
from tests.support.cluster import is_ready, logged, site_in
from tests.support.exchange import GOLD, client_of
from tests.support.forked_exchange import ForkedExchange, zaraba

ORDERS = 200


def test_nothing_is_left_of_a_term_that_has_ended(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        config = cluster.configure("one", journal=QUICK).config
        with ForkedExchange(config, script=census.SCRIPT) as one:
            two = cluster.start("two", journal=QUICK)
            with client_of(one, "A") as client:
                for _ in range(ORDERS):
                    client.order(GOLD, "buy", 1, "19000")
                client.sync()
            counts = []
            for is_deposed in (False, True, False, True, False):
                end_term(cluster, one, two, is_deposed=is_deposed)
                counts.append(count(cluster, one))
                two.admin("switchover", {})
    first, last = counts[0], counts[-1]
    for each in counts:
        assert (each["Venue"], each["Acceptor"], each["Order"]) == (1, 1, ORDERS)
    assert counts[2]["state"] == counts[1]["state"], "a switchover loads no second copy"
    assert last["objects"] < first["objects"] + 1000
    for kind in (
        "tasks",
        "threads",
        "descriptors",
    ):  # A request may be ending, or a poll under way.
        assert last[kind] <= first[kind] + 2, kind


def end_term(cluster, primary, standby, *, is_deposed):
    cluster.until(lambda: is_ready(primary))
    client = client_of(primary, "B", reset=True).logon()
    terms = len(logged(primary, "standby"))
    if is_deposed:
        os.kill(primary.pid, signal.SIGSTOP)
        cluster.until(lambda: is_ready(standby))
        os.kill(primary.pid, signal.SIGCONT)
    else:
        primary.admin("switchover", {})
    client.wait_closed()
    cluster.until(lambda: len(logged(primary, "standby")) > terms and is_ready(standby))
    cluster.until(lambda: primary.admin("cluster")["primary"] == "two")
    cluster.caught_up(primary, standby)


def count(cluster, node):
    earlier = len(logged(node, "census"))
    os.kill(node.pid, signal.SIGUSR1)
    return cluster.until(lambda: logged(node, "census")[earlier:])[0]


def test_a_node_follows_on_from_the_state_that_it_handed_over(tmp_path):
    """Its snapshots, reports and resends are as those of a node that has only followed."""
    with site_in(tmp_path, servers=1) as cluster:
        journal = 'snapshot_bytes = "20 KiB"'
        nodes = [cluster.start(name, journal=journal) for name in ("one", "two")]
        for day in range(2, 5):
            primary, standby = nodes
            trade(primary, times=20)
            primary.admin("clock", {"to": f"2026-09-0{day}T09:30:00+09:00"})
            cluster.caught_up(standby, primary)
            primary.admin("switchover", {})
            cluster.until(partial(is_ready, standby))
            trade(standby, times=20)
            cluster.caught_up(primary, standby)
            for route in (f"statements/2026-09-0{day - 1}", "sessions", "messages?session=A"):
                assert primary.admin(route) == standby.admin(route), route
            nodes.reverse()
        digest = nodes[0].admin("digest")["digest"]
        for node in nodes:
            replayed = zaraba("replay", "--config", node.config, "--format=json")
            assert json.loads(replayed.stdout)["digest"] == digest
