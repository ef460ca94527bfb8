"""A port that another program has for a while."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.system.ports import free_port
from tests.support.cluster import is_ready, logged, site_in, until
from tests.support.exchange import GOLD, client_of, exchange_in
from tests.support.forked_exchange import zaraba
from zaraba import AdminError
from zaraba.connection import host_and_port


@pytest.fixture
def cluster(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        yield cluster


def listen_on(node, table, address):
    start, heading, rest = node.config.read_text().partition(f"[{table}]\n")
    after = rest.partition("\n")[2]
    node.config.write_text(f'{start}{heading}listen = "{address}"\n{after}')


def assert_trades(node):
    with client_of(node, "A", reset=True) as client:
        assert client.report(client.order(GOLD, "buy", 1, "19990"))[150] == "0"


@pytest.mark.parametrize("table", ["fix", "admin"])
@pytest.mark.parametrize("is_alone", [True, False])
def test_a_start_waits_for_it(cluster, table, is_alone):
    node, port = cluster.configure("one", stream=None if is_alone else "TEST"), free_port()
    listen_on(node, table, f"127.0.0.1:{port}")
    with ThreadPoolExecutor() as threads:
        with socket.create_server(("127.0.0.1", port)):
            starting = threads.submit(node.start)
            [waiting] = until(lambda: logged(node, "waiting_for_port"))
        starting.result()
    assert f"{table}.listen: cannot listen on 127.0.0.1:{port}" in waiting["cause"]
    assert_trades(node)


def test_a_start_that_never_gets_it_says_so_and_exits_1(cluster):
    node = cluster.configure("one")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen_on(node, "fix", f"127.0.0.1:{taken.getsockname()[1]}")
        done = zaraba("serve", "--config", node.config)
    assert (done.returncode, "crashed" in done.stderr) == (1, False)
    assert done.stderr.splitlines()[-1].startswith(f"zaraba: {node.config}: fix.listen: cannot")


def test_an_address_that_is_not_this_machines_is_a_wrong_file(tmp_path):
    exchange = exchange_in(tmp_path)
    listen_on(exchange, "fix", "[::ffff:127.0.0.1]:0")  # An IPv6 socket here takes no IPv4.
    done = zaraba("serve", "--config", exchange.config)
    assert (done.returncode, "fix.listen: cannot listen" in done.stderr) == (2, True)


def test_a_standby_without_its_port_leaves_the_lease_alone_until_it_has_it(cluster):
    one, two, three = (cluster.start(name) for name in ("one", "two", "three"))
    with socket.create_server(host_and_port(two.fix_address)):
        cluster.until(lambda: two.metric("zaraba_standby_port_taken") == 1)
        assert three.metric("zaraba_standby_port_taken") == 0
        with pytest.raises(
            AdminError, match=r"no standby named two.*: two cannot listen on its FIX"
        ):
            one.admin("switchover", {"to": "two"})
        assert one.stop() == 0
        cluster.until(lambda: is_ready(three))
        assert three.stop() == 0
        cluster.until(lambda: two.admin("cluster")["primary"] is None)
        assert two.admin("cluster")["epoch"] == 2
        assert len(logged(two, "waiting_for_port")) == 1
    cluster.until(lambda: is_ready(two))
    assert_trades(two)
    assert two.metric("zaraba_standby_port_taken") == 0
    assert (two.admin("cluster")["epoch"], two.admin("status")["doubts"]) == (3, [])
