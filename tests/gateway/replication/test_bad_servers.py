"""One NATS server that is hung or set up wrongly is named, and costs a node nothing."""

import asyncio
import gc
import signal
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest
import uvloop

from gateway.config import load_config
from gateway.replication.connection import ServerClient
from gateway.replication.jetstream import JetStream, retrying
from gateway.replication.local_nats import LocalNats
from gateway.system.ports import free_port
from tests.support.certificates import write_certificates
from tests.support.cluster import (
    NATS_PASSWORD,
    STREAM,
    Cluster,
    is_ready,
    logged,
    require_nats,
    shipped_site_in,
    site_in,
)
from tests.support.exchange import GOLD, client_of
from zaraba import ExchangeError


def settings(folder, password=NATS_PASSWORD):
    return (
        f'authorization {{ user: "zaraba", password: "{password}" }}\n'
        f'tls {{ cert_file: "{folder}/cert.pem", key_file: "{folder}/key.pem" }}\n'
    )


def rewrite(nats, number, old, new):
    path = nats.folder / f"{number}.conf"
    path.write_text(path.read_text().replace(old, new))


def name_of(url):
    return url.removeprefix("nats://")


def faults(node):
    return [(record["server"], record["cause"]) for record in logged(node, "nats_server_failed")]


def has_logged(node, url, cause):
    return any(server == name_of(url) and cause in text for server, text in faults(node))


def takes_an_order(node):
    with suppress(ConnectionError), client_of(node, "A", reset=True, timeout=60) as client:
        return client.report(client.order(GOLD, "buy", 1, "19990"))[150] == "0"
    return False


@contextmanager
def hung_in_the_handshake():
    """The URL of a server that asks for TLS, and says no more."""

    def greet():
        with suppress(OSError), ExitStack() as accepted:
            while True:
                client = accepted.enter_context(listener.accept()[0])
                client.sendall(b'INFO {"tls_required":true}\r\n')

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=greet, daemon=True).start()
        yield f"nats://127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)


def test_a_node_uses_the_one_good_server_at_its_start_and_again_when_that_returns(tmp_path):
    require_nats()
    (tmp_path / "strange").mkdir()
    for folder in (tmp_path, tmp_path / "strange"):
        write_certificates(folder)
    good = LocalNats(tmp_path / "good", 1, settings(tmp_path))
    other_password = LocalNats(tmp_path / "password", 1, settings(tmp_path, "another"))
    other_issuer = LocalNats(tmp_path / "issuer", 1, settings(tmp_path / "strange"))
    no_jetstream = LocalNats(tmp_path / "core", 1, settings(tmp_path))
    rewrite(no_jetstream, 0, "jetstream {", "# {")
    with good, other_password, other_issuer, no_jetstream, ExitStack() as stack:
        causes = {
            other_password.urls[0]: "refused these credentials",
            other_issuer.urls[0]: "TLS to NATS failed",
            no_jetstream.urls[0]: "no JetStream",
            stack.enter_context(hung_in_the_handshake()): "does not answer",
            f"nats://127.0.0.1:{free_port()}": "refused",
            f"nats://{'x' * 64}:4222": "too long",  # It fails to resolve, without a query.
        }
        cluster = Cluster(tmp_path, good, stack, has_tls=True)
        node = cluster.start("one", urls=[*causes, *good.urls])
        cluster.until(lambda: all(has_logged(node, *each) for each in causes.items()))
        assert takes_an_order(node)
        good.kill(0)
        node.wait_for_event("quorum_lost")
        good.start(0)
        cluster.until(lambda: takes_an_order(node))
        assert logged(node, "nats_server_regained")[-1]["server"] == name_of(good.urls[0])
        assert len(faults(node)) == len(set(faults(node))), "each is logged once"
        assert NATS_PASSWORD not in "".join(node.log)


def test_a_node_that_every_server_refuses_exits_and_names_each(tmp_path):
    with shipped_site_in(tmp_path, lambda text: text.replace(NATS_PASSWORD, "other")) as cluster:
        with pytest.raises(ExchangeError, match="code 2") as error:
            cluster.start("one")
        for url in cluster.nats.urls:
            assert f"{name_of(url)}: it refused these credentials" in str(error.value)


def test_the_shipped_servers_sync_if_they_can_and_any_may_withdraw_the_login(tmp_path):
    with shipped_site_in(tmp_path) as cluster:
        nats, node = cluster.nats, cluster.start("one")
        nats.leader(STREAM)
        for number, url in enumerate(nats.urls):
            rewrite(nats, number, NATS_PASSWORD, "another")
            nats.servers[number].send_signal(signal.SIGHUP)
            cluster.until(lambda url=url: has_logged(node, url, "refused these credentials"))
            cluster.until(lambda: takes_an_order(node))
            rewrite(nats, number, "another", NATS_PASSWORD)
            nats.servers[number].send_signal(signal.SIGHUP)
        warned = [record["server"] for record in logged(node, "nats_server_does_not_sync")]
        for number, url in enumerate(nats.urls):
            syncs = nats.jetstream(number)["config"].get("sync_always", False)
            assert warned.count(name_of(url)) == (0 if syncs else 1)


def test_nodes_start_take_over_and_stop_while_a_server_is_hung(tmp_path):
    with shipped_site_in(tmp_path) as cluster:
        one, two = (cluster.start(name) for name in ("one", "two"))
        for stream in (STREAM, f"KV_{STREAM}", f"OBJ_{STREAM}"):
            cluster.move_leader(stream, {1, 2})
        with cluster.hung(0):
            one.kill()
            cluster.until(lambda: takes_an_order(two))
            one.start()
            cluster.caught_up(one, two)
            cluster.until(lambda: has_logged(one, cluster.nats.urls[0], "does not answer"))
            assert two.stop() == 0
            cluster.until(lambda: takes_an_order(one))
            with cluster.hung(1), cluster.hung(2):
                cluster.until(lambda: not is_ready(one))
                assert one.stop() == 0
        assert "Traceback" not in "".join(one.log + two.log)


def test_a_node_that_lists_one_server_falls_back_on_those_that_it_advertised(tmp_path):
    require_nats()
    nats = LocalNats(tmp_path / "nats")
    for number in range(3):
        rewrite(nats, number, "no_advertise", "#")
    with nats, ExitStack() as stack:
        cluster = Cluster(tmp_path, nats, stack)
        node = cluster.start("one", urls=nats.urls[:1])
        for stream in (STREAM, f"KV_{STREAM}"):
            cluster.move_leader(stream, {1, 2})
        cluster.nats.kill(0)
        node.wait_for_event("nats_server_failed")
        cluster.until(lambda: takes_an_order(node))
        assert is_ready(node)


def test_a_task_ends_at_whatever_moment_it_is_cancelled_and_none_outlives_a_close(tmp_path):
    async def renew(stream):
        while True:
            await stream.put("lease", b"")

    async def cancel_at_each_moment(stream):
        await stream.open()
        for turns in range(300):
            task = asyncio.create_task(renew(stream))
            for _ in range(turns):
                await asyncio.sleep(0)
            task.cancel()
            await asyncio.wait([task], timeout=10)
            assert task.cancelled()
        with cluster.hung(0):
            await stream.close()
            await asyncio.sleep(0)
            assert asyncio.all_tasks() == {asyncio.current_task()}

    with site_in(tmp_path, servers=1) as cluster:
        stream = JetStream(load_config(cluster.configure("one").config).journal)
        asyncio.run(cancel_at_each_moment(stream))


def test_a_lost_connection_is_freed_without_the_collector(tmp_path):
    async def reconnect(stream):
        await stream.open()
        await stream.answer_calls(None)
        held = []
        for _ in range(3):
            cluster.nats.kill(0)
            cluster.nats.start(0)
            await retrying(stream.bounds)
            held.append(sum(type(each) is ServerClient for each in gc.get_objects()))
        await stream.close()
        return held

    with site_in(tmp_path, servers=1) as cluster, ExitStack() as stack:
        stream = JetStream(load_config(cluster.configure("one").config).journal)
        gc.collect()
        gc.disable()
        stack.callback(gc.enable)
        assert uvloop.run(reconnect(stream)) == [1, 1, 1]
